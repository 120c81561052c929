"""Quantiles of any distribution on the line, by bisection among all the numbers of its type."""

import numpy as np

from app.engine.core.arrays import LARGEST_DOUBLE, LARGEST_INTEGER, Array, Doubles, Integers
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Univariate
from app.engine.numerics.doubles import rank, ranked

# Below this many points a call costs about the same, so a few searches look several steps ahead.
_POINTS_A_CALL = 128


def _middles(low: Integers, high: Integers, depth: int) -> Integers:
    """For each range, all the points that so many steps of bisection could try, as a heap."""
    low, high, levels = low[:, None], high[:, None], []
    while True:
        middle = (low & high) + ((low ^ high) >> 1)
        levels.append(middle)
        if len(levels) == depth:
            return np.hstack(levels)
        low = np.stack([low, middle + (middle < high)], axis=2).reshape(len(low), -1)
        high = np.stack([middle, high], axis=2).reshape(len(low), -1)


def searched_quantile(dist: Univariate, p: Doubles, *, upper: bool) -> Array:
    """`quantile` or `upper_quantile` from `cdf` or `sf`, to the last bit, in at most 64 steps."""
    whole = dist.dtype == np.int64
    most = LARGEST_INTEGER if whole else LARGEST_DOUBLE
    ends = np.array([min(max(end, -most), most) for end in dist.support], dist.dtype)

    def numbers(keys: Integers) -> Array:
        return keys if whole else ranked(keys)

    least, greatest = ends if whole else rank(ends.astype(np.float64))
    targets = np.ravel(p)
    low, high = np.full(targets.shape, least), np.full(targets.shape, greatest)
    low[targets == (0 if upper else 1)] = greatest
    pending = np.flatnonzero(low < high)
    while len(pending):
        checkpoint()
        depth = max(1, (_POINTS_A_CALL // len(pending)).bit_length() - 1)
        middles = _middles(low[pending], high[pending], depth)
        x, target = numbers(middles.ravel()), targets[pending].repeat(middles.shape[1])
        reached = (dist.sf(x) <= target if upper else dist.cdf(x) >= target).reshape(middles.shape)
        rows, node = np.arange(len(pending)), np.zeros(len(pending), np.int64)
        for _ in range(depth):
            below, above = low[pending], high[pending]
            middle, left = middles[rows, node], reached[rows, node]
            low[pending] = np.where(left | (below == above), below, middle + 1)
            high[pending] = np.where(left, middle, above)
            node = 2 * node + 2 - left
        pending = pending[low[pending] < high[pending]]
    found = numbers(low)
    if not whole:
        found[low == greatest] = dist.support[1]
        found[low == least] = dist.support[0]
    return found.reshape(np.shape(p))
