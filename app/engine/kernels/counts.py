"""Poisson and binomial counts with no table: Hörmann's (1993) transformed rejection.

A count is kept as a whole base and a small offset, and masses come from Loader's (2000)
saddle-point form, so the variance and the low bits are right up to 2^63.
"""

import math
from decimal import Decimal

import numpy as np

from app.engine.arrays import Doubles, Integers, Words
from app.engine.kernels.compiler import inline, kernel, subroutine
from app.engine.kernels.driver import Kernel, by_rejection
from app.engine.kernels.elementary import atanh_excess, exp, log, log1p
from app.engine.kernels.intrinsics import signed, word
from app.engine.kernels.supply import (
    COMPARISONS,
    EVALUATIONS,
    SQUEEZES,
    TRIALS,
    count,
    next_uniform,
    running,
)

# The hats are made for means from here up. Below it a count is found by sequential search.
LEAST_MEAN = 10.0
_LONGEST_SEARCH = 120
_HALF_LOG_TWO_PI = "0.918938533204672741780329736406"
_LOG_TWO_PI = 2 * float(_HALF_LOG_TWO_PI)
_STIRLING_ERRORS = np.array(
    [0.0]
    + [
        Decimal(math.factorial(k)).ln()
        - (k + Decimal("0.5")) * Decimal(k).ln()
        + k
        - Decimal(_HALF_LOG_TWO_PI)
        for k in range(1, 32)
    ],
    dtype=np.float64,
)


@inline
def _stirling_error(k: float) -> float:
    """log k! less Stirling's formula, for a whole k >= 1."""
    if k < len(_STIRLING_ERRORS):
        return float(_STIRLING_ERRORS[word(k)])
    r = 1.0 / k
    r2 = r * r
    return r * (1 / 12 - r2 * (1 / 360 - r2 * (1 / 1260 - r2 * (1 / 1680))))


@inline
def _deviance(k: float, mean: float, excess: float) -> float:
    """k log(k / mean) - excess, where excess = k - mean is known more exactly than either."""
    s = excess / (k + mean)
    if abs(s) < 0.17:
        return excess * s + 2.0 * k * s * atanh_excess(s * s)
    return k * log(k / mean) - excess


@subroutine
def poisson_log_mass(k: float, mean: float, excess: float) -> float:
    if k == 0.0:
        return -mean
    return -_stirling_error(k) - _deviance(k, mean, excess) - 0.5 * (_LOG_TWO_PI + log(k))


@subroutine
def binomial_log_mass(k: float, failures: float, p: float, excess: float) -> float:
    n = k + failures
    if k == 0.0:
        return n * log1p(-p)
    if failures == 0.0:
        return n * log(p)
    errors = _stirling_error(n) - _stirling_error(k) - _stirling_error(failures)
    deviances = _deviance(k, n * p, excess) + _deviance(failures, n * (1.0 - p), -excess)
    return errors - deviances - 0.5 * (_LOG_TWO_PI + log(k * (failures / n)))


@inline
def poisson_hat(mean: float) -> tuple[float, float, float, float, float]:
    """The hat's a, b, centre less the mean, and area; and the squeeze's height.

    With the paper's constants the hat dips up to 0.6% below the masses at some means, and the
    squeeze rises as far above them. The factors here make both hold everywhere.
    """
    b = 0.931 + 2.53 * math.sqrt(mean)
    area = 1.008 * (1.1239 + 1.1328 / (b - 3.4))
    return -0.059 + 0.02483 * b, b, 0.43, area, 0.984 * (0.9277 - 3.6224 / (b - 2.0))


@inline
def binomial_hat(n: float, p: float) -> tuple[float, float, float, float, float]:
    """The same for p <= 1/2, but the area is in units of the mass at the mode."""
    sd = math.sqrt(n * p * (1.0 - p))
    b = 1.15 + 2.53 * sd
    return -0.0873 + 0.0248 * b + 0.01 * p, b, 0.5, (2.83 + 5.1 / b) * sd, 0.92 - 4.2 / b


@inline
def _propose(
    supply: Words, a: float, b: float, shift: float, squeeze: float
) -> tuple[float, float]:
    """A whole offset, and a uniform under the hat there; or 0 for the latter in the squeeze."""
    count(supply, TRIALS, 1)
    u = next_uniform(supply) - 0.5
    v = next_uniform(supply)
    margin = 0.5 - abs(u)
    offset = np.floor((2.0 * a / margin + b) * u + shift)
    if margin >= 0.07 and v <= squeeze:
        count(supply, SQUEEZES, 1)
        return offset, 0.0
    return offset, v / (a / (margin * margin) + b)


@inline
def _search(supply: Words, first_mass: float, rate: float, decline: float) -> int:
    """Inversion from 0, for masses with m(k + 1) / m(k) = (rate - decline * k) / (k + 1)."""
    while running(supply):
        count(supply, TRIALS, 1)
        u, mass = next_uniform(supply), first_mass
        for k in range(_LONGEST_SEARCH):
            if u < mass:
                count(supply, COMPARISONS, k + 1)
                return k
            u -= mass
            mass *= (rate - decline * k) * _RECIPROCALS[k]
        # Rounding left the masses a hair short of u.
    return 0


_RECIPROCALS = 1.0 / np.arange(1.0, _LONGEST_SEARCH + 1)


@subroutine
def _one_poisson(supply: Words, rows: Doubles, column: int) -> int:
    mean = rows[0, word(column)]
    if mean < LEAST_MEAN:
        return _search(supply, exp(-mean), mean, 0.0)
    a, b, centre, area, squeeze = poisson_hat(mean)
    base = np.floor(mean)
    fraction = mean - base
    while running(supply):
        offset, height = _propose(supply, a, b, fraction + centre, squeeze)
        if height > 0.0:
            if base + offset < 0.0:
                continue
            count(supply, EVALUATIONS, 1)
            if log(height * area) > poisson_log_mass(base + offset, mean, offset - fraction):
                continue
        return signed(base) + signed(offset)
    return 0


@inline
def _rarer_outcomes(supply: Words, whole_n: int, p: float) -> int:
    n = float(whole_n)
    mean = n * p
    if mean < LEAST_MEAN:
        odds = p / (1.0 - p)
        return _search(supply, exp(n * log1p(-p)), n * odds, odds)
    a, b, centre, area, squeeze = binomial_hat(n, p)
    base = np.floor(mean)
    fraction, rest = mean - base, float(whole_n - signed(base))
    while running(supply):
        offset, height = _propose(supply, a, b, fraction + centre, squeeze)
        if height > 0.0:
            if base + offset < 0.0 or offset > rest:
                continue
            count(supply, EVALUATIONS, 1)
            mode = np.floor(fraction + p)
            at_mode = binomial_log_mass(base + mode, rest - mode, p, mode - fraction)
            here = binomial_log_mass(base + offset, rest - offset, p, offset - fraction)
            if log(height * area) > here - at_mode:
                continue
        return signed(base) + signed(offset)
    return 0


@subroutine
def _one_binomial(supply: Words, rows: Doubles, column: int) -> int:
    at = word(column)
    n, p = (signed(rows[0, at]) << 32) + signed(rows[1, at]), rows[2, at]
    rarer = _rarer_outcomes(supply, n, min(p, 1.0 - p))
    return rarer if p <= 0.5 else n - rarer


_poisson_part = by_rejection(_one_poisson)
_binomial_part = by_rejection(_one_binomial)


@inline
def _poissons(supply: Words, first: int, rows: Doubles, table: Words, out: Integers) -> None:
    _poisson_part(supply, first, 0, rows, out)


@inline
def _binomials(supply: Words, first: int, rows: Doubles, table: Words, out: Integers) -> None:
    _binomial_part(supply, first, 0, rows, out)


# Rows: the mean.
POISSON = Kernel(_poissons, np.int64)
# Rows: the high and low 32 bits of n, then p.
BINOMIAL = Kernel(_binomials, np.int64)


@kernel("void(f8[::1], i8, i8, f8, f8)")
def weights_by_ratio(weights: Doubles, first: int, mode: int, rate: float, decline: float) -> None:
    """The masses of `first`, `first + 1`, ... over that of the mode, by the ratio in `_search`."""
    weights[mode - first] = 1.0
    for k in range(mode, first + len(weights) - 1):
        weights[k + 1 - first] = weights[k - first] * ((rate - decline * k) / (k + 1))
    for k in range(mode - 1, first - 1, -1):
        weights[k - first] = weights[k + 1 - first] * ((k + 1) / (rate - decline * k))
