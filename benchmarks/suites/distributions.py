"""The named distributions: a truncated normal beside SciPy's, and the slowest distribution of
all.
"""

from collections.abc import Iterator

from scipy import stats

from app.engine.catalogue import registry
from app.engine.core.distribution import Univariate
from app.engine.generators.philox import PhiloxSource
from app.engine.requests.draw import Draw
from benchmarks.measure import Row, seconds, speed_up
from tests.support.engine import plan

N = 131_072
_FOR_EACH_DISTRIBUTION = 32_768
# Distributions too wide for a table take other paths than their examples do.
_WIDE = ["zipf(1.5)", "geometric(1e-17)", f"hypergeom({10**18}, {10**17}, {10**15})"]


def nanoseconds_by_distribution() -> dict[str, float]:
    """The time of a variate after set-up, at each univariate distribution's example."""
    plans = {dist: plan(dist) for dist in _WIDE} | {
        each.name: plan({"distribution": each.name, "params": dict(each.example)})
        for each in registry.distributions()
        if issubclass(each.dist_type, Univariate)
    }
    draws = {
        name: Draw(made, PhiloxSource(1), _FOR_EACH_DISTRIBUTION) for name, made in plans.items()
    }
    return {
        name: min(seconds(draw.values) for _ in range(3)) / _FOR_EACH_DISTRIBUTION * 1e9
        for name, draw in draws.items()
    }


def rows() -> Iterator[Row]:
    ours = Draw(plan("normal", truncate=[2, 5]), PhiloxSource(1), N)
    theirs = stats.truncnorm(2, 5)
    yield speed_up(
        "Normal on [2, 5]", "SciPy's truncnorm", ours.values, lambda: theirs.rvs(N), n=N, target=50
    )
    times = nanoseconds_by_distribution()
    slowest = max(times, key=times.__getitem__)
    yield Row(
        "A variate of the slowest distribution",
        f"{len(times)} distributions",
        times[slowest],
        1000,
        at_most=True,
        unit=" ns",
        note=slowest,
    )
