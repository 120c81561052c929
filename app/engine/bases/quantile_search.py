"""Quantiles of any distribution on the line, by bisection among all the numbers of its type."""

import numpy as np

from app.engine.core.arrays import LARGEST_DOUBLE, LARGEST_INTEGER, Array, Doubles, Integers
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Univariate
from app.engine.numerics.doubles import rank, ranked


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
        below, above = low[pending], high[pending]
        middle = (below & above) + ((below ^ above) >> 1)
        x, target = numbers(middle), targets[pending]
        reached = dist.sf(x) <= target if upper else dist.cdf(x) >= target
        low[pending] = np.where(reached, below, middle + 1)
        high[pending] = np.where(reached, middle, above)
        pending = pending[low[pending] < high[pending]]
    found = numbers(low)
    if not whole:
        found[low == greatest] = dist.support[1]
        found[low == least] = dist.support[0]
    return found.reshape(np.shape(p))
