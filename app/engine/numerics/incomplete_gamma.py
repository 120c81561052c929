"""The upper incomplete gamma function, in logarithms and for any real order."""

import math
from typing import Any

import numpy as np
from scipy import special

from app.engine.core.arrays import Doubles

_FRACTION_TERMS, _SERIES_TERMS = 100, 20


def log_upper_gamma(s: Any, log_y: Doubles) -> Doubles:
    """The logarithm of the integral of t^(s - 1) e^-t from y up, for any real s."""
    # Legendre's continued fraction, at y or at 1, whichever is greater.
    start = np.exp(np.maximum(log_y, 0))
    fraction = np.zeros_like(start)
    for n in range(_FRACTION_TERMS, 0, -1):
        fraction = n * (n - s) / (start + 2 * n + 1 - s - fraction)
    far = s * np.log(start) - start - np.log(start + 1 - s - fraction)
    # From y to 1, term by term; over y^s where s is negative, so that nothing overflows.
    length, lift = np.maximum(-log_y, 0), np.maximum(-s, 0)
    series = sum(
        (-1) ** n
        / math.factorial(n)
        * np.exp(-length * np.minimum(n, lift))
        * special.exprel(-np.abs(s + n) * length)
        for n in range(_SERIES_TERMS)
    )
    found = np.logaddexp(far, lift * length + np.log(length * series))
    share = special.gammaincc(s, np.exp(log_y))
    # Below the least double, the share is 1 - y^s / s!.
    share = np.where(log_y < -700, -np.expm1(s * log_y - special.gammaln(s + 1)), share)
    found = np.where((s > 0) & (share > 1e-290), special.gammaln(s) + np.log(share), found)
    return np.where(log_y > 700, -np.inf, np.where((log_y == -np.inf) & (s <= 0), np.inf, found))
