"""The noncentral chi-squared density, at any size of its parameters."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy import special

from app.engine.core.arrays import Doubles
from app.engine.distributions.scipy_adapter.integrals import log_of_gamma
from app.engine.numerics.log_masses import log_gamma_density

# From this size of the order and the argument together, Debye's series is exact in doubles.
_LARGE, _DEBYE_TERMS = 200.0, 7
_SMALL, _POWER_TERMS = 10.0, 30


@cache
def _debye_polynomials() -> list[Any]:
    """The coefficients of u_k(p) / p^k in p^2, by the recurrence of DLMF 10.41.9."""
    p, found = Polynomial([0.0, 1.0]), [Polynomial([1.0])]
    for _ in range(_DEBYE_TERMS - 1):
        u = found[-1]
        found.append(p**2 * (1 - p**2) * u.deriv() / 2 + ((1 - 5 * p**2) * u).integ() / 8)
    return [u.coef[k::2][::-1] for k, u in enumerate(found)]


def noncentral_chi_squared(x: Doubles, df: float, nc: float) -> Any:
    order, z = df / 2 - 1, math.sqrt(nc) * np.sqrt(x)
    size = np.hypot(order, z)
    large, small = size >= _LARGE, (size < _LARGE) & (z < _SMALL)
    between, logs = (size < _LARGE) & ~small, np.full(np.shape(x), -np.inf)
    logs[large] = _by_saddlepoint(x[large], order, nc, size[large])
    logs[small] = _by_powers(x[small], df, nc)
    x, z = x[between], z[between]
    gap, bessel = np.sqrt(x) - math.sqrt(nc), np.log(special.ive(order, z) / 2)
    logs[between] = order * np.log(x / z) - gap * gap / 2 + bessel
    return logs


def _by_saddlepoint(x: Doubles, order: float, nc: float, size: Doubles) -> Any:
    """With x = 2 order s + nc s^2, the exponent is a sum of two terms that can't cancel."""
    excess = ((x - max(nc, 2 * order)) - min(nc, 2 * order)) / (order + nc + size)
    log_s = np.where(np.abs(excess) < 0.5, np.log1p(excess), np.log(x) - np.log(order + size))
    series, square = np.zeros(x.shape), (order / size) ** 2
    for coefficients in reversed(_debye_polynomials()):
        series = series / size + np.polyval(coefficients, square)
    exponent = log_of_gamma(log_s, order) - nc / 2 * excess * excess
    return exponent + np.log(series) - np.log(8 * math.pi * size) / 2


def _by_powers(x: Doubles, df: float, nc: float) -> Any:
    series = np.ones(x.shape)
    for k in range(_POWER_TERMS, 0, -1):
        series = 1 + series * (nc * x / 4) / (k * (df / 2 + (k - 1)))
    return log_gamma_density(x / 2, df / 2) - math.log(2) - nc / 2 + np.log(series)
