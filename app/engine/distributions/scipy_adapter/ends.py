"""SciPy's families next to those ends of their standard forms that are not at 0.

Each function takes the distance d from the end, and none forms a point from it where that would
lose digits. An end that is not listed has a smooth density that is not 0 there.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import special

from app.engine.bases.near_ends import StandardEnd
from app.engine.core.arrays import Doubles
from app.engine.core.tail_integrals import LogDensity
from app.engine.distributions.scipy_adapter.integrals import irwin_hall, log_normal, log_of_gamma
from app.engine.numerics.log_masses import log_poisson

# The sine of the double nearest to pi is what that double lacks.
_PI = Fraction(math.pi) + Fraction(math.sin(math.pi))


def _both(place: Fraction | float, log_density: LogDensity) -> list[StandardEnd]:
    return [StandardEnd(-place, False, log_density), StandardEnd(place, True, log_density)]


def _upper(place: Fraction | float, log_density: LogDensity) -> list[StandardEnd]:
    return [StandardEnd(place, True, log_density)]


def _at_inverse(shape: float, log_density: LogDensity) -> list[StandardEnd]:
    """At 1 / shape, which is the upper end if the shape is positive, and else the lower."""
    return [StandardEnd(1 / Fraction(shape), shape > 0, log_density)] if abs(shape) > 1e-300 else []


def _r_distribution(c: float) -> list[StandardEnd]:
    return _both(1, lambda d: (c / 2 - 1) * np.log(d * (2 - d)) - special.betaln(0.5, c / 2))


def _argus(chi: float) -> list[StandardEnd]:
    total = np.log(special.gammainc(1.5, chi * chi / 2) / 2) + math.log(2 * math.pi) / 2

    def log_density(d: Doubles) -> Any:
        y = d * (2 - d)
        return 3 * math.log(chi) - total + np.log1p(-d) + np.log(y) / 2 - chi * chi * y / 2

    return _upper(1, log_density) if np.isfinite(total) else []


def _extreme_value(c: float) -> list[StandardEnd]:
    return _at_inverse(c, lambda d: (1 / c - 1) * np.log(abs(c) * d) - (abs(c) * d) ** (1 / c))


def _half_logistic(c: float) -> list[StandardEnd]:
    return _at_inverse(
        c, lambda d: math.log(2) + (1 / c - 1) * np.log(c * d) - 2 * np.log1p((c * d) ** (1 / c))
    )


def _gauss_hypergeometric(a: float, b: float, c: float, z: float) -> list[StandardEnd]:
    total = special.betaln(a, b) + np.log(special.hyp2f1(c, a, a + b, -z))
    return _upper(
        1,
        lambda d: (a - 1) * np.log1p(-d) + (b - 1) * np.log(d) - c * np.log(1 + z - z * d) - total,
    )


def _johnson_bounded(a: float, b: float) -> list[StandardEnd]:
    return _upper(1, lambda d: np.log(b / d / (1 - d)) + log_normal(a - b * special.logit(d)))


def _kappa(h: float, k: float) -> list[StandardEnd]:
    """The cdf is (1 - h w)^(1 / h), where w = (1 - k x)^(1 / k)."""

    def log_density(log_w: Any, log_rest: Any) -> Any:
        return (1 - k) * log_w + ((1 / h - 1) * log_rest if h else -np.exp(log_w))

    def from_inverse(d: Doubles) -> Any:
        log_w = np.log(abs(k) * d) / k
        rest = np.log1p(-h * np.exp(log_w)) if h >= 0 else np.logaddexp(0, math.log(-h) + log_w)
        return log_density(log_w, rest)

    def from_root(d: Doubles) -> Any:
        log_share = np.log1p(-k * d * h**k) / k if k else -d
        return log_density(log_share - math.log(h), np.log(-np.expm1(log_share)))

    ends = _at_inverse(k, from_inverse) if k > 0 or h <= 0 else []
    if h > 0:
        with localcontext(prec=40):
            log_h = Decimal(h).ln()
            root = (1 - (-Decimal(k) * log_h).exp()) / Decimal(k) if k else log_h
        ends.append(StandardEnd(Fraction(root), False, from_root))
    return ends


def _pearson_iii(skew: float) -> list[StandardEnd]:
    if abs(skew) < 1e-100:
        return []
    half, shape = abs(skew) / 2, 4 / skew / skew
    peak = log_poisson(shape, shape, 0.0) + math.log(shape)
    return _at_inverse(
        -skew / 2, lambda d: log_of_gamma(np.log(d * half), shape) + peak - np.log(d)
    )


def trapezoid_end(rising: float, level: float, falling: float) -> StandardEnd:
    """The upper end, from the widths of the three parts, which sum to 1."""
    height = math.log(2 / (1 + level))

    def log_density(d: Doubles) -> Any:
        return height + np.log(np.minimum(np.minimum(d / falling, (1 - d) / rising), 1))

    def log_mass(d: Doubles) -> Any:
        past = np.maximum(d - falling - level, 0)
        beyond = np.log(d - falling / 2 - np.where(past > 0, past * past / rising / 2, 0))
        return height + np.where(d < falling, 2 * np.log(d) - np.log(2 * falling), beyond)

    return StandardEnd(1, True, log_density, log_mass)


def _tukey_lambda(lam: float) -> list[StandardEnd]:
    def log_mass(d: Doubles) -> Doubles:
        """The root of p^lam + 1 - (1 - p)^lam = lam d, by Newton's method in log p."""
        target = np.log(lam * d)
        logs = np.minimum(target / lam, np.log(d))
        for _ in range(8):
            p = np.exp(logs)
            rest = logs + np.log(np.where(p > 1e-200, -np.expm1(lam * np.log1p(-p)) / p, lam))
            total = np.logaddexp(lam * logs, rest)
            logs = logs - (total - target) / (lam + (1 - lam) * np.exp(rest - total))
        return np.asarray(logs)

    def log_density(d: Doubles) -> Any:
        logs = log_mass(d)
        return -np.logaddexp((lam - 1) * logs, (lam - 1) * np.log1p(-np.exp(logs)))

    ends = _both(1 / Fraction(lam), log_density) if lam > 1e-300 else []
    return [replace(end, log_mass=log_mass) for end in ends]


def _smirnov(n: float, sides: int) -> list[StandardEnd]:
    """Within 1 / n of the upper end, one term of the sum is left."""

    def last_term(d: Doubles) -> Any:
        return np.where(d < min(1 / n, 1 / sides), math.log(sides) + n * np.log(d), np.nan)

    def least(d: Doubles) -> Any:
        return special.gammaln(n + 1) + n * np.log(2 * d)

    def with_slope(place: Fraction | float, upper: bool, mass: LogDensity) -> StandardEnd:
        return StandardEnd(place, upper, lambda d: mass(d) + np.log(n / d), mass)

    lower = [with_slope(1 / Fraction(2 * n), False, least)] if sides == 2 else []
    return [*lower, with_slope(1, True, last_term)]


def _irwin_hall(n: float) -> list[StandardEnd]:
    return _upper(n, irwin_hall(n))


_ENDS: dict[str, Callable[..., list[StandardEnd]]] = {
    "anglit": lambda: _both(_PI / 4, lambda d: np.log(np.sin(2 * d))),
    "arcsine": lambda: _upper(1, lambda d: -np.log(d * (1 - d)) / 2 - math.log(math.pi)),
    "argus": _argus,
    "cosine": lambda: _both(_PI, lambda d: 2 * np.log(np.sin(d / 2)) - math.log(math.pi)),
    "gausshyper": _gauss_hypergeometric,
    "genextreme": _extreme_value,
    "genhalflogistic": _half_logistic,
    "genpareto": lambda c: _at_inverse(max(-c, 0), lambda d: (-1 / c - 1) * np.log(-c * d)),
    "irwinhall": _irwin_hall,
    "johnsonsb": _johnson_bounded,
    "kappa4": _kappa,
    "ksone": lambda n: _smirnov(n, 1),
    "kstwo": lambda n: _smirnov(n, 2),
    "pearson3": _pearson_iii,
    "rdist": _r_distribution,
    "semicircular": lambda: _r_distribution(3),
    "trapezoid": lambda c, d: [trapezoid_end(c, d - c, 1 - d)],
    "triang": lambda c: [trapezoid_end(c, 0.0, 1 - c)],
    "tukeylambda": _tukey_lambda,
}
_IN_TURNS = ("vonmises", "vonmises_line", "wrapcauchy")


@np.errstate(all="ignore")
def standard_ends(
    name: str, shapes: tuple[Any, ...], support: tuple[float, float], logpdf: LogDensity
) -> list[StandardEnd]:
    if name in _ENDS:
        return _ENDS[name](*map(float, shapes))

    def smooth(place: float, upper: bool) -> StandardEnd:
        exact = _PI * round(place / math.pi) if name in _IN_TURNS else place
        return StandardEnd(exact, upper, lambda d: logpdf(place + (-d if upper else d)))

    return [smooth(end, bool(side)) for side, end in enumerate(support) if 0 < abs(end) < math.inf]
