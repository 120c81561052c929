"""Confidence intervals, and what a design does to them."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special, stats

from app.engine.core.arrays import Array, Integers
from app.engine.requests.plan import Plan
from app.summary.grid import Grid, Ranks
from app.summary.moments import Sums

_TAIL = 0.025


def design_without_errors(plan: Plan) -> str | None:
    """Why one sample of this plan can't show its own error, if it can't."""
    if plan.design in ("iid", "antithetic"):
        return None
    return (
        f"Under the design {plan.design!r} the values depend on each other, so one sample can't "
        "show its own error, and the error figures are null. Repeat the request with several "
        "values of 'stream': the spread of the answers is their error."
    )


@lru_cache(maxsize=2048)
def rank_interval(p: float, n: int, effect: float) -> tuple[int, int] | None:
    """The ranks of the order statistics that enclose a quantile 95% of the time, if n has them.

    The count of values below the quantile is binomial, with its variance times `effect`.
    """
    if not 0 < p < 1:
        return None
    counts = n * p + (stats.binom.ppf([_TAIL, 1 - _TAIL], n, p) - n * p) * math.sqrt(effect)
    first, last = math.floor(round(counts[0], 4)) - 1, math.ceil(round(counts[1], 4))
    return (first, last) if first >= 0 and last < n else None


def probability_interval(count: int, n: int, effect: float) -> list[float]:
    """That of Clopper and Pearson (1934), at the effective size (Korn and Graubard 1998)."""
    hits, misses = count / effect, (n - count) / effect
    low = special.betaincinv(hits, misses + 1, _TAIL) if hits else 0.0
    high = special.betaincinv(hits + 1, misses, 1 - _TAIL) if misses else 1.0
    return [float(low), float(high)]


@dataclass(frozen=True)
class PairsPart:
    sums: Sums
    counts: Integers


class Pairs:
    """Antithetic pairs, which are independent of each other: their means and greater values."""

    def __init__(self, grid: Grid, pilot: Array, first: int) -> None:
        """`first` is the place in `pilot` where the first whole pair starts."""
        self._grid, self._nothing = grid, grid.keeping()
        means = self._means(*_sides(pilot, first))
        self._centre = float(np.sort(means)[len(means) // 2]) if len(means) else 0.0
        self._sums, self._counts = Sums(), np.zeros(len(grid), np.int64)

    def measure(self, values: Array, first: int) -> PairsPart:
        grid, sides = self._grid, _sides(values, first)
        means, greater = self._means(*sides), np.maximum(*sides)
        counted = grid.count(greater, grid.axis.as_doubles(greater), 0, self._nothing)
        sums = Sums.of(means, self._centre, np.abs(means).max(initial=0.0))
        return PairsPart(sums, counted.totals[:, 0].astype(np.int64))

    def add(self, part: PairsPart) -> None:
        self._sums += part.sums
        self._counts += part.counts

    @property
    def count(self) -> int:
        return self._sums.count

    def variance_of_mean(self, values: Sums) -> float:
        """In the units of `values`. A value at either end of a slice may lack its partner."""
        paired = 4 * self.count * self._sums.variance(values.exponent)
        alone = (values.count - 2 * self.count) * values.variance(values.exponent)
        return (paired + alone) / values.count**2

    def effect(self, ranks: Ranks, cell: int) -> float:
        """The variance of the count of values up to a cell's end, over that of a binomial."""
        below = int(ranks.ends[cell]) if cell >= 0 else 0
        if not 0 < below < ranks.n:
            # Nothing is known of the pairs out here, and at worst the two values are the same.
            return 2.0
        p, both = below / ranks.n, self._counts[: cell + 1].sum() / self.count
        binomial = below * (1 - p)
        # One more, since a variance that was seen to be 0 need not be.
        variance = max(0.0, binomial + 2 * self.count * (both - p * p)) + 1
        return float(min(2.0, variance / binomial))

    def _means(self, left: Array, right: Array) -> Array:
        axis = self._grid.axis
        return axis.as_doubles(left) / 2 + axis.as_doubles(right) / 2


def _sides(values: Array, first: int) -> tuple[Array, Array]:
    right = values[first + 1 :: 2]
    return values[first::2][: len(right)], right
