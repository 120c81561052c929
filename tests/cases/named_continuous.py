"""Every continuous distribution of SciPy at SciPy's own test parameters, and the names built on
them.
"""

import numpy as np
from scipy import interpolate, special, stats
from scipy.stats._distr_params import distcont

from tests.cases import Case

# SciPy works these cdfs out a point at a time.
_SLOW_CDFS = {
    *("gausshyper", "genhyperbolic", "geninvgauss", "irwinhall", "ksone", "kstwo"),
    *("levy_stable", "norminvgauss", "studentized_range"),
}


def through_knots(cdf, knots=41):
    """A slow cdf, worked out at some of the points and joined smoothly on the normal scale."""

    def interpolated(x):
        ranks = special.ndtr(np.linspace(-4.5, 4.5, knots))
        at = np.unique(np.quantile(x, ranks, method="nearest"))
        scores = special.ndtri(np.clip(cdf(at), 1e-12, 1 - 1e-12))
        return special.ndtr(interpolate.PchipInterpolator(at, scores)(x))

    return interpolated


def scipy_dist(name, shapes, **more):
    names = [shape.strip() for shape in (getattr(stats, name).shapes or "").split(",") if shape]
    return {"distribution": name, "params": dict(zip(names, shapes, strict=True)) | more}


def _scipy_case(name, shapes, **more):
    def cdf(x):
        return getattr(stats, name).cdf(x, *shapes, **more)

    reference = through_knots(cdf) if name in _SLOW_CDFS else cdf
    return Case(scipy_dist(name, shapes, **more), reference, n=20_000)


def _johnson_tietjen_beckman(a, b):
    """P(U G^a > x) is the mean of (1 - x / G^a)+. For b > a that is two gamma tails."""

    def cdf(x):
        y = np.abs(x) ** (1 / a)
        above = special.gammaincc(b, y) - np.abs(x) * special.gammaincc(b - a, y) * special.poch(
            b, -a
        )
        return np.where(x > 0, 1 - above / 2, above / 2)

    return cdf


def exponential_integral_cdf(x):
    return -np.expm1(-x) + x * special.exp1(x)


_BOTH = (None, "inversion")

CASES = [
    *(_scipy_case(name, shapes) for name, shapes in distcont),
    _scipy_case("burr12", (2, 3), loc=-1, scale=4),
    _scipy_case("ncx2", (0.2, 3), loc=2, scale=0.5),
    _scipy_case("vonmises", (2,), loc=3, scale=2),
    # With c = a + b it is a beta variate whose odds are divided by 1 + z.
    Case("gausshyper(2, 0.4, 2.4, 3)", lambda x: stats.beta(2, 0.4).cdf(4 * x / (1 + 3 * x))),
    _scipy_case("irwinhall", (70,)),
    _scipy_case("pearson3", (0,)),
    Case("weibull(shape=1.5, scale=2)", lambda x: -np.expm1(-((x / 2) ** 1.5)), (None, "table")),
    Case("frechet(shape=3)", lambda x: np.exp(-(x**-3))),
    Case("inverse_gamma(shape=4, scale=2)", lambda x: special.gammaincc(4, 2 / x), _BOTH),
    Case(
        "inverse_gaussian(mean=2, shape=3)",
        lambda x: (
            special.ndtr(np.sqrt(3 / x) * (x / 2 - 1))
            + np.exp(3) * special.ndtr(-np.sqrt(3 / x) * (x / 2 + 1))
        ),
    ),
    Case("extreme_value(a=3)", lambda x: np.exp(-3 * np.exp(-x))),
    Case("triangular(1, 2, 5)", lambda x: np.where(x < 2, (x - 1) ** 2 / 4, 1 - (5 - x) ** 2 / 12)),
    Case("pert(1, 2, 5)", stats.beta(2, 4, 1, 4).cdf),
    Case("rayleigh_tail(a=3, sigma=2)", lambda x: -np.expm1((9 - x * x) / 8)),
    Case("johnson_tietjen_beckman(0.5, 2)", _johnson_tietjen_beckman(0.5, 2), _BOTH),
    Case(
        "johnson_tietjen_beckman(1, 1)",
        lambda x: (1 + np.sign(x) * exponential_integral_cdf(abs(x))) / 2,
        _BOTH,
    ),
    Case("exponential_integral", exponential_integral_cdf, _BOTH),
]
