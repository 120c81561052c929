"""Work on the items of a long vector, a slab at a time."""

from collections.abc import Callable

import numpy as np

from app.engine.arrays import Array
from app.engine.budget import checkpoint

_NUMBERS_IN_A_SLAB = 65_536


def in_slabs(function: Callable[..., Array], *arrays: Array) -> Array:
    """An item-by-item function of arrays of one shape, with small temporaries and checkpoints."""
    flat, slabs = [each.ravel() for each in arrays], []
    for start in range(0, max(1, arrays[0].size), _NUMBERS_IN_A_SLAB):
        checkpoint()
        slabs.append(function(*(each[start : start + _NUMBERS_IN_A_SLAB] for each in flat)))
    return np.concatenate(slabs).reshape(arrays[0].shape)
