"""The times of events up to a horizon. Arrays have a row a path and a column an event."""

import numpy as np

from app.engine.core.arrays import Doubles, Integers
from app.engine.kernels.compiler import kernel
from app.engine.kernels.elementary import exp, log1p
from app.engine.kernels.intrinsics import BLOCK, scratch, word

# Further than any horizon, and still finite.
_NEVER = 1.7e308


@kernel("void(f8[:, ::1], f8[::1], f8[::1], i8[::1])")
def add_up_gaps(gaps: Doubles, now: Doubles, horizons: Doubles, counts: Integers) -> None:
    """Replace the gaps by times, move `now` on, and count the times that are up to the horizon."""
    for path in range(len(gaps)):
        time, horizon, inside = now[path], horizons[path], 0
        for event in range(gaps.shape[1]):
            time += gaps[path, event]
            gaps[path, event] = time
            inside += time <= horizon
        now[path], counts[path] = time, inside


@kernel("void(f8[:, ::1], i8[::1], i8[::1], f8[::1])")
def place_runs(times: Doubles, counts: Integers, places: Integers, out: Doubles) -> None:
    """Copy the first `counts` of each row to `out`, from that row's place."""
    for path in range(len(times)):
        place = places[path]
        for event in range(counts[path]):
            out[word(place + event)] = times[path, event]


@kernel("void(f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8[::1], f8[::1])")
def hawkes_gaps(
    gaps: Doubles, others: Doubles, excess: Doubles, rate: Doubles, jump: Doubles, decay: Doubles
) -> None:
    """Replace exponentials by gaps: the sooner of the steady rate's next event and the excess's.

    `excess` is the intensity above `rate`, just after the last event. Paths go in step, so that the
    logarithm and the exponential vectorise.
    """
    steady, excited, levels = scratch(np.float64), scratch(np.float64), scratch(np.float64)
    for first in range(0, len(gaps), BLOCK):
        size = min(BLOCK, len(gaps) - first)
        rates, jumps, decays = rate[first:], jump[first:], decay[first:]
        for path in range(size):
            levels[path] = excess[word(first + path)]
        for event in range(gaps.shape[1]):
            for path in range(size):
                steady[path] = gaps[word(first + path), event]
                excited[path] = others[word(first + path), event]
            for path in range(size):
                # The share of the excess's whole remaining mass that its exponential uses up.
                share = decays[path] * excited[path] / levels[path]
                wait = -log1p(-share if share < 1.0 else 0.0) / decays[path]
                wait = wait if share < 1.0 else _NEVER
                gap = steady[path] / rates[path]
                gap = gap if gap < wait else wait
                steady[path] = gap
                levels[path] = levels[path] * exp(-decays[path] * gap) + jumps[path]
            for path in range(size):
                gaps[word(first + path), event] = steady[path]
        for path in range(size):
            excess[word(first + path)] = levels[path]
