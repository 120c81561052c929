"""Bins of one round width over the bulk of a column."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from app.engine.core.arrays import LARGEST_DOUBLE, LARGEST_INTEGER, Integers
from app.summary.grid import Grid
from app.summary.keys import SMALLEST_KEY, Axis
from app.summary.report import SummaryHistogram

_FEWEST_BINS, _MOST_BINS = 5, 100
# Below this, a double holds every whole number and every half.
_LARGEST_HALVED = 2**52


@dataclass(frozen=True)
class Bins:
    """As in NumPy, a bin holds its left edge, and the last one holds its right edge too."""

    edges: list[float]
    # The greatest key before each bin, and the greatest within the last.
    cuts: list[int]

    @classmethod
    def over(cls, axis: Axis, keys: Integers, n: int) -> "Bins":
        """For `n` values, from the sorted keys of some of them."""
        values = axis.values(keys)
        step = len(values) // 20
        low, lower, upper, high = (values[at].item() for at in (0, step, -1 - step, -1))
        if upper > lower:
            # Or a heavy tail would squeeze all else into one bin.
            low, high = max(low, lower - (upper - lower)), min(high, upper + (upper - lower))
        most = min(_MOST_BINS, max(_FEWEST_BINS, round(4 * n ** (1 / 3))))
        small = max(-low, high) < _LARGEST_HALVED
        edges: list[float]
        if axis.whole or (small and (values == np.floor(values)).all()):
            # Counts get a bin each where there are few, and it is centred on them.
            most = _MOST_BINS if high - low < _MOST_BINS / 2 else most
            width = max(1, int(_round_width((high - low + 1) / most)))
            whole = range(int(low) // width * width, int(high) + width + 1, width)
            edges = [edge - 0.5 for edge in whole] if small else list(whole)
        else:
            edges = _round_edges(low, high, most)
        cuts = axis.last_keys_up_to(edges)
        for index, edge in enumerate(edges[:-1]):
            cuts[index] -= not axis.whole or isinstance(edge, int)
        return cls(edges, cuts)

    def histogram(self, grid: Grid, counts: Integers) -> SummaryHistogram:
        up_to = counts_up_to(grid, counts, self.cuts)
        return SummaryHistogram(
            edges=self.edges,
            counts=np.diff(up_to).tolist(),
            below=up_to[0],
            above=int(counts.sum()) - up_to[-1],
        )


def as_cuts(keys: list[int]) -> Integers:
    return np.array([key for key in keys if SMALLEST_KEY <= key <= LARGEST_INTEGER], np.int64)


def counts_up_to(grid: Grid, counts: Integers, cuts: list[int]) -> list[int]:
    """How many values have keys up to each cut, which ends a cell or is beyond them all."""
    held = np.array([min(max(cut, SMALLEST_KEY), LARGEST_INTEGER) for cut in cuts], np.int64)
    totals = np.append(0, np.cumsum(counts))[np.searchsorted(grid.highs, held, side="right")]
    return [int(total) * (cut >= SMALLEST_KEY) for cut, total in zip(cuts, totals, strict=True)]


def _round_width(least: float) -> Decimal:
    power = Decimal(10) ** math.floor(math.log10(least))
    return next(power * step for step in (1, 2, 5, 10, 20) if float(power * step) >= least)


def _round_edges(low: float, high: float, most: int) -> list[float]:
    finest = 2 * math.ulp(min(max(-low, high), LARGEST_DOUBLE / 2))
    least = high / most - low / most if high > low else abs(low) / most
    width = _round_width(max(least, finest))
    first, last = math.floor(Decimal(low) / width), math.ceil(Decimal(high) / width)
    edges = (float(step * width) for step in range(first, max(last, first + 1) + 1))
    return sorted({min(max(edge, -LARGEST_DOUBLE), LARGEST_DOUBLE) for edge in edges})
