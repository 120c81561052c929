"""A function on the positive line from its Laplace transform (Abate and Whitt 1995).

The trapezoid rule turns the Bromwich integral into an alternating series, which Euler's averaging
sums. The absolute error is near 1e-10, for a smooth function that is at most 1 and that changes
over no less than a thirtieth of its argument.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

from app.engine.core.arrays import Doubles
from app.engine.core.budget import checkpoint

Complexes: TypeAlias = NDArray[np.complex128]

# Aliasing adds exp(-damping) of the function further on, and rounding grows by exp(damping / 2).
_DAMPING = 24.0
_PLAIN_TERMS, _AVERAGED_TERMS = 64, 24
_POINTS_AT_ONCE = 256
_TERMS = np.arange(_PLAIN_TERMS + _AVERAGED_TERMS + 1)
_NODES: Complexes = _DAMPING / 2 + 1j * np.pi * _TERMS
_WEIGHTS = math.exp(_DAMPING / 2) * (-1.0) ** _TERMS * np.where(_TERMS, 1.0, 0.5)
_WEIGHTS[_PLAIN_TERMS + 1 :] *= special.bdtrc(np.arange(_AVERAGED_TERMS), _AVERAGED_TERMS, 0.5)


def inverse_laplace(transform: Callable[[Complexes], Complexes], t: Doubles) -> Doubles:
    """At each of a list of positive points."""
    found = np.empty(len(t))
    for start in range(0, len(t), _POINTS_AT_ONCE):
        checkpoint()
        part = slice(start, start + _POINTS_AT_ONCE)
        points = np.asarray(_NODES / t[part, None], np.complex128)
        found[part] = (transform(points).real * _WEIGHTS).sum(axis=1) / t[part]
    return found
