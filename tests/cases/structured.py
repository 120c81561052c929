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

CASES = [*_SHUFFLES]
