"""Models and random sums."""

import numpy as np
from scipy import stats

from tests.cases import Case
from tests.support.models import model

_N = 40_000


def compound(count, of, **params):
    return {"distribution": "compound", "params": {"count": count, "of": of, **params}}


def _last_column(table):
    return list(table.columns.values())[-1]


CASES = [
    Case(compound("geometric(0.1)", "exponential"), stats.expon(0, 10).cdf, n=_N),
    Case(compound("poisson(12)", "uniform", each="x < 0.25"), stats.poisson(3).cdf, n=_N),
    Case(compound("poisson(2)", "logarithmic(0.5)"), stats.nbinom(2 / np.log(2), 0.5).cdf, n=_N),
    # Both the early terms and the late ones, in short runs and in long.
    Case(compound("geometric(0.0005)", "exponential"), stats.expon(0, 2000).cdf, n=2000),
    Case(compound(3, compound(2, "normal")), stats.norm(0, 6**0.5).cdf, n=_N),
    Case(
        compound("geometric(0.5)", "exponential") | {"truncate": [3, None]},
        stats.expon(3, 2).cdf,
        n=_N,
    ),
    Case(
        model("rate ~ gamma(2, scale=4)", "k ~ poisson(rate)"),
        stats.nbinom(2, 0.2).cdf,
        statistic=_last_column,
        n=_N,
    ),
    Case(
        model("y ~ exponential", "x ~ exponential", "given x < y"),
        stats.expon(0, 0.5).cdf,
        statistic=_last_column,
        n=_N,
    ),
]
