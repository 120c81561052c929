"""Functions that have one formula for each tail."""

from collections.abc import Callable
from typing import Any

import numpy as np

from app.engine.core.arrays import Array, Doubles, Flags


def by_side(
    upper: Flags,
    from_below: Callable[[Doubles], Array],
    below: Doubles,
    from_above: Callable[[Doubles], Array],
    above: Doubles,
    dtype: Any,
) -> Array:
    """`np.where(upper, from_above(above), from_below(below))`, with each called only where needed.

    It goes by indices, which are several times faster than a random mask.
    """
    values = np.empty(np.size(upper), dtype)
    for side, function, masses in ((~upper, from_below, below), (upper, from_above, above)):
        places = np.flatnonzero(side)
        values[places] = function(np.take(masses, places))
    return values.reshape(np.shape(upper))
