"""Checking that a formula never falls."""

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.core.errors import InvalidRequestError
from app.engine.formulas import Formula

_BETWEEN = np.arange(8) / 8


def filled_in(x: Doubles) -> Doubles:
    """With more points between each two."""
    between = x[:-1, None] * (1 - _BETWEEN) + x[1:, None] * _BETWEEN
    return np.union1d(np.clip(between, x[0], x[-1]), x)


def check_rises(
    subject: str, slope: Formula, x: Doubles, values: Doubles, rounding: Doubles | float
) -> None:
    """Refuse a fall of more than `rounding`: from point to point, or by the slope at a point.

    The slope shows wiggles that are finer than the points are.
    """
    name = slope.variables[0]
    highest = np.maximum.accumulate(values)
    falls = np.nan_to_num(highest - values - rounding, nan=0.0)
    if falls.max() > 0:
        end = int(falls.argmax())
        start = int(np.flatnonzero(values[:end] == highest[end])[-1])
        raise InvalidRequestError(
            f"{subject} falls, from {values[start]:.9g} at {name} = {x[start]:.9g} to "
            f"{values[end]:.9g} at {name} = {x[end]:.9g}. It must never fall: correct it."
        )
    slopes = np.nan_to_num(slope(x[1:-1]), nan=0.0, neginf=0.0)
    gaps = np.minimum(np.diff(x)[:-1], np.diff(x)[1:])
    falls = np.nan_to_num(-slopes * gaps - np.broadcast_to(rounding, x.shape)[1:-1], nan=0.0)
    if falls.max(initial=0) > 0:
        at = int(falls.argmax())
        raise InvalidRequestError(
            f"{subject} falls at {name} = {x[at + 1]:.9g}, where its slope is {slopes[at]:.3g}. "
            "It must never fall: correct it."
        )
