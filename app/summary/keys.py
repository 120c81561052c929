"""Keys: 64-bit integers in the order of a column's values, so that one search serves both types."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.engine.core.arrays import LARGEST_INTEGER, Array, Doubles, Integers

SMALLEST_KEY = -LARGEST_INTEGER - 1
_LOW_HALF = 2**32 - 1


def keys_of(values: Array) -> Integers:
    """Both zeros have the key 0, and neighbouring doubles have neighbouring keys."""
    if values.dtype.kind == "i":
        return values.astype(np.int64)
    bits = values.view(np.int64)
    return np.where(bits < 0, -(bits & LARGEST_INTEGER), bits)


@dataclass(frozen=True)
class Axis:
    """A column's type, and the typical value from which its sums are taken."""

    whole: bool
    centre: float

    @property
    def sign_mask(self) -> int:
        return 0 if self.whole else -1

    @property
    def centre_as_double(self) -> float:
        """Where the centre lies among `as_doubles`."""
        return 0.0 if self.whole else self.centre

    def values(self, keys: Integers) -> Array:
        if self.whole:
            return keys
        return np.where(keys < 0, -keys | SMALLEST_KEY, keys).view(np.float64)

    def value(self, key: int) -> float:
        value: float = self.values(np.array([key]))[0].item()
        return value

    def as_doubles(self, values: Array) -> Doubles:
        """Doubles as they are. Integers lose the centre first, or those past 2^53 would merge."""
        if not self.whole:
            return values
        centre = int(self.centre)
        if not len(values) or max(-int(values.min()), int(values.max()), abs(centre)) < 2**62:
            return (values - centre).astype(np.float64)
        upper, lower = (values >> 32) - (centre >> 32), (values & _LOW_HALF) - (centre & _LOW_HALF)
        return upper * 2.0**32 + lower

    def last_keys_up_to(self, bounds: Sequence[float]) -> list[int]:
        """For each bound, the greatest key of a value up to it. That may not fit in 64 bits."""
        if self.whole:
            return [math.floor(bound) for bound in bounds]
        keys = keys_of(np.array([float(bound) for bound in bounds])).tolist()
        # A bound that is a long integer may have been rounded up.
        return [key - (float(bound) > bound) for key, bound in zip(keys, bounds, strict=True)]

    def widths(self, lows: Integers, highs: Integers) -> Array:
        """The distances between values by their keys, and 0 where they are out of order."""
        highs = np.maximum(lows, highs)
        if self.whole:
            return highs.view(np.uint64) - lows.view(np.uint64)
        widths: Doubles = self.values(highs) - self.values(lows)
        return widths
