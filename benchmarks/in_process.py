"""SciPy and NumPy as peers, called in the benchmark's own process."""

from collections.abc import Callable
from typing import Any

import numpy as np

RANDOM = np.random.default_rng(1)
# Long enough to hide the cost of a call, and short enough for the arrays to stay in the cache.
_PIECE = 2**17


def in_pieces(draw: Callable[[int], object]) -> Callable[[int], None]:
    def draw_all(n: int) -> None:
        for start in range(0, n, _PIECE):
            draw(min(_PIECE, n - start))

    return draw_all


def scipy_draws(frozen: Any) -> Callable[[int], None]:
    """With a `Generator`, which is faster than SciPy's default."""
    return in_pieces(lambda n: frozen.rvs(size=n, random_state=RANDOM))
