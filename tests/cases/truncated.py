"""Truncated distributions, on each path: by the cdf, by the density, by summed masses and from a
table.
"""

import numpy as np
from scipy import special, stats

from tests.cases import Case
from tests.cases.compiled import table_cdf


def within(dist, low, high):
    return {"distribution": dist, "truncate": [low, high]}


def by_log_sf(log_sf, low, high=np.inf):
    """The cdf on [low, high], from the logarithm of the whole distribution's survival function."""
    whole = -np.expm1(log_sf(high) - log_sf(low)) if np.isfinite(high) else 1.0
    return lambda x: -np.expm1(log_sf(np.clip(x, low, high)) - log_sf(low)) / whole


def by_log_masses(log_mass, low, high):
    points = np.arange(low, high + 1)
    logs = log_mass(points)
    return table_cdf(points, np.exp(logs - logs.max()))


def _erlang_3(x):
    return np.log1p(x + x * x / 2) - x


_TABLES = (None, "alias", "inversion", "staircase")

_HALF_AT_ZERO = {
    "distribution": "mixture",
    "params": {"components": ["poisson(0)", "uniform(low=-1, high=3)"], "weights": [1, 1]},
}

CASES = [
    Case(
        _HALF_AT_ZERO | {"truncate": [0, 2]},
        lambda x: (x >= 0) * (4 + x) / 6,
        (None, "redraw"),
        n=5000,
    ),
    Case(within("normal", 2, 5), stats.truncnorm(2, 5).cdf, (None, "inversion", "redraw", "table")),
    Case(within("normal", 100, 101), stats.truncnorm(100, 101).cdf, (None, "inversion")),
    Case(within("normal(mean=3, sd=2)", None, -997), stats.truncnorm(-np.inf, -500, 3, 2).cdf),
    *(
        Case(within("normal", low, high), stats.truncnorm(low, high).cdf, n=30_000)
        for low, high in [(0, 50), (-0.5, 1.4), (-1, 1), (-1.5, 3), (-3.1, -3)]
    ),
    Case(within("normal", -1e-200, 3e-200), lambda x: (x * 1e200 + 1) / 4),
    Case(within("poisson(4)", 2, 6), by_log_masses(stats.poisson(4).logpmf, 2, 6), ("redraw",)),
    Case(within("gamma(3)", 1, None), by_log_sf(_erlang_3, 1)),
    Case(within("gamma(3)", 10, 12), by_log_sf(_erlang_3, 10, 12)),
    Case(within("gamma(3)", 2000, None), by_log_sf(_erlang_3, 2000)),
    Case(within("beta(300, 1)", 0, 1e-3), lambda x: (x * 1e3) ** 300),
    Case(within("student_t(3)", 1e120, None), lambda x: 1 - (1e120 / x) ** 3),
    Case(within("exponential", 1e5, None), lambda x: -np.expm1(1e5 - x)),
    Case(within("uniform(low=0, high=10)", 9, 20), lambda x: x - 9),
    Case(within("poisson(4)", 0.5, None), by_log_masses(stats.poisson(4).logpmf, 1, 99), _TABLES),
    Case(
        within("poisson(400)", 2000, None),
        by_log_masses(stats.poisson(400).logpmf, 2000, 2200),
        _TABLES,
    ),
    Case(
        within("binomial(5000, 0.5)", None, 700),
        by_log_masses(stats.binom(5000, 0.5).logpmf, 0, 700),
    ),
    Case(
        within("poisson(1e16)", 1e16 + 3e8, None),
        by_log_sf(lambda k: special.log_ndtr(-(k - 10**16 + 0.5) / 1e8), 10**16 + 3 * 10**8 - 1),
        (None, "inversion"),
        n=20_000,
    ),
    Case(
        within("categorical(weights=[1, 1e-300, 3e-300, 1], values=[0, 1.5, 2.5, 9])", 1, 2.5),
        table_cdf([1.5, 2.5], [1, 3]),
        (None, "inversion"),
    ),
]
