"""Tails and quantiles keep nine digits next to a finite end.

The references are the textbook cdfs, worked out by mpmath with hundreds of digits.
"""

import mpmath as mp
import numpy as np
import pytest
from mpmath import mpf

from app.engine.catalogue.resolve import resolve
from app.engine.catalogue.spec import DistributionSpec
from app.engine.requests.evaluation import evaluate

DIGITS = 330
SHARES = [1e-2, 3e-4, 1e-4, 3e-6, 1e-7, 1e-9, 1e-13, 1e-17, 1e-40]


def beta(a, b, x):
    if x > 0.5:
        return 1 - beta(b, a, 1 - x)
    return mp.betainc(a, b, 0, x, regularized=True)


def gamma(a, x):
    return mp.gammainc(a, 0, x, regularized=True)


def between(cdf, low, high):
    return lambda x: (cdf(x) - cdf(mpf(low))) / (cdf(mpf(high)) - cdf(mpf(low)))


def triangle(low, mode, high, x):
    if x < mode:
        return (x - low) ** 2 / (mpf(high) - low) / (mpf(mode) - low)
    return 1 - (high - x) ** 2 / (mpf(high) - low) / (mpf(high) - mode)


def trapezoid(x, c, d):
    rising, falling = min(x, c) ** 2 / c, max(x - d, 0) ** 2 / (1 - d)
    return (rising + 2 * max(x - c, 0) - falling) / (1 + d - c)


def irwin_hall(x, n):
    terms = ((-1) ** k * mp.binomial(n, k) * (x - k) ** n for k in range(int(x) + 1))
    return mp.fsum(terms) / mp.factorial(n)


def smirnov(x, n):
    terms = (
        mp.binomial(n, j) * (1 - x - j / n) ** (n - j) * (x + j / n) ** (j - 1)
        for j in range(int(n * (1 - x)) + 1)
    )
    return 1 - x * mp.fsum(terms)


def half_logistic(x, c):
    return 2 / (1 + (1 - c * x) ** (1 / c)) - 1


def kappa(x, h, k):
    return (1 - h * (1 - k * x) ** (1 / k)) ** (1 / h)


def von_mises(x, kappa):
    terms = (mp.besseli(j, kappa) * mp.sin(j * x) / j for j in range(1, 45))
    return (x + mp.pi + 2 * mp.fsum(terms) / mp.besseli(0, kappa)) / (2 * mp.pi)


def wrapped_cauchy(x, c):
    return mp.atan((1 + c) / (1 - c) * mp.tan(x / 2)) / mp.pi + (x > mp.pi)


def unit(*_):
    return 0, 1


def positive(*_):
    return 0, mp.inf


# The name, its shapes, the ends of the standard form, and its cdf.
FAMILIES = [
    ("anglit", {}, lambda: (-mp.pi / 4, mp.pi / 4), lambda x: mp.sin(x + mp.pi / 4) ** 2),
    ("arcsine", {}, unit, lambda x: 2 / mp.pi * mp.asin(mp.sqrt(x))),
    (
        "argus",
        {"chi": 2},
        unit,
        lambda x, c: 1 - gamma(1.5, c * c * (1 - x * x) / 2) / gamma(1.5, c * c / 2),
    ),
    ("beta", {"a": 2.5, "b": 0.3}, unit, lambda x, a, b: beta(a, b, x)),
    ("beta", {"a": 3, "b": 5}, unit, lambda x, a, b: beta(a, b, x)),
    ("beta", {"a": 0.01, "b": 4.5}, unit, lambda x, a, b: beta(a, b, x)),
    ("bradford", {"c": 3}, unit, lambda x, c: mp.log1p(c * x) / mp.log1p(c)),
    ("cosine", {}, lambda: (-mp.pi, +mp.pi), lambda x: (mp.pi + x + mp.sin(x)) / (2 * mp.pi)),
    (
        "gausshyper",
        {"a": 2, "b": 0.5, "c": 2.5, "z": 3},
        unit,
        lambda x, a, b, c, z: beta(a, b, (1 + z) * x / (1 + z * x)),
    ),
    (
        "genextreme",
        {"c": 0.3},
        lambda c: (-mp.inf, 1 / c),
        lambda x, c: mp.exp(-((1 - c * x) ** (1 / c))),
    ),
    (
        "genextreme",
        {"c": 3},
        lambda c: (-mp.inf, 1 / c),
        lambda x, c: mp.exp(-((1 - c * x) ** (1 / c))),
    ),
    (
        "genhalflogistic",
        {"c": 0.7},
        lambda c: (0, 1 / c),
        half_logistic,
    ),
    ("genhalflogistic", {"c": 0.14}, lambda c: (0, 1 / c), half_logistic),
    ("genhalflogistic", {"c": 2.2}, lambda c: (0, 1 / c), half_logistic),
    ("genpareto", {"c": -0.3}, lambda c: (0, -1 / c), lambda x, c: 1 - (1 + c * x) ** (-1 / c)),
    ("irwinhall", {"n": 4}, lambda n: (0, n), irwin_hall),
    ("johnsonsb", {"a": 1, "b": 0.3}, unit, lambda x, a, b: mp.ncdf(a + b * mp.log(x / (1 - x)))),
    ("kappa4", {"h": 0.4, "k": 0.3}, lambda h, k: ((1 - h**-k) / k, 1 / k), kappa),
    ("kappa4", {"h": -0.5, "k": -0.7}, lambda h, k: (1 / k, mp.inf), kappa),
    ("ksone", {"n": 5}, unit, smirnov),
    (
        "kstwo",
        {"n": 2},
        lambda n: (0.25, 1),
        lambda x, n: 2 * (2 * x - 0.5) ** 2 if x < 0.5 else 1 - 2 * (1 - x) ** 2,
    ),
    (
        "loguniform",
        {"a": 0.3, "b": 70},
        lambda a, b: (a, b),
        lambda x, a, b: mp.log(x / a) / mp.log(b / a),
    ),
    ("pareto", {"b": 2.5}, lambda b: (1, mp.inf), lambda x, b: 1 - x**-b),
    (
        "pearson3",
        {"skew": 1.3},
        lambda s: (-2 / s, mp.inf),
        lambda x, s: gamma(4 / s**2, 2 / s * (x + 2 / s)),
    ),
    (
        "pearson3",
        {"skew": -3},
        lambda s: (-mp.inf, -2 / s),
        lambda x, s: 1 - gamma(4 / s**2, 2 / s * (x + 2 / s)),
    ),
    ("powerlaw", {"a": 1.7}, unit, lambda x, a: x**a),
    ("rdist", {"c": 0.9}, lambda c: (-1, 1), lambda x, c: beta(c / 2, c / 2, (1 + x) / 2)),
    ("semicircular", {}, lambda: (-1, 1), lambda x: beta(1.5, 1.5, (1 + x) / 2)),
    ("symmetric_beta", {"a": 1.5}, lambda a: (-1, 1), lambda x, a: beta(a + 1, a + 1, (1 + x) / 2)),
    ("trapezoid", {"c": 0.2, "d": 0.99999}, unit, trapezoid),
    ("triang", {"c": 0.3}, unit, lambda x, c: triangle(0, c, 1, x)),
    ("triang", {"c": 0}, unit, lambda x, c: triangle(0, c, 1, x)),
    ("truncexpon", {"b": 4.7}, lambda b: (0, b), lambda x, b: mp.expm1(-x) / mp.expm1(-b)),
    (
        "truncnorm",
        {"a": -1, "b": 2},
        lambda a, b: (a, b),
        lambda x, a, b: between(mp.ncdf, a, b)(x),
    ),
    (
        "truncpareto",
        {"b": 2, "c": 5},
        lambda b, c: (1, c),
        lambda x, b, c: (1 - x**-b) / (1 - c**-b),
    ),
    (
        "truncweibull_min",
        {"c": 2.5, "a": 0.25, "b": 1.75},
        lambda c, a, b: (a, b),
        lambda x, c, a, b: between(lambda x: mp.exp(-(x**c)), a, b)(x),
    ),
    (
        "tukeylambda",
        {"lam": 0.5},
        lambda lam: (-2, 2),
        lambda x, lam: (1 + x * mp.sqrt(8 - x * x) / 4) / 2,
    ),
    ("vonmises", {"kappa": 2}, lambda kappa: (-mp.pi, +mp.pi), von_mises),
    ("wrapcauchy", {"c": 0.3}, lambda c: (0, 2 * mp.pi), wrapped_cauchy),
    ("burr12", {"c": 2, "d": 3}, positive, lambda x, c, d: 1 - (1 + x**c) ** -d),
    ("chi", {"df": 3}, positive, lambda x, df: gamma(df / 2, x * x / 2)),
    ("foldnorm", {"c": 1.5}, positive, lambda x, c: mp.ncdf(x - c) - mp.ncdf(-x - c)),
    ("halflogistic", {}, positive, lambda x: mp.tanh(x / 2)),
    ("halfnorm", {}, positive, lambda x: 2 * mp.ncdf(x) - 1),
    (
        "ncx2",
        {"df": 1, "nc": 4},
        positive,
        lambda x, df, nc: mp.ncdf(x**0.5 - 2) - mp.ncdf(-(x**0.5) - 2),
    ),
    ("weibull_max", {"c": 1.5}, lambda c: (-mp.inf, 0), lambda x, c: mp.exp(-((-x) ** c))),
]


def built(name, params=None, **fields):
    spec = {"distribution": name, **({"params": params} if params else {}), **fields}
    return resolve(DistributionSpec.parse(spec)).dist


def values(dist, function, at):
    return evaluate(dist, function, [float(each) for each in at]).values


def check_end(dist, cdf, end, upper, size=1.0):
    """The tail at points near the end, its logarithm, and the quantile that inverts it."""
    x = np.unique([float(end + (-1 if upper else 1) * size * mpf(share)) for share in SHARES])
    x = [each for each in x if dist.support[0] < each < dist.support[1] and (each < end) == upper]
    # An end such as 1 / 0.3 is held to 32 digits.
    x = [each for each in x if abs(each - end) > 1e-6 * abs(end)] if abs(end) < 1e-14 * size else x
    tails = [1 - cdf(mpf(each)) if upper else cdf(mpf(each)) for each in x]
    x, tails = zip(*((a, b) for a, b in zip(x, tails, strict=True) if b > 1e-290), strict=True)
    assert len(x) >= 4
    tail, inverse = ("sf", "upper_quantile") if upper else ("cdf", "quantile")
    for function, at, expected in (
        (tail, x, tails),
        ("log" + tail, x, [mp.log(each) for each in tails]),
        ("logcdf" if upper else "logsf", x, [mp.log1p(-each) for each in tails]),
        (inverse, tails, x),
    ):
        found = values(dist, function, at)
        expected = np.array(expected, float)
        np.testing.assert_allclose(found, expected, rtol=1e-9, err_msg=function)


@pytest.mark.parametrize("placing", ["standard", "end at 0", "anywhere"])
@pytest.mark.parametrize(("name", "shapes", "ends", "cdf"), FAMILIES, ids=[f[0] for f in FAMILIES])
@mp.workdps(DIGITS)
def test_a_family_keeps_its_digits_next_to_its_ends(name, shapes, ends, cdf, placing):
    exact = [mpf(shape) for shape in shapes.values()]
    for upper, end in enumerate(ends(*exact)):
        if mp.isinf(end):
            continue
        loc, scale = {"standard": (0, 1), "end at 0": (-2 * float(end), 2), "anywhere": (0.1, 0.7)}[
            placing
        ]

        def placed(x, loc=loc, scale=scale):
            return cdf((x - loc) / scale, *exact)

        dist = built(name, shapes | {"loc": loc, "scale": scale})
        check_end(dist, placed, loc + scale * mpf(end), bool(upper))


def two_normals(x):
    return (mp.ncdf(x + 1) + mp.ncdf(2 * (x - 2))) / 2


@pytest.mark.parametrize(
    ("call", "cdf"),
    [
        ("normal", mp.ncdf),
        ("normal(mean=-7)", lambda x: mp.ncdf(x + 7)),
        ("normal(mean=45)", lambda x: mp.erfc((45 - x) / mp.sqrt(2)) if x < 30 else 2),
        ("logistic(loc=0.3)", lambda x: 1 / (1 + mp.exp(0.3 - x))),
        ("laplace", lambda x: 0.5 - mp.sign(x) * mp.expm1(-abs(x)) / 2),
        ("cauchy", lambda x: mp.atan(x)),
        ("student_t(df=2)", lambda x: x / mp.sqrt(2 + x * x)),
        ("gamma(shape=2.5, loc=-3)", lambda x: gamma(2.5, x + 3)),
        ("dweibull(c=3)", lambda x: -mp.sign(x) * mp.expm1(-(abs(x) ** 3))),
        ("dweibull(c=0.5)", lambda x: -mp.sign(x) * mp.expm1(-(abs(x) ** 0.5))),
        ("skewnorm(a=1)", lambda x: mp.ncdf(x) ** 2),
        ("mixture(components=['normal(mean=-1)', 'normal(mean=2, sd=0.5)'])", two_normals),
        ("from_cdf(cdf='1/(1+exp(-x))')", lambda x: 1 / (1 + mp.exp(-x))),
        ("from_pdf(pdf='exp(-x^2/2)')", mp.ncdf),
        ("order_statistic(of='normal', size=3, rank=3)", lambda x: mp.ncdf(x) ** 3),
    ],
)
@pytest.mark.parametrize("interval", [(-2.0, 0.0), (0.0, 1.3)])
@mp.workdps(DIGITS)
def test_a_truncation_keeps_its_digits_next_to_its_ends(call, cdf, interval):
    dist = built(call, truncate=list(interval))
    for upper, end in enumerate(interval):
        check_end(dist, between(cdf, *interval), mpf(end), bool(upper))


@pytest.mark.parametrize("points", [(-1, -0.5, 0), (-0.7, -1e-6, 1e-20), (0.1, 0.3, 0.3)])
@mp.workdps(DIGITS)
def test_three_points_end_where_they_were_given(points):
    low, mode, high = map(mpf, points)
    params = dict(zip(("low", "mode", "high"), points, strict=True))
    share = (mode - low) / (high - low)

    def pert(x):
        return beta(1 + 4 * share, 5 - 4 * share, (x - low) / (high - low))

    for dist, cdf in (
        (built("triangular", params), lambda x: triangle(low, mode, high, x)),
        (built("pert", params), pert),
        (built("uniform", {"low": points[0], "high": points[2]}), between(mpf, low, high)),
    ):
        for upper, end in enumerate((low, high)):
            check_end(dist, cdf, end, bool(upper))
