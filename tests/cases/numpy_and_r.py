"""The methods that give NumPy's and R's values."""

from dataclasses import replace

import numpy as np
from scipy import stats

from tests.cases import Case


def _numpy(dist, cdf, **fields):
    return Case(dist, cdf, ("numpy",), generator="pcg64", **fields)


_CASES = [
    Case("normal(mean=3, sd=2)", stats.norm(3, 2).cdf, ("r_inversion",)),
    _numpy("normal(mean=3, sd=2)", stats.norm(3, 2).cdf),
    _numpy("expon(loc=1, scale=2)", stats.expon(1, 2).cdf),
    _numpy("gamma(a=0.5, loc=1, scale=4)", stats.gamma(0.5, 1, 4).cdf),
    _numpy("beta(a=2, b=3, loc=1, scale=5)", stats.beta(2, 3, 1, 5).cdf),
    _numpy("poisson(mu=30, loc=-2)", stats.poisson(30, -2).cdf),
    _numpy("poisson(1e12)", lambda k: stats.norm.cdf((k - 10**12 + 0.5) / 1e6)),
    _numpy("binom(n=1000, p=0.6, loc=5)", stats.binom(1000, 0.6, 5).cdf),
    _numpy("binomial(1e12, 0.5)", lambda k: stats.norm.cdf((k - 5 * 10**11 + 0.5) / 5e5)),
    _numpy("binomial(1e12, 2e-12)", stats.poisson(2).cdf),
    _numpy(
        "permutation(size=5)",
        lambda k: np.clip(k + 1, 0, 20) / 20,
        statistic=lambda x: 4 * x[:, 0] + x[:, 4] - (x[:, 4] > x[:, 0]),
    ),
]
CASES = _CASES + [
    replace(case, methods=("numpy_legacy",), generator="mt19937")
    for case in _CASES
    if case.methods == ("numpy",)
]
