"""Mixtures, order statistics, vectors and processes."""

import itertools
import math

import numpy as np
from scipy import stats

from tests.cases import Case
from tests.cases.compiled import table_cdf


def law(name, **params):
    return {"distribution": name, "params": params}


def successive_draws(weights, k, request):
    """A case that holds every ordered choice of `k` items to its own chance."""
    digits = len(weights) ** np.arange(k)[::-1]
    orders = list(itertools.permutations(range(len(weights)), k))
    chances = [
        math.prod(
            weights[item] / sum(w for i, w in enumerate(weights) if i not in order[:step])
            for step, item in enumerate(order)
        )
        for order in orders
    ]
    return Case(request, table_cdf(orders @ digits, chances), statistic=lambda x: x @ digits)


_SHUFFLES = [
    successive_draws([1] * 5, 5, "permutation(size=5)"),
    successive_draws([1] * 7, 3, "subset(size=7, k=3)"),
    successive_draws([1] * 25, 3, "subset(size=25, k=3)"),
    successive_draws([5, 0, 1, 2, 9], 3, "subset(k=3, weights=[5, 0, 1, 2, 9])"),
    Case(
        "permutation(size=300)",
        stats.hypergeom(300, 100, 150).cdf,
        statistic=lambda x: (x[:, 150:] < 100).sum(1),
        n=10_000,
    ),
    # One word alone would make two in three of these items half as likely again as the rest.
    Case(f"subset(size={3 * 2**61}, k=2)", lambda k: (k + 1) / 3, statistic=lambda x: x[:, 0] % 3),
]

_MEAN = np.array([1.0, -2, 30])
_COV = np.array([[4, 1.2, -3], [1.2, 1, 0.5], [-3, 0.5, 25]])
_CENTRED = {"mean": _MEAN.tolist(), "cov": _COV.tolist()}
_CONTRAST = np.array([1, -2, 0.3])


def _mahalanobis(x):
    return ((x - _MEAN) @ np.linalg.inv(_COV) * (x - _MEAN)).sum(1)


def _standard_contrast(x):
    return (x - _MEAN) @ _CONTRAST / np.sqrt(_CONTRAST @ _COV @ _CONTRAST)


def _multinomial_case(n, p):
    digits = (n + 1) ** np.arange(len(p))[::-1]
    counts = np.array([c for c in itertools.product(range(n + 1), repeat=len(p)) if sum(c) == n])
    cdf = table_cdf(counts @ digits, stats.multinomial(n, p).pmf(counts))
    return Case(law("multinomial", n=n, p=p), cdf, statistic=lambda x: x @ digits)


# Those that a design can drive.
TRANSFORMS = [
    Case(law("multivariate_normal", **_CENTRED), stats.chi2(3).cdf, statistic=_mahalanobis),
    Case(law("multivariate_normal", **_CENTRED), stats.norm.cdf, statistic=_standard_contrast),
    Case(
        law("multivariate_normal", cov=[[1, 1, 2], [1, 1, 2], [2, 2, 5]]),
        stats.norm(0, 17**0.5).cdf,
        statistic=lambda x: x.sum(1),
    ),
    Case("multivariate_normal(cov=[9, 0, 16])", stats.norm(0, 5).cdf, statistic=lambda x: x.sum(1)),
    Case(
        law("multivariate_t", **_CENTRED, df=5),
        stats.f(3, 5).cdf,
        statistic=lambda x: _mahalanobis(x) / 3,
    ),
    Case(law("multivariate_t", **_CENTRED, df=0.3), stats.t(0.3).cdf, statistic=_standard_contrast),
    Case("sphere(3)", lambda x: (x + 1) / 2, statistic=lambda x: x @ [0.6, 0, 0.8]),
    Case("sphere(2)", lambda x: (x / np.pi + 1) / 2, statistic=lambda x: np.arctan2(*x.T)),
    Case("dirichlet([2, 3, 5])", stats.beta(7, 3).cdf, statistic=lambda x: x[:, 0] + x[:, 2]),
    Case("dirichlet([0.02, 0.5, 4])", stats.beta(0.02, 4.5).cdf, statistic=lambda x: x[:, 0]),
    Case("dirichlet([2e5, 3e5])", stats.beta(2e5, 3e5).cdf, statistic=lambda x: x[:, 0]),
]

_COUNTS = [
    _multinomial_case(6, [0.1, 0.35, 0, 0.3, 0.25]),
    Case(
        law("multinomial", n=10**6, p=[1 / 77] * 77),
        stats.binom(10**6, 11 / 77).cdf,
        statistic=lambda x: x[:, 6::7].sum(1),
        n=20_000,
    ),
    Case(
        law("multinomial", n=2**62, p=[1, 2.0**-61, 2.0**-62]),
        stats.poisson(2).cdf,
        statistic=lambda x: x[:, 1],
    ),
]

CASES = [*_SHUFFLES, *TRANSFORMS, *_COUNTS]
