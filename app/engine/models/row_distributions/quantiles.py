"""Quantiles of a distribution whose parameters differ from row to row."""

from collections.abc import Callable

import numpy as np

from app.engine.bases.counting import Counting
from app.engine.bases.differences import brackets
from app.engine.core.arrays import Array, Doubles, Flags, Integers
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Univariate
from app.engine.core.parameter_lists import member

_TOLERANCE = 1e-7
# A search goes no further than this, so that its steps fit in 64 bits.
_FURTHEST = 2**60


def row_quantiles(dist: Univariate, tail: Doubles, upper: Flags) -> tuple[Array, Flags]:
    """As `Inverse.at_tail`. No set-up has vouched for them, so it also says which are right."""
    values, is_right = np.empty(len(tail), dist.dtype), np.empty(len(tail), np.bool_)
    for rows, is_upper in ((np.flatnonzero(~upper), False), (np.flatnonzero(upper), True)):
        if len(rows):
            own = member(dist, rows) if dist.listed else dist
            values[rows], is_right[rows] = _one_side(own, tail[rows], is_upper=is_upper)
    return values, is_right


def _one_side(dist: Univariate, tail: Doubles, *, is_upper: bool) -> tuple[Array, Flags]:
    def rising(x: Array) -> Doubles:
        return -dist.sf(x) if is_upper else dist.cdf(x)

    target = -tail if is_upper else tail
    if dist.listed and isinstance(dist, Counting):
        values: Array = _least(lambda k: rising(k) >= target, _centre(dist))
    else:
        values = dist.upper_quantile(tail) if is_upper else dist.quantile(tail)
    return values, brackets(rising, values, target, _TOLERANCE * tail + 1e-12 * (tail > 1e-9))


def _centre(dist: Counting) -> Integers:
    mean = dist.frozen.mean() if dist.closed_moments else np.zeros(dist.listed or 1)
    usable = np.abs(mean) < _FURTHEST
    return np.broadcast_to(np.where(usable, mean, 0), dist.listed or 1).astype(np.int64)


def _least(holds: Callable[[Integers], Flags], start: Integers) -> Integers:
    """The least integer at which it holds: by steps that double, and then by halving."""
    falling = holds(start)
    near, far, going, step = start, start, np.ones(len(start), np.bool_), 1
    while going.any() and step <= _FURTHEST:
        checkpoint()
        near = np.where(going, far, near)
        far = np.where(going, far + np.where(falling, -step, step), far)
        going &= holds(far) == falling
        step *= 2
    low, high = np.minimum(near, far), np.maximum(near, far)
    while (wide := high - low > 1).any():
        checkpoint()
        middle = low + (high - low) // 2
        held = holds(middle)
        low, high = np.where(wide & ~held, middle, low), np.where(wide & held, middle, high)
    return high
