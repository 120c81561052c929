"""Quantile functions in standard form, each as one formula that can be fused.

They are for uniforms, which have no digits to spare next to 1: 1 - u is exact from 1/2 up, so one
formula serves both tails. `u` is an array, or its stand-in, and the shapes are numbers.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from app.engine.formulas.fused import expit, exponential_quantile, ndtri, sinh

_RIGHT_ANGLE = np.pi / 2


def _tail(u: Any) -> Any:
    return np.minimum(u, 1 - u)


def _box_cox(logs: Any, c: float) -> Any:
    """(x^c - 1) / c from log(x), which is also its limit."""
    return logs if abs(c) < 1e-19 else np.expm1(c * logs) / c


def _normal_between(below: Any, above: Any) -> Any:
    """The normal quantile with these masses on its two sides, from the lesser."""
    return np.copysign(ndtri(np.minimum(below, above)), below - above)


def _logistic(u: Any) -> Any:
    tail = _tail(u)
    return np.copysign(np.log1p((1 - 2 * tail) / tail), u - 0.5)


def _half_normal(u: Any) -> Any:
    return -ndtri(np.where(u <= 0.5, 1 - (1 + u) / 2, (1 - u) / 2))


def _half_cauchy(u: Any) -> Any:
    tangent = np.tan(_RIGHT_ANGLE * _tail(u))
    return np.where(u <= 0.5, tangent, 1 / tangent)


def _burr(u: Any, c: float, d: float) -> Any:
    return np.expm1(np.log(u) / -d) ** (-1 / c)


def _crystal_ball(u: Any, beta: float, m: float) -> Any:
    height = np.exp(-(beta**2) / 2)
    in_tail, root = m / beta * height / (m - 1), np.sqrt(2 * np.pi)
    area = u * (in_tail + root * special.ndtr(beta))
    power = m / beta * (area / in_tail) ** (1 / (1 - m))
    below = special.ndtr(-beta) + (area - in_tail) / root
    normal = _normal_between(below, (1 - u) * (in_tail / root + special.ndtr(beta)))
    return np.where(area < in_tail, m / beta - beta - power, normal)


def _exponentiated_weibull(u: Any, a: float, c: float) -> Any:
    # -log(1 - t) is log(1 + t / (1 - t)), which keeps its digits at both ends.
    return np.log1p(1 / np.expm1(np.log(u) / -a)) ** (1 / c)


def _fatigue_life(u: Any, c: float) -> Any:
    z = c * ndtri(u)
    return 0.25 * (z + np.sqrt(z**2 + 4)) ** 2


def _kappa4(u: Any, h: float, k: float) -> Any:
    return -_box_cox(np.log(-_box_cox(np.log(u), h)), k)


def _asymmetric_laplace(u: Any, kappa: float) -> Any:
    total = kappa + 1 / kappa
    right = u >= kappa / total
    logs = np.log(np.where(right, (1 - u) * total * kappa, u * total / kappa))
    return logs * np.where(right, -1 / kappa, kappa)


def _log_uniform(u: Any, a: float, b: float) -> Any:
    return np.exp(np.log(a) + u * (np.log(b) - np.log(a)))


def _power_normal(u: Any, c: float) -> Any:
    logs = exponential_quantile(u) / -c
    return _normal_between(-np.expm1(logs), np.exp(logs))


def _skew_cauchy(u: Any, a: float) -> Any:
    width = np.where(u < (1 - a) / 2, 1 - a, 1 + a)
    return np.tan(np.pi / width * (u - (1 - a) / 2)) * width


def _trapezoid(u: Any, c: float, d: float) -> Any:
    total = 1 + d - c
    rising = u < c / total
    root = np.sqrt(np.where(rising, u * c * total, (1 - u) * total * (1 - d)))
    flat = 0.5 * u * total + 0.5 * c
    return np.where(rising, root, np.where(u <= (2 * d - c) / total, flat, 1 - root))


def _triangular(u: Any, c: float) -> Any:
    rising = u < c
    root = np.sqrt(np.where(rising, c * u, (1 - c) * (1 - u)))
    return np.where(rising, root, 1 - root)


def _truncated_exponential(u: Any, b: float) -> Any:
    # The mass below over that above, of the whole distribution, cancels at neither end.
    mass = -np.expm1(-b)
    return np.log1p(u * mass / (np.exp(-b) + (1 - u) * mass))


def _truncated_normal(u: Any, a: float, b: float) -> Any:
    mass = special.ndtr(-a) - special.ndtr(-b) if a > 0 else special.ndtr(b) - special.ndtr(a)
    return _normal_between(special.ndtr(a) + u * mass, special.ndtr(-b) + (1 - u) * mass)


def _truncated_pareto(u: Any, b: float, c: float) -> Any:
    beyond = 1 / c**b
    return (beyond + (1 - beyond) * (1 - u)) ** (-1 / b)


def _truncated_weibull(u: Any, c: float, a: float, b: float) -> Any:
    return (-np.log((1 - u) * np.exp(-(a**c)) + u * np.exp(-(b**c)))) ** (1 / c)


QUANTILES: dict[str, Callable[..., Any]] = {
    "alpha": lambda u, a: 1 / (a - ndtri(u * special.ndtr(a))),
    "arcsine": lambda u: np.sin(_RIGHT_ANGLE * u) ** 2,
    "bradford": lambda u, c: np.expm1(u * np.log1p(c)) / c,
    "burr": _burr,
    "burr12": lambda u, c, d: np.expm1(1 / d * exponential_quantile(u)) ** (1 / c),
    "crystalball": _crystal_ball,
    "dweibull": lambda u, c: np.copysign((-np.log(2 * _tail(u))) ** (1 / c), u - 0.5),
    "exponpow": lambda u, b: np.log1p(exponential_quantile(u)) ** (1 / b),
    "exponweib": _exponentiated_weibull,
    "fatiguelife": _fatigue_life,
    "fisk": lambda u, c: ((1 - u) / u) ** (-1 / c),
    "genextreme": lambda u, c: -_box_cox(np.log(-np.log(u)), c),
    "genhalflogistic": lambda u, c: 1 / c * (1 - ((1 - u) / (1 + u)) ** c),
    "genlogistic": lambda u, c: -np.log(np.expm1(np.log(u) / -c)),
    "genpareto": lambda u, c: _box_cox(exponential_quantile(u), c),
    "gibrat": lambda u: np.exp(ndtri(u)),
    "gompertz": lambda u, c: np.log1p(1 / c * exponential_quantile(u)),
    "gumbel_l": lambda u: np.log(exponential_quantile(u)),
    "gumbel_r": lambda u: -np.log(-np.log(u)),
    "halfcauchy": _half_cauchy,
    "halflogistic": lambda u: np.log1p(2 * u / (1 - u)),
    "halfnorm": _half_normal,
    "hypsecant": lambda u: np.copysign(np.log(np.tan(_RIGHT_ANGLE * _tail(u))), u - 0.5),
    "invweibull": lambda u, c: (-np.log(u)) ** (-1 / c),
    "johnsonsb": lambda u, a, b: expit(1 / b * (ndtri(u) - a)),
    "johnsonsu": lambda u, a, b: sinh((ndtri(u) - a) / b),
    "kappa3": lambda u, a: (a / np.expm1(-a * np.log(u))) ** (1 / a),
    "kappa4": _kappa4,
    "laplace_asymmetric": _asymmetric_laplace,
    "levy": lambda u: 1 / ndtri(u / 2) ** 2,
    "levy_l": lambda u: -1 / _half_normal(u) ** 2,
    "logistic": _logistic,
    "loglaplace": lambda u, c: (2 * _tail(u)) ** np.copysign(1 / c, 0.5 - u),
    "loguniform": _log_uniform,
    "lomax": lambda u, c: np.expm1(exponential_quantile(u) / c),
    "mielke": lambda u, k, s: _burr(u, s, k / s),
    "moyal": lambda u: -2 * np.log(-ndtri(u / 2)),
    "pareto": lambda u, b: (1 - u) ** (-1 / b),
    "powerlaw": lambda u, a: u ** (1 / a),
    "powerlognorm": lambda u, c, s: np.exp(_power_normal(u, c) * s),
    "powernorm": _power_normal,
    "rayleigh": lambda u: np.sqrt(2 * exponential_quantile(u)),
    "rayleigh_tail": lambda u, a: np.sqrt(a * a + 2 * exponential_quantile(u)),
    "reciprocal": _log_uniform,
    "skewcauchy": _skew_cauchy,
    "trapezoid": _trapezoid,
    "triang": _triangular,
    "truncexpon": _truncated_exponential,
    "truncnorm": _truncated_normal,
    "truncpareto": _truncated_pareto,
    "truncweibull_min": _truncated_weibull,
    "tukeylambda": lambda u, lam: _box_cox(np.log(u), lam) - _box_cox(np.log1p(-u), lam),
    "weibull_max": lambda u, c: -((-np.log(u)) ** (1 / c)),
    "weibull_min": lambda u, c: exponential_quantile(u) ** (1 / c),
}
