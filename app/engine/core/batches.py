"""Work on long arrays in batches, with a checkpoint between them."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from app.engine.core.arrays import Array
from app.engine.core.budget import checkpoint

_PIECE_SECONDS = 0.02


def in_batches(
    function: Callable[..., Array], *arrays: Array, size: int = 65_536, dtype: Any = np.float64
) -> Array:
    """An item-by-item function of arrays of one shape, with small temporaries and checkpoints."""
    flat, out = [each.ravel() for each in arrays], np.empty(arrays[0].size, dtype)
    for start in range(0, out.size, size):
        checkpoint()
        out[start : start + size] = function(*(each[start : start + size] for each in flat))
    return out.reshape(arrays[0].shape)


def in_pieces(function: Callable[[Array], Array], x: Array, first: int = 4) -> Array:
    """Call what can't be interrupted on pieces that grow for as long as they stay quick."""
    if x.size <= first:
        checkpoint()
        return function(x)
    flat, pieces, start, size = x.ravel(), [], 0, first
    while start < x.size:
        checkpoint()
        began = time.thread_time()
        pieces.append(function(flat[start : start + size]))
        start += size
        taken = time.thread_time() - began
        size = max(1, int(size * min(16, _PIECE_SECONDS / max(taken, 1e-6))))
    return np.concatenate(pieces).reshape(x.shape)
