"""Location and scale."""

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.kernels.compiler import inline
from app.engine.kernels.intrinsics import parameter


@inline
def relocate(rows: Doubles, first: int, out: Doubles) -> None:
    """Apply the location and the scale, which are rows 0 and 1 of every continuous kernel."""
    locations, scales = parameter(rows, 0, first), parameter(rows, 1, first)
    for lane in range(len(out)):
        out[lane] = affine(locations[lane], scales[lane], out[lane])


@inline
def affine(location: float, scale: float, x: float) -> float:
    """location + scale * x, even where the product alone would overflow."""
    direct = location + scale * x
    return direct if abs(direct) < np.inf else 2.0 * (0.5 * location + (0.5 * scale) * x)
