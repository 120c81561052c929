"""The mean and the spread, from sums that neither overflow nor cancel."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.kernels.cells import power_sums

# The reciprocal of a smaller power of two would overflow.
_LEAST_EXPONENT = -1000


@dataclass(frozen=True)
class Sums:
    """The sums of deviations from a centre and of their squares, in units of 2^exponent.

    The centre is a median, which lies within one sd of the mean, so the variance loses no digits.
    """

    count: int = 0
    exponent: int = _LEAST_EXPONENT
    first: float = 0.0
    second: float = 0.0

    @classmethod
    def of(cls, values: Doubles, centre: float, largest: float) -> "Sums":
        """`largest` is the greatest absolute value."""
        size = max(largest, abs(centre))
        exponent = max(math.frexp(size)[1], _LEAST_EXPONENT) if size else _LEAST_EXPONENT
        factor = 2.0**-exponent
        return cls(len(values), exponent, *power_sums(values, factor, centre * factor))

    def __add__(self, other: "Sums") -> "Sums":
        exponent = max(self.exponent, other.exponent)
        parts = [(each, each.exponent - exponent) for each in (self, other)]
        first = sum(math.ldexp(each.first, step) for each, step in parts)
        second = sum(math.ldexp(each.second, 2 * step) for each, step in parts)
        return Sums(self.count + other.count, exponent, first, second)

    def mean(self, centre: float) -> Fraction:
        return Fraction(centre) + Fraction(self.first) * Fraction(2) ** self.exponent / self.count

    def variance(self, exponent: int) -> float:
        """In units of 4^exponent. It needs two values."""
        squares = max(0.0, self.second - self.first * self.first / self.count)
        return math.ldexp(squares / (self.count - 1), 2 * (self.exponent - exponent))


def unscaled(value: float, exponent: int) -> float | None:
    """value * 2^exponent, or None where that is past the range of a double."""
    result = float(np.ldexp(value, exponent))
    return result if math.isfinite(result) else None
