"""A normal on an interval to one side of its mean, from a truncated exponential (Robert 1995).

The kernel works with the distance from the interval's near end, which keeps its digits however
far out that end is.
"""

import numpy as np

from app.engine.core.arrays import Bytes, Doubles, Words
from app.engine.kernels.compiler import inline, subroutine
from app.engine.kernels.driver import Kernel, by_rejection
from app.engine.kernels.elementary import exp, log1p, unit
from app.engine.kernels.intrinsics import parameter, scratch, word
from app.engine.kernels.location import relocate
from app.engine.kernels.random_words import (
    EVALUATIONS,
    SQUEEZES,
    TRIALS,
    count,
    fill,
    next_uniform,
    running,
)

_MEAN, _KEPT, _PEAK, _LEAST, _MOST = range(2, 7)


@inline
def _proposal(mean: float, kept: float, peak: float, u: float) -> tuple[float, float]:
    """A distance, and minus the logarithm of the chance that it is accepted."""
    distance = -mean * log1p(-kept * u)
    return distance, 0.5 * (distance - peak) * (distance - peak)


@inline
def _squeezed(t: float, v: float) -> bool:
    """e^-t is above its cubic Taylor polynomial."""
    return v < 1.0 - t * (1.0 - t * (0.5 - t * (1 / 6)))


@subroutine
def _one_distance(rng: Words, rows: Doubles, column: int) -> float:
    at = word(column)
    while running(rng):
        count(rng, TRIALS, 1)
        distance, t = _proposal(
            rows[_MEAN, at], rows[_KEPT, at], rows[_PEAK, at], next_uniform(rng)
        )
        v = next_uniform(rng)
        if _squeezed(t, v):
            count(rng, SQUEEZES, 1)
            return distance
        count(rng, EVALUATIONS, 1)
        if v < exp(-t):
            return distance
    return 0.0


@inline
def _distance_pass(
    rng: Words, first: int, part: int, rows: Doubles, out: Doubles, unsettled: Bytes
) -> int:
    words, test_words = scratch(np.uint64)[: len(out)], scratch(np.uint64)[: len(out)]
    fill(rng, first, part, 0, words)
    fill(rng, first, part, 1, test_words)
    means, kepts = parameter(rows, _MEAN, first), parameter(rows, _KEPT, first)
    peaks = parameter(rows, _PEAK, first)
    for lane in range(len(out)):
        out[lane], t = _proposal(means[lane], kepts[lane], peaks[lane], unit(words[lane]))
        unsettled[lane] = not _squeezed(t, unit(test_words[lane]))
    return 2


_distances = by_rejection(_one_distance, _distance_pass)


@inline
def _normal_tails(rng: Words, first: int, rows: Doubles, table: Words, out: Doubles) -> None:
    _distances(rng, first, 0, rows, out)
    relocate(rows, first, out)
    lows, highs = parameter(rows, _LEAST, first), parameter(rows, _MOST, first)
    for lane in range(len(out)):
        out[lane] = min(max(out[lane], lows[lane]), highs[lane])


# Rows: the near end; the deviation, signed away from the mean; the exponential's mean, and its
# mass inside the interval; the distance at which it touches the density; the interval.
NORMAL_TAIL = Kernel(_normal_tails, np.float64)
