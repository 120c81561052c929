"""Paths of events up to a horizon, drawn from their gaps."""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from app.engine.core.arrays import Doubles, Integers, Ragged
from app.engine.core.budget import checkpoint, limits
from app.engine.core.errors import LimitError
from app.engine.distributions.processes.gaussian_paths import step_lanes
from app.engine.generators.lanes import Lanes
from app.engine.kernels.events import add_up_gaps, place_runs

# (a lane for each gap, the paths that they are for, how many each has) -> the gaps, path by path
NextGaps: TypeAlias = Callable[[Lanes, Integers, int], Doubles]

# The bounds on the gaps that a round draws for each path. The values depend on them.
_FEWEST_GAPS, _MOST_GAPS = 4, 32_768
# The paths of one block may together be this many times as long as one may be.
_LONGEST_PATHS_IN_A_BLOCK = 2
# With this share of the paths unfinished it is quicker to draw for all, whose lanes are one run.
_SHARE_WORTH_ALL_PATHS = 0.6


def _round_sizes(expected: float) -> Iterator[int]:
    """Enough gaps for most paths at once, and then ever more for the rest."""
    spread = math.sqrt(expected)
    whole, rest = divmod(int(expected + spread), _MOST_GAPS)
    yield from [_MOST_GAPS] * whole
    yield max(_FEWEST_GAPS, rest + 1)
    size = _FEWEST_GAPS + 2 * spread
    while True:
        yield int(size)
        size = min(1.5 * size, _MOST_GAPS)


def events_until(
    lanes: Lanes, horizon: float | Doubles, next_gaps: NextGaps, expected: float = 0.0
) -> Ragged:
    """`expected` is a rough number of events in a path, if all are alike. It affects the values."""
    base = some = lanes.anchored()
    paths, now, horizons = (
        np.arange(lanes.size),
        np.zeros(lanes.size),
        np.full(lanes.size, horizon, np.float64),
    )
    lengths, drawn, rounds = np.zeros(lanes.size, np.int64), 0, []
    for number, each in enumerate(_round_sizes(expected)):
        checkpoint()
        with lanes.tally.as_input():
            gaps = next_gaps(step_lanes(some, f"gaps {number}", each), paths, each)
        times, counts = (
            np.require(gaps, np.float64, ["C", "W"]).reshape(-1, each),
            np.empty_like(paths),
        )
        add_up_gaps(times, now, horizons, counts)
        rounds.append((times, counts, paths, drawn))
        lengths[paths] += counts
        drawn += each
        going = counts == each
        _check_lengths(lengths)
        if not going.any():
            break
        if np.count_nonzero(going) < _SHARE_WORTH_ALL_PATHS * lanes.size:
            paths, now, horizons = paths[going], now[going], horizons[going]
            some = base.take(paths)
    starts, items = np.cumsum(lengths) - lengths, np.empty(lengths.sum())
    for times, counts, paths, before in rounds:
        place_runs(times, counts, starts[paths] + before, items)
    return Ragged(items, lengths)


def _check_lengths(lengths: Integers) -> None:
    most = limits().max_vector_length
    if lengths.max(initial=0) > most or lengths.sum() > _LONGEST_PATHS_IN_A_BLOCK * most:
        raise LimitError(
            f"The events came so thick that they passed the limit of {most:,} before the horizon, "
            "so the sample was withheld. Lower 'horizon'.",
            "horizon",
        )
