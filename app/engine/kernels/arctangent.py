"""The C library's arctangent, for arrays.

With AVX-512, NumPy uses its own, whose last bit differs. In a cdf such as 0.5 + atan(x)/pi that bit
decides the fifth digit of a far quantile, and with it the grid of an envelope.
"""

import math
from typing import Any

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.kernels.compiler import kernel


@kernel("void(float64[::1])")
def _replace_by_arctangents(values: Doubles) -> None:
    for at in range(len(values)):
        values[at] = math.atan(values[at])


def arctangent(x: Any) -> Any:
    values = np.array(x, order="C")
    if values.dtype != np.float64:
        return np.arctan(x)
    _replace_by_arctangents(values.reshape(-1))
    return values[()]
