"""What was seen of a variable: exact values, and bounds on those that were not seen exactly."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.engine.core.arrays import Doubles, Flags, Integers

EVERYWHERE = (-math.inf, math.inf)


@dataclass(frozen=True)
class Observations:
    """A value lies from its `low` to its `high`. The two are equal where it was seen exactly."""

    low: Doubles
    high: Doubles
    # Values outside this range could not have been seen.
    window: tuple[float, float] = EVERYWHERE

    def __len__(self) -> int:
        return int(self.low.shape[-1])

    @cached_property
    def is_exact(self) -> Flags:
        return np.asarray(self.low == self.high)

    @cached_property
    def has_bounds(self) -> bool:
        return not self.is_exact.all()

    @cached_property
    def is_right_censored(self) -> bool:
        """Whether each value is exact or only a lower bound, and some are bounds."""
        return self.has_bounds and bool(np.all(self.is_exact | (self.high == math.inf)))

    @cached_property
    def has_shared_ends(self) -> bool:
        """Whether some interval begins where another ends, as 0 to 5 and 5 to 10 do."""
        return bool(np.isin(self.low[~self.is_exact], self.high[~self.is_exact]).any())

    @cached_property
    def points(self) -> Doubles:
        """One typical number for each value, in ascending order, for rough estimates."""
        if not self.has_bounds:
            return np.sort(self.low)
        low = np.where(np.isfinite(self.low), self.low, self.high)
        return np.sort(low / 2 + np.where(np.isfinite(self.high), self.high, low) / 2)

    @cached_property
    def are_whole(self) -> bool:
        return all(bool(np.all(ends == np.floor(ends))) for ends in (self.low, self.high))

    def only(self, rows: Flags | Integers) -> "Observations":
        return replace(self, low=self.low[rows], high=self.high[rows])

    def thinned(self, most: int) -> "Observations":
        """Evenly spaced in order of size, with both extremes."""
        if len(self) <= most:
            return self
        order = np.argsort(np.where(np.isfinite(self.low), self.low, self.high), kind="stable")
        return self.only(order[np.linspace(0, len(self) - 1, most).round().astype(np.int64)])


@dataclass(frozen=True)
class Group:
    """Observations of one kind from each of several samples.

    An array has a row for each sample, or one row for all. With no `counts`, each is seen once.
    """

    low: Doubles
    high: Doubles
    counts: Doubles | None

    @classmethod
    def of(cls, low: Doubles, high: Doubles, kept: Flags) -> "Group":
        """The kept cells, with repeats counted wherever that makes fewer cells."""
        lengths = kept.sum(axis=1)
        width, lows = int(lengths.max()), low[kept]
        if len(np.unique(lows[: 4 * width])) < width:
            distinct, first, places = np.unique(lows, return_index=True, return_inverse=True)
            highs = high[kept]
            if len(distinct) < width and np.array_equal(highs[first][places], highs):
                cells = np.arange(len(low)).repeat(lengths) * len(distinct) + places
                counts = np.bincount(cells, minlength=len(low) * len(distinct)).astype(np.float64)
                return cls(distinct[None], highs[first][None], counts.reshape(len(low), -1))
        if lengths.min() == width:
            return cls(lows.reshape(-1, width), high[kept].reshape(-1, width), None)
        order = np.argsort(~kept, axis=1, kind="stable")[:, :width]
        arrays = (low, high, kept.astype(np.float64))
        return cls(*(np.take_along_axis(each, order, 1) for each in arrays))

    @property
    def width(self) -> int:
        return int(self.low.shape[1])

    def part(self, samples: Integers, cells: slice = slice(None)) -> "Group":
        def of(array: Doubles) -> Doubles:
            return array[:, cells] if len(array) == 1 else array[samples, cells]

        return Group(of(self.low), of(self.high), None if self.counts is None else of(self.counts))

    def total(self, terms: Doubles) -> Doubles:
        if self.counts is not None:
            terms = np.where(self.counts > 0, terms * self.counts, 0.0)
        return np.asarray(terms.sum(axis=1))


@dataclass(frozen=True)
class Samples:
    """Samples of one size, arranged for their likelihoods. An interval leaves out its low end."""

    exact: Group | None
    # Known only to be above `low`.
    beyond: Group | None
    between: Group | None
    window: tuple[float, float]
    size: int
    # The exact values, with NaN for the others: a row for each sample.
    values: Doubles
    # The most that each sample is known to reach.
    largest: Doubles

    @classmethod
    def of(cls, seen: Observations, *, counts: bool) -> "Samples":
        low, high = np.atleast_2d(seen.low), np.atleast_2d(seen.high)
        is_exact = np.atleast_2d(seen.is_exact)
        largest = low.max(axis=1)
        values = np.where(is_exact, low, np.nan) if seen.has_bounds else low
        # A count's lower bound is one that it may equal.
        bottom, top = seen.window
        if counts:
            low, bottom, top = low - ~is_exact, np.ceil(bottom) - 1, np.floor(top)
        if seen.window != EVERYWHERE:
            low, high = np.maximum(low, bottom), np.minimum(high, top)
        is_open = high == math.inf
        kinds = (is_exact, is_open, ~(is_exact | is_open))
        exact, beyond, between = (Group.of(low, high, x) if x.any() else None for x in kinds)
        return cls(exact, beyond, between, (bottom, top), len(seen), values, largest)

    def __len__(self) -> int:
        return len(self.values)
