"""Logarithms of special functions where their values are past the range of a double.

They are not meant for anywhere else, and are NaN where their expansion does not apply. Each takes
`log_x` beside x, which may have underflowed itself.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy import special

# So far out, every continued fraction here has settled by this depth.
_DEPTH = 24
# With a smaller order, only an x near 0 takes a Bessel function out of range.
_DEBYE_FROM = 50


def _debye_polynomials(count: int) -> list[Polynomial]:
    """u_k(p) / p^k, from the recurrence of DLMF 10.41.9."""
    p, u, found = Polynomial([0, 1]), Polynomial([1]), []
    for k in range(count):
        found.append(Polynomial(u.coef[k:]))
        u = p**2 * (1 - p**2) * u.deriv() / 2 + ((1 - 5 * p**2) * u).integ() / 8
    return found


_DEBYE = _debye_polynomials(6)


def _debye(order: Any, radius: Any, log_x: Any, sign: int) -> Any:
    """Debye's expansion, without its constant: of I and J for the sign 1, and of K for -1."""
    series = sum(each(order / radius) * (sign / radius) ** k for k, each in enumerate(_DEBYE))
    exponent = radius + special.xlogy(order, 1 / (order + radius)) + order * log_x
    return sign * exponent + np.log(series) - np.log(radius) / 2


def _first_kind(order: Any, radius: Any, log_x: Any) -> Any:
    near_zero = order * (log_x - math.log(2)) - special.gammaln(order + 1)
    far = _debye(order, radius, log_x, 1) - math.log(math.tau) / 2
    return np.where(radius < _DEBYE_FROM, near_zero, far)


def bessel_i(order: Any, x: Any, log_x: Any) -> Any:
    applies = (x >= 0) & ((order >= 0) | (x > 1e9))
    found = np.where(x == np.inf, x, _first_kind(np.abs(order), np.hypot(order, x), log_x))
    return np.where(applies, found, np.nan)


def bessel_j(order: Any, x: Any, log_x: Any) -> Any:
    radius = np.sqrt((order - x) * (order + x))
    return np.where((x >= 0) & (x < order), _first_kind(order, radius, log_x), np.nan)


def bessel_k(order: Any, x: Any, log_x: Any) -> Any:
    order, radius = np.abs(order), np.hypot(order, x)
    near_zero = special.gammaln(order) - math.log(2) + order * (math.log(2) - log_x)
    far = np.where(x == np.inf, -x, _debye(order, radius, log_x, -1) + math.log(math.pi / 2) / 2)
    return np.where(x >= 0, np.where(radius < _DEBYE_FROM, near_zero, far), np.nan)


def lower_gamma(a: Any, x: Any, log_x: Any) -> Any:
    """Regularised, by the continued fraction of DLMF 8.9.1."""
    rest = a + 2 * _DEPTH
    for k in range(_DEPTH - 1, -1, -1):
        rest = a + 2 * k - x * ((a + k) / (a + 2 * k + 1 + (k + 1) * (x / rest)))
    return np.where(x < a, a * log_x - x - special.gammaln(a) - np.log(rest), np.nan)


def _legendre(a: Any, x: Any, log_x: Any) -> Any:
    """The upper incomplete gamma function, by Legendre's continued fraction."""
    rest = x - a + 2 * _DEPTH + 1
    for k in range(_DEPTH, 0, -1):
        rest = x - a + 2 * k - 1 - k * ((k - a) / rest)
    return np.where(x > a + 2 * _DEPTH, a * log_x - x - np.log(rest), np.nan)


def upper_gamma(a: Any, x: Any, log_x: Any) -> Any:
    return _legendre(a, x, log_x) - special.gammaln(a)


def exponential_integral(x: Any, log_x: Any) -> Any:
    return _legendre(0.0, x, log_x)


def lower_beta(a: Any, b: Any, x: Any, log_x: Any) -> Any:
    """Regularised, by the continued fraction of DLMF 8.17.22."""
    rest = 1.0
    for k in range(_DEPTH - 1, -1, -1):
        even = (k + 1) * (b - k - 1) * x / ((a + 2 * k + 1) * (a + 2 * k + 2))
        rest = 1 - (a + k) * (a + b + k) * x / ((a + 2 * k) * (a + 2 * k + 1)) / (1 + even / rest)
    front = a * log_x + b * np.log1p(-x) - np.log(a) - special.betaln(a, b)
    return np.where(x < a / (a + b), front - np.log(rest), np.nan)
