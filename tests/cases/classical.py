"""The classical methods of the named distributions, on each of their code paths."""

import numpy as np
from scipy import special, stats

from tests.cases import Case
from tests.cases.compiled import table_cdf

NORMAL_METHODS = (
    *("box_muller", "polar", "laplace_rejection", "cauchy_rejection", "cauchy_squeeze"),
    *("logistic_rejection", "ratio_of_uniforms", "series", "marsaglia_1961", "odeh_evans"),
)
CAUCHY_METHODS = ("inversion", "ratio_of_uniforms", "nearly_flat", "kronmal_peterson")
SEARCHES = ("sequential_search", "binary_search", "marsaglia_table")
_WEIGHTS = np.arange(500) % 7 * 1.5


def wilson_hilferty_cdf(df):
    """The distribution that the approximation really has, with its negative values moved to 0."""
    v = 2 / (9 * df)
    return lambda x: np.where(x < 0, 0, special.ndtr((np.cbrt(x / df) - 1 + v) / np.sqrt(v)))


def kolmogorov_cdf(x):
    k = np.arange(1, 40)[:, None]
    return 1 - 2 * np.sum((-1.0) ** (k - 1) * np.exp(-2 * (k * x) ** 2), axis=0)


def normal_between(low, high, mean=0, sd=1):
    cdf = stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd).cdf
    ends = [None if np.isinf(end) else end for end in (low, high)]
    dist = {"distribution": f"normal(mean={mean}, sd={sd})", "truncate": ends}
    return Case(dist, cdf, ("rayleigh_tail",), n=30_000)


CASES = [
    normal_between(1, np.inf),
    normal_between(-np.inf, -4, mean=2, sd=3),
    normal_between(0.5, 1.5),
    normal_between(100, 101),
    Case("polynomial([0, 1, -3, 3, -1])", stats.beta(2, 4).cdf),
    Case("polynomial([0.01, -0.2, 1])", lambda x: ((x - 0.1) ** 3 + 0.001) / 0.73),
    Case(
        "polynomial([3, 4, -3, 0, 5])",
        lambda x: (3 * x + 2 * x**2 - x**3 + x**5) / 5,
        (None, "ahrens_dieter"),
    ),
    Case(
        "polynomial([0.3, -0.1, -0.2])",
        lambda x: (18 - 3 * x - 4 * x**2) * x / 11,
        ("ahrens_dieter",),
    ),
    Case("normal(mean=3, sd=0.5)", stats.norm(3, 0.5).cdf, NORMAL_METHODS),
    Case("normal", stats.norm.cdf, ("cauchy_rejection",), {"scale": 0.5}),
    Case("normal", stats.norm.cdf, ("cauchy_rejection",), {"scale": 2}),
    Case("expon(loc=1, scale=2)", stats.expon(1, 2).cdf, ("ratio_of_uniforms",)),
    Case("cauchy(loc=-1, scale=3)", stats.cauchy(-1, 3).cdf, CAUCHY_METHODS),
    Case("laplace(loc=2, scale=0.5)", stats.laplace(2, 0.5).cdf, ("inversion", "composition")),
    Case("kolmogorov", kolmogorov_cdf, ("series",)),
    Case("kstwobign(loc=1, scale=2)", lambda x: kolmogorov_cdf((x - 1) / 2)),
    *(Case(f"gamma({a})", stats.gamma(a).cdf, ("ahrens_dieter",)) for a in (0.001, 0.5, 1)),
    *(
        Case(f"gamma({a}, scale=2)", stats.gamma(a, scale=2).cdf, ("best", "marsaglia_1977"))
        for a in (1.001, 2.5, 1e4)
    ),
    Case("gamma(1)", stats.expon.cdf, ("marsaglia_1977", "exponential_sum")),
    Case("gamma(1e18)", lambda x: special.ndtr((x - 1e18) / 1e9), ("best", "marsaglia_1977")),
    Case("gamma(70, rate=4)", stats.gamma(70, scale=0.25).cdf, ("exponential_sum",), n=20_000),
    *(
        Case(f"chi_squared({df})", stats.chi2(df).cdf, ("normal_squares", "exponential_sum"))
        for df in (1, 4, 7)
    ),
    *(
        Case(f"chi_squared({df})", wilson_hilferty_cdf(df), ("wilson_hilferty",))
        for df in (1, 12.5)
    ),
    *(
        Case(f"beta({a}, {b})", stats.beta(a, b).cdf, ("johnk", "power_rejection"), n=50_000)
        for a, b in [(2, 3), (0.002, 1e6), (0.5, 1)]
    ),
    Case("beta(0.3, 0.6, loc=1, scale=5)", stats.beta(0.3, 0.6, 1, 5).cdf, ("johnk",)),
    *(
        Case(f"beta({a}, {a})", stats.beta(a, a).cdf, ("symmetric_squeeze",))
        for a in (0.4, 1.5, 2, 300)
    ),
    *(Case(f"symmetric_beta({a})", stats.beta(a + 1, a + 1, -1, 2).cdf) for a in (-0.5, 0, 0.5, 3)),
    Case("symmetric_beta(2e40)", stats.norm(0, 5e-21).cdf),
    *(
        Case(f"t({df}, loc=1, scale=2)", stats.t(df, 1, 2).cdf, ("kinderman_monahan_ramage",))
        for df in (1, 3.5, 1e9)
    ),
    Case("poisson(2, loc=-1)", stats.poisson(2, -1).cdf, ("uniform_product", *SEARCHES)),
    Case("poisson(800)", stats.poisson(800).cdf, ("uniform_product", *SEARCHES), n=5000),
    Case("binom(70, 0.3, loc=2)", stats.binom(70, 0.3, 2).cdf, ("bernoulli_sum", *SEARCHES)),
    Case(
        {"distribution": "categorical", "params": {"weights": _WEIGHTS.tolist()}},
        table_cdf(np.arange(500), _WEIGHTS),
        SEARCHES,
    ),
]
