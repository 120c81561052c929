"""Work on long arrays, a slab at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from app.engine.arrays import Array
from app.engine.budget import checkpoint


def in_slabs(
    function: Callable[..., Array], *arrays: Array, size: int = 65_536, dtype: Any = np.float64
) -> Array:
    """An item-by-item function of arrays of one shape, with small temporaries and checkpoints."""
    flat, out = [each.ravel() for each in arrays], np.empty(arrays[0].size, dtype)
    for start in range(0, out.size, size):
        checkpoint()
        out[start : start + size] = function(*(each[start : start + size] for each in flat))
    return out.reshape(arrays[0].shape)
