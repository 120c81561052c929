"""Variates that are the sum of many simple terms."""

from collections.abc import Callable
from typing import Any

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.core.budget import checkpoint
from app.engine.core.numbers import largest
from app.engine.generators.lanes import Lanes

MOST_TERMS = 10_000
# It fixes the order of additions and a sequential generator's dealing, so it never changes.
_TERMS_AT_ONCE = 64


def too_many_terms(count: Any) -> str | None:
    if largest(count) <= MOST_TERMS:
        return None
    return f"it would need {largest(count):.6g} terms a variate, and the limit is {MOST_TERMS:,}"


def sum_of(lanes: Lanes, counts: Any, terms: Callable[[Lanes, int], Doubles]) -> Doubles:
    """Each lane's sum of its count of terms. `terms(lanes, k)` has shape (k, lanes)."""
    totals = np.zeros(lanes.size)
    left = np.broadcast_to(counts, lanes.size).astype(np.int64)
    while left.any():
        checkpoint()
        steps = np.minimum(left, _TERMS_AT_ONCE)
        for step in np.flatnonzero(np.bincount(steps)[1:]) + 1:
            which = np.flatnonzero(steps == step)
            some = lanes if len(which) == lanes.size else lanes.take(which)
            # Row by row, because NumPy's own sum changes its order with the number of lanes.
            totals[which] += sum(terms(some, int(step)))
        left -= steps
    return totals
