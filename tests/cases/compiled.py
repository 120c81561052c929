"""The distributions that have compiled kernels, on each of their code paths."""

import numpy as np
from scipy import stats

from tests.cases import Case

COUNTING = ("guide_table", "alias", "transformed_rejection")
_WEIGHTS = np.arange(1000) % 7 * 1.5


def table_cdf(points, weights):
    sums = np.concatenate([[0], np.cumsum(weights)]) / np.sum(weights)
    return lambda x: sums[np.searchsorted(points, x, side="right")]


CASES = [
    Case("uniform", lambda x: x),
    Case("uniform(low=-2, high=6)", lambda x: (x + 2) / 8),
    Case("uniform(loc=-2, scale=6)", lambda x: (x + 2) / 6),
    Case("uniform(low=-1.5e308, high=1.5e308)", lambda x: 0.5 + x / 1.5e308 / 2),
    Case("normal", stats.norm.cdf),
    Case("normal(mean=3, sd=0.5)", stats.norm(3, 0.5).cdf),
    Case("norm(loc=-1, scale=4)", stats.norm(-1, 4).cdf),
    Case("exponential(rate=4)", lambda x: -np.expm1(-4 * x)),
    Case("exponential(scale=4)", lambda x: -np.expm1(-x / 4)),
    Case("expon(loc=1, scale=2)", stats.expon(1, 2).cdf),
    Case("lognormal(meanlog=1, sdlog=2)", lambda x: stats.norm(1, 2).cdf(np.log(x))),
    Case("lognorm(s=0.7, loc=1, scale=3)", stats.lognorm(0.7, 1, 3).cdf),
    *(Case(f"gamma({a})", stats.gamma(a).cdf) for a in (0.001, 0.3, 1, 2.5, 400, 1e4)),
    Case("gamma(1e18)", lambda x: stats.norm.cdf((x - 1e18) / 1e9)),
    Case("gamma(shape=2, rate=4)", stats.gamma(2, scale=0.25).cdf),
    Case("gamma(a=0.5, loc=1, scale=4)", stats.gamma(0.5, 1, 4).cdf),
    *(Case(f"chi_squared({df})", stats.chi2(df).cdf) for df in (1, 7.5)),
    Case("chi2(df=3, loc=-1, scale=2)", stats.chi2(3, -1, 2).cdf),
    *(
        Case(f"beta({a}, {b})", stats.beta(a, b).cdf)
        for a, b in [(2, 5), (0.5, 0.5), (0.01, 3), (3, 0.4), (1e5, 2e5)]
    ),
    Case("beta(a=2, b=3, loc=1, scale=5)", stats.beta(2, 3, 1, 5).cdf),
    *(Case(f"student_t({df})", stats.t(df).cdf) for df in (0.2, 1, 5, 1e6)),
    Case("t(df=3, loc=2, scale=3)", stats.t(3, 2, 3).cdf),
    Case("bernoulli(0.3)", stats.bernoulli(0.3).cdf, ("threshold", *COUNTING)),
    *(
        Case(f"poisson({mean})", stats.poisson(mean).cdf, COUNTING)
        for mean in (0.01, 4, 9.99, 10, 100.5, 1e6)
    ),
    Case("poisson(mu=3, loc=-2)", stats.poisson(3, -2).cdf, COUNTING),
    Case("poisson(1e16)", lambda k: stats.norm.cdf((k - 10**16 + 0.5) / 1e8)),
    *(
        Case(f"binomial({n}, {p})", stats.binom(n, p).cdf, COUNTING)
        for n, p in [(3, 0.5), (20, 0.5), (100, 0.3), (100, 0.97), (1000, 0.8), (10**7, 0.25)]
    ),
    Case("binomial(50000000000000000, 5e-17)", stats.poisson(2.5).cdf, COUNTING),
    Case(f"binomial({2**62}, 0.5)", lambda k: stats.norm.cdf((k - 2**61 + 0.5) / 2**30)),
    Case("binom(n=10, p=0.6, loc=5)", stats.binom(10, 0.6, 5).cdf, COUNTING),
    Case(
        {"distribution": "categorical", "params": {"weights": _WEIGHTS.tolist()}},
        table_cdf(np.arange(1000), _WEIGHTS),
        ("alias", "guide_table"),
    ),
    Case(
        "categorical(weights=[1, 2, 3, 4], values=[2.5, -1, 7, 2.5])",
        table_cdf([-1, 2.5, 7], [2, 5, 3]),
        ("alias", "guide_table"),
    ),
]
