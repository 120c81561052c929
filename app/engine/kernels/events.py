"""The times of events up to a horizon. Arrays have a row a path and a column an event."""

from app.engine.core.arrays import Doubles, Integers
from app.engine.kernels.compiler import kernel
from app.engine.kernels.elementary import exp, log1p
from app.engine.kernels.intrinsics import word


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


@kernel("void(f8[::1], f8[::1], f8[::1], f8[::1], f8[::1], f8[::1])")
def hawkes_gaps(
    gaps: Doubles, others: Doubles, decay: Doubles, levels: Doubles, excess: Doubles, jump: Doubles
) -> None:
    """Shorten each of the steady rate's gaps to the excess's own, where that comes sooner.

    The first four have an item an event, path by path: `others` are exponentials, and `levels` is
    spare. The last two have an item a path: `excess` is the intensity above the steady rate.
    """
    for event in range(len(gaps)):
        levels[event] = exp(-decay[event] * gaps[event])
    # The excess falls by decay * (its exponential) until its own event, and the sooner event is the
    # one that leaves more. So the recurrence needs no logarithm, and the other loops vectorise.
    each = len(gaps) // len(excess)
    for path in range(len(excess)):
        level = excess[path]
        for index in range(path * each, (path + 1) * each):
            at = word(index)
            faded, levels[at] = level * levels[at], level
            level = max(faded, level - decay[at] * others[at]) + jump[path]
        excess[path] = level
    for event in range(len(gaps)):
        share = decay[event] * others[event] / levels[event]
        wait = -log1p(-share if share < 1.0 else 0.0) / decay[event]
        gaps[event] = wait if (share < 1.0) & (wait < gaps[event]) else gaps[event]
