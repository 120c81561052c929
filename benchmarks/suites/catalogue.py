"""Every univariate distribution at its example, downloaded from one drawing thread, beside SciPy.

Each is counted once, under the name that SciPy has for it. Those that SciPy lacks are timed in the
suite `distributions`.
"""

from collections.abc import Iterator
from typing import Any

from scipy import stats

from app.engine.catalogue import registry
from app.engine.catalogue.faster_methods import FASTER_METHODS
from app.engine.catalogue.registry import Declaration
from app.engine.core.distribution import Univariate
from benchmarks.clients import npy_downloads
from benchmarks.in_process import scipy_draws
from benchmarks.measure import Row, median_row, sized_speed_up
from tests.support.engine import plan
from tests.support.server import running_server

_WORST = 10


def cases() -> dict[str, Any]:
    """SciPy's distribution for each of our call forms."""
    declared = [each for each in registry.distributions() if issubclass(each.dist_type, Univariate)]
    return {
        f"{each.name}({', '.join(f'{name}={x!r}' for name, x in each.example.items())})": frozen
        for each in declared
        if (frozen := _in_scipy(each)) is not None
    }


def _in_scipy(declared: Declaration) -> Any:
    family = getattr(stats, declared.name, None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        return None
    shapes = (family.shapes or "").replace(",", " ").split()
    if set(declared.example) <= {*shapes, "loc", "scale"}:
        return family(**declared.example)
    return plan({"distribution": declared.name, "params": dict(declared.example)}).dist.freeze()


def rows() -> Iterator[Row]:
    with running_server(VARIATE_THREADS="1") as server:

        def compare(work: str, dist: str, **query: str) -> Row:
            ours, theirs = npy_downloads(server, dist, **query), scipy_draws(peers[dist])
            return sized_speed_up(work, ours, {"SciPy": theirs}, duration=0.06, rounds=3)

        peers = cases()
        found = [compare(dist, dist) for dist in peers]
        yield median_row(f"The median of {len(found)}, by default methods", found)
        for row in sorted(found, key=lambda row: row.value)[:_WORST]:
            yield row
            if faster := FASTER_METHODS.get(row.work.partition("(")[0]):
                yield compare(f"The same by `{faster}`", row.work, method=faster)
