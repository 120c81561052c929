"""The doubles in their order, for searches that must cross any number of magnitudes."""

from collections.abc import Callable

import numpy as np

from app.engine.core.arrays import LARGEST_DOUBLE, Doubles, Flags, Integers
from app.engine.core.budget import checkpoint

_MAGNITUDE = np.int64(2**63 - 1)


def rank(x: Doubles) -> Integers:
    """Each double's place among all doubles, counted from 0."""
    bits = np.array(x, np.float64).view(np.int64)
    return np.where(bits < 0, -(bits & _MAGNITUDE), bits)


def ranked(places: Integers) -> Doubles:
    return np.copysign(np.abs(places).view(np.float64), places)


def halfway(low: Doubles, high: Doubles) -> Doubles:
    """The double with as many between it and `low` as between it and `high`, or one fewer."""
    below, above = rank(low), rank(high)
    return ranked((below >> 1) + (above >> 1) + (below & above & 1))


def finite_range(support: tuple[float, float]) -> tuple[float, float]:
    return max(float(support[0]), -LARGEST_DOUBLE), min(float(support[1]), LARGEST_DOUBLE)


def first_where(holds: Callable[[Doubles], Flags], low: Doubles, high: Doubles) -> Doubles:
    """The least double in (low, high] at which a rising condition holds, or else `high`."""
    for _ in range(64):
        checkpoint()
        middle = halfway(low, high)
        still_open = middle > low
        if not still_open.any():
            break
        held = holds(middle)
        low, high = np.where(held, low, middle), np.where(held & still_open, middle, high)
    return high
