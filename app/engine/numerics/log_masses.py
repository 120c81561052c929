"""Logarithms of masses that keep their accuracy at huge counts (Loader 2000).

Each is built from Poisson terms, given the count's excess over its mean. That excess is worked out
in whole numbers and fractions, since neither the count nor the mean need fit a double.
"""

import math
from fractions import Fraction
from types import ModuleType
from typing import Any

import numpy as np
from scipy import special

from app.engine.core.arrays import LARGEST_INTEGER, Array, Doubles, Integers
from app.engine.numerics import libm

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_STIRLING_FROM = 16
_HUGE = Fraction(10**308)


def log_one_less_exp(x: Any, maths: ModuleType = np) -> Any:
    """log(1 - e^x) for x <= 0, accurate at both ends."""
    return np.where(x > -0.7, maths.log(-maths.expm1(x)), maths.log1p(-maths.exp(x)))


def excess_over(k: Integers, mean: Fraction) -> Doubles:
    """k - mean, right to a rounding of the result."""
    if abs(mean) >= LARGEST_INTEGER:
        return k.astype(np.float64) - float(max(min(mean, _HUGE), -_HUGE))
    base = round(mean)
    rough = k - float(base)
    return np.where(np.abs(rough) < 2.0**62, k - base, rough) - float(mean - base)


def deviance(x: Any, mean: Any, excess: Any) -> Any:
    """x log(x / mean) - excess."""
    s = (excess / 2) / (x / 2 + mean / 2)
    series = sum((s * s) ** j / (2 * j + 1) for j in range(1, 11))
    ratio = x / mean
    log_ratio = np.where((ratio > 0) & (ratio < np.inf), libm.log(ratio), np.log(x) - np.log(mean))
    far = np.where(x > 0, x * log_ratio, 0.0) - excess
    return np.where(np.abs(s) < 0.17, excess * s + x * (2 * s * series), far)


def log_poisson(x: Any, mean: Any, excess: Any) -> Any:
    """log(mean^x e^-mean / x!), for any real x >= 0."""
    x = np.asarray(x, np.float64)
    large = (
        -_stirling_error(x) - deviance(x, mean, excess) - (math.log(2 * math.pi) + libm.log(x)) / 2
    )
    small = special.xlogy(x, mean) - mean - special.gammaln(x + 1)
    return np.where(x < _STIRLING_FROM, small, large)


def log_split(x: Any, y: Any, share: Any, rest: Any, excess: Any) -> Doubles:
    """The binomial mass of x successes and y failures, which have chances `share` and `rest`."""
    total = np.add(x, y, dtype=np.float64)
    both = log_poisson(x, total * share, excess) + log_poisson(y, total * rest, -excess)
    return np.asarray(both - log_poisson(total, total, 0.0))


def log_negative_binomial(k: Integers, n: float, p: Fraction) -> Array:
    """The mass of k failures before success number n."""
    excess = float(p) * excess_over(k, Fraction(n) * (1 - p) / p)
    whole = libm.log(n) - libm.log(n + k) + log_split(k, n, float(1 - p), float(p), excess)
    log_p = math.log1p(-float(1 - p)) if p > 0.5 else libm.log(float(p))
    return np.where(k == 0, n * log_p, whole)


def log_gamma_density(x: Any, a: Any) -> Doubles:
    """Free of the cancellation between the terms of a huge shape."""
    logs = log_poisson(a, x, a - x) + np.log(a) - np.log(x)
    return np.where((x > 0) & (x < np.inf), logs, -np.inf)


def log_beta_density(x: Any, a: Any, b: Any) -> Doubles:
    """The same for a beta distribution on (0, 1), as a binomial mass with real counts."""
    logs = log_split(a, b, x, 1 - x, a * (1 - x) - b * x) + np.log(a / (a + b) * b)
    return np.where((x > 0) & (x < 1), logs - np.log(x) - np.log1p(-x), -np.inf)


def log_beta_negative_binomial(k: Integers, n: float, a: float, b: float) -> Doubles:
    """By Bayes's rule at the posterior mean of the chance, where every term is near its peak."""
    total = a + n + b + k
    success, failure = (a + n) / total, (b + k) / total
    excess = a / total * excess_over(k, Fraction(n) * Fraction(b) / Fraction(a))
    likelihood = log_split(k, n, failure, success, excess) + libm.log(n) - libm.log(n + k)
    prior = log_split(b, a, failure, success, -excess) + libm.log(a) + libm.log(b) - libm.log(a + b)
    posterior = log_split(b + k, a + n, failure, success, 0.0) + libm.log(a + n) + libm.log(failure)
    return np.asarray(likelihood + prior - posterior)


def log_beta(a: Any, b: Any) -> Any:
    """log B(a, b), smooth and accurate however much larger one of them is than the other."""
    small, large = np.minimum(a, b), np.maximum(a, b)
    total = small + large
    by_stirling = (
        (large - 0.5) * np.log1p(small / large)
        + small * (np.log(total) - 1)
        + (_stirling_error(total) - _stirling_error(large))
    )
    if np.min(large) < _STIRLING_FROM:
        plain = special.gammaln(total) - special.gammaln(large)
        by_stirling = np.where(large < _STIRLING_FROM, plain, by_stirling)
    return special.gammaln(small) - by_stirling


def _stirling_error(x: Any) -> Any:
    r2 = (1 / x) ** 2
    return (1 / 12 - r2 * (1 / 360 - r2 * (1 / 1260 - r2 * (1 / 1680 - r2 / 1188)))) / x
