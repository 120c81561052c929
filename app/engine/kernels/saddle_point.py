"""Poisson and binomial log masses in Loader's (2000) form, which is accurate up to 2^63."""

import math
from decimal import Decimal

import numpy as np

from app.engine.kernels.compiler import inline, subroutine
from app.engine.kernels.elementary import atanh_excess, log, log1p
from app.engine.kernels.intrinsics import signed, word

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


# Both sides of each choice below are worked out, so that the first passes vectorise.


@inline
def _stirling_error(k: float) -> float:
    """log k! less Stirling's formula, for a whole k >= 1."""
    small = (k < len(_STIRLING_ERRORS)) & (k > 0.0)
    tabled: float = _STIRLING_ERRORS[word(signed(k if small else 0.0))]
    r = 1.0 / k
    r2 = r * r
    series = r * (1 / 12 - r2 * (1 / 360 - r2 * (1 / 1260 - r2 * (1 / 1680))))
    return tabled if small else series


@inline
def _deviance(k: float, mean: float, excess: float) -> float:
    """k log(k / mean) - excess, where excess = k - mean is known more exactly than either."""
    s = excess / (k + mean)
    near = excess * s + 2.0 * k * s * atanh_excess(s * s)
    far = k * log(k / mean) - excess
    return near if abs(s) < 0.17 else far


@inline
def poisson_log_mass(k: float, mean: float, excess: float) -> float:
    inner = -_stirling_error(k) - _deviance(k, mean, excess) - 0.5 * (_LOG_TWO_PI + log(k))
    return -mean if k == 0.0 else inner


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
