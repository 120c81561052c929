"""Logarithms of densities, for where SciPy takes the logarithm of one that has underflowed."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from app.engine.core.arrays import Doubles
from app.engine.distributions.scipy_adapter.integrals import log_normal
from app.engine.numerics.log_masses import LOG_ROOT_TWO_PI

# Below this SciPy's value may have passed through the subnormal numbers.
LOG_NEAR_UNDERFLOW = -600.0


def _exponentiated_weibull(x: Doubles, a: float, c: float) -> Any:
    power = c * np.log(x)
    log_cdf = np.where(power < -40, power, np.log(-np.expm1(-np.exp(power))))
    return np.log(a * c / x) + power - np.exp(power) + (a - 1) * log_cdf


def _landau(x: Doubles) -> Any:
    """On the left, the saddlepoint series to its second term. On the right, 2 / (pi x^2)."""
    log_s = -1 - math.pi / 2 * x - math.log(math.pi / 2)
    s = np.exp(log_s)
    series = np.log1p((1 - 23 / (48 * s)) / (24 * s))
    left = log_s / 2 - s + series - LOG_ROOT_TWO_PI + math.log(math.pi / 2)
    return np.where(x < 0, left, math.log(2 / math.pi) - 2 * np.log(x))


def _log_cauchy(x: Doubles) -> Any:
    return -math.log(math.pi) - 2 * np.log(np.hypot(1, x))


def _breit_wigner(x: Doubles, rho: float) -> Any:
    stretch = 1 + 1 / rho**2
    peak = 2 / math.pi * np.sqrt(2 * stretch / (1 + np.sqrt(stretch)))
    return np.log(peak) - np.logaddexp(0, 2 * (np.log(np.abs(x - rho)) + np.log(x / rho + 1)))


def _truncated_weibull(x: Doubles, c: float, a: float, b: float) -> Any:
    return math.log(c) + (c - 1) * np.log(x) + (a**c - x**c) - np.log(-np.expm1(a**c - b**c))


FAR_DENSITIES: dict[str, Callable[..., Any]] = {
    "exponweib": _exponentiated_weibull,
    "foldcauchy": lambda x, c: np.logaddexp(_log_cauchy(x - c), _log_cauchy(x + c)),
    "halfcauchy": lambda x: math.log(2) + _log_cauchy(x),
    "johnsonsb": lambda x, a, b: (
        math.log(b) - np.log(x) - np.log1p(-x) + log_normal(a + b * special.logit(x))
    ),
    "kappa3": lambda x, a: math.log(a) - (1 + 1 / a) * np.logaddexp(math.log(a), a * np.log(x)),
    "landau": _landau,
    "levy_l": lambda x: log_normal((-x) ** -0.5) - 1.5 * np.log(-x),
    "loglaplace": lambda x, c: math.log(c / 2) - np.log(x) - c * np.abs(np.log(x)),
    "pareto": lambda x, b: math.log(b) - (b + 1) * np.log(x),
    "rel_breitwigner": _breit_wigner,
    "skewcauchy": lambda x, a: _log_cauchy(x / (1 + a * np.sign(x))),
    "truncweibull_min": _truncated_weibull,
}
