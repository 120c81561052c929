"""The sine from arithmetic alone: it vectorises, and gives the same bits on every machine."""

import math
from fractions import Fraction

import numpy as np

from app.engine.kernels.compiler import inline

_PI = Fraction("3.14159265358979323846264338327950288")
_TERMS = 11
_TAYLOR = np.array(
    [float((-1) ** k * _PI ** (2 * k + 1) / math.factorial(2 * k + 1)) for k in range(_TERMS)]
)


@inline
def sin_pi(x: float) -> float:
    """sin(pi x), for |x| up to 1/2."""
    square, total = x * x, 0.0
    for k in range(_TERMS - 1, -1, -1):
        total = total * square + _TAYLOR[k]
    return x * total


@inline
def sin_pi_of(x: float, complement: float) -> float:
    """sin(pi x), given x and 1 - x: the lesser is the one that keeps its digits."""
    return sin_pi(x if x < complement else complement)
