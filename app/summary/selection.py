"""Exact order statistics of one column, in flat memory.

The first values, the pilot, are sorted to lay out a grid. A pass counts every value into its cell,
and keeps the values of those cells where the wanted ranks will probably fall (Floyd and Rivest
1975), narrowing them as it goes (Munro and Paterson 1980). The counts then prove which ranks the
kept values have. What is still missing is found by further passes, over a finer grid.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from app.engine.core.arrays import Doubles, Flags, Integers
from app.summary.grid import Census, Grid, Ranks
from app.summary.keys import SMALLEST_KEY, Axis, keys_of
from app.summary.moments import Sums
from app.summary.shortest import ShortestInterval, likely_cells, reach

# How far a quantile of part of a sample may be from that of the whole, in sds.
_MARGIN = 5.0
# The half-width of a quantile's interval under the worst design, in sds of independent values.
_INTERVAL = 3.0
_TAIL = 0.056
# Past this many passes only the quantiles are still sought.
MOST_PASSES_FOR_SHORTEST = 12


@dataclass(frozen=True)
class Allowance:
    """One column's share of the memory."""

    keys: int
    cells: int

    @property
    def slot_bits(self) -> int:
        return self.cells.bit_length()


def rank_of(p: float, n: int) -> int:
    """As NumPy's `inverted_cdf` has it, rounding included."""
    return max(0, math.ceil(n * p - 1))


class Selection:
    def __init__(
        self,
        axis: Axis,
        pilot: Integers,
        n: int,
        levels: Doubles,
        cuts: Integers,
        allowance: Allowance,
    ) -> None:
        """`pilot` is sorted, `levels` are the quantiles' p, and `cuts` must end cells."""
        self._axis, self._n, self._levels, self._allowance = axis, n, levels, allowance
        self.found: dict[int, int] = {}
        self.tail_means: dict[int, Fraction] = {}
        self.shortest = ShortestInterval()
        cuts = np.append(cuts, self._first_cuts(pilot))
        grid = Grid(axis, _spread(axis, pilot), allowance.slot_bits, cuts)
        self._room = min(n, allowance.keys)
        counts = np.diff(np.searchsorted(pilot, grid.highs, side="right"), prepend=0)
        self.census = Census(grid, self._room, self._likely(grid, counts, len(pilot)))

    def narrow(self, rows: int) -> None:
        """Keep less, now that more is known. The next call comes after `rows` in all."""
        if self._n > self._room:
            self.census.keep_only(self._likely(self.census.grid, self.census.counts, rows))

    def ranks(self, least: int, greatest: int) -> Ranks:
        """What a finished pass has found, given the keys of the extremes."""
        census = self.census
        ranks = Ranks(census.grid, census.counts, least, greatest)
        ranks.learn(census.keeping.cells, census.sorted_keys())
        return ranks

    def settle(self, ranks: Ranks, wanted: list[int]) -> None:
        """Take from a finished pass those of the wanted ranks that it knows."""
        quantiles = {rank_of(p, self._n) for p in self._levels.tolist()}
        for rank, cell in zip(wanted, ranks.cells(np.array(wanted)), strict=True):
            if rank not in self.found and ranks.known[cell]:
                self.found[rank] = key = int(ranks.keys(cell, rank, 1)[0])
                if rank in quantiles:
                    self.tail_means[rank] = self._tail_mean(ranks, cell, key)
        self.shortest.search(ranks)

    def prepare_pass(
        self, ranks: Ranks, missing: list[int], seen: Integers, cuts: Integers
    ) -> None:
        """Keep the wanted cells that there is room for, and divide the others.

        `seen` are keys from all over the sample, which show up ties that the pilot lacked.
        """
        room = self._room
        groups = [[cell] for cell in ranks.cells(np.array(missing)).tolist()]
        groups.sort(key=lambda group: ranks.counts[group[0]])
        keep, divide = np.zeros_like(ranks.single), np.zeros_like(ranks.single)
        for group in groups + self.shortest.wanted.tolist():
            cells = [cell for cell in set(group) if not (ranks.single[cell] or keep[cell])]
            size = ranks.counts[cells].sum()
            if size <= room:
                keep[cells], room = True, room - size
            else:
                divide[cells] = True
        old = self.census.grid
        divide &= ~keep
        grid = old.with_cuts(np.append(cuts, self._finer_cuts(ranks, divide, seen)))
        self.census = Census(grid, self._room, keep[np.searchsorted(old.highs, grid.highs)])

    def _first_cuts(self, pilot: Integers) -> Integers:
        """Cells of equal counts, finer in the tails and finest where the answers seem to be."""
        size, cells = len(pilot), self._allowance.cells
        tail = np.linspace(0, _TAIL * size, cells // 4)
        places = [np.linspace(0, size, cells // 8), tail, size - tail]
        steps = np.linspace(-1, 1, max(3, cells // 16 // max(1, len(self._levels))))
        for p in self._levels:
            places.append(size * p + steps * _MARGIN * math.sqrt(size * p * (1 - p) + 1))
        span = reach(size)
        first = np.argmin(self._axis.widths(pilot[: size - span], pilot[span:]))
        around = first + np.linspace(-0.5, 0.5, cells // 8) * size ** (2 / 3)
        places += [around, around + span]
        at = np.unique(np.clip(np.concatenate(places), 0, size - 1).astype(np.int64))
        keys = pilot[at]
        repeats = np.searchsorted(pilot, keys, side="right") - np.searchsorted(pilot, keys)
        return np.append(keys, _keys_before(keys[repeats > 1]))

    def _finer_cuts(self, ranks: Ranks, divide: Flags, seen: Integers) -> Integers:
        if not divide.any():
            return np.empty(0, np.int64)
        lows, highs = ranks.lows[divide], ranks.highs[divide]
        pieces = max(2, 2 * self._allowance.cells // len(lows))
        sizes = highs.view(np.uint64) - lows.view(np.uint64)
        steps = sizes // np.uint64(pieces) + np.uint64(1)
        # Whatever lands past the cell's end, or wraps round, is only a needless cut.
        offsets = np.outer(steps, np.arange(1, pieces, dtype=np.uint64)) - np.uint64(1)
        even = (lows.view(np.uint64)[:, None] + offsets).view(np.int64).ravel()
        inside = seen[divide[np.searchsorted(self.census.grid.highs, seen)]]
        return np.concatenate([even, inside, _keys_before(inside)])

    def _likely(self, grid: Grid, counts: Integers, rows: int) -> Flags:
        """The cells that the answers will probably need, if they will fit after `rows` values."""
        n, p = self._n, self._levels
        ranks = Ranks(grid, counts, int(grid.lows[0]), int(grid.highs[-1]))
        if n <= self._room:
            everything: Flags = ~ranks.single
            return everything
        share = ranks.n / n
        sd = np.sqrt(ranks.n * p * (1 - p) + 1)
        margin = sd * (_MARGIN * math.sqrt(1 - share) + _INTERVAL * math.sqrt(share)) + 3
        low, high = ranks.n * p - margin, ranks.n * p + margin
        quantiles = ranks.marked(low, high)
        for keep in (quantiles | likely_cells(ranks, n), quantiles):
            if counts[keep].sum() * rows / ranks.n <= self._room:
                return _with_outer_cells(keep, ranks)
        return np.zeros_like(quantiles)

    def _tail_mean(self, ranks: Ranks, cell: int, key: int) -> Fraction:
        axis, census = self._axis, self.census
        assert census.exponent is not None
        first = cell if ranks.single[cell] else cell + 1
        count, total = int(ranks.counts[first:].sum()), float(census.sums[first:].sum())
        tail = Sums(count, census.exponent, total)
        if first > cell:
            keys = ranks.keys(cell, int(ranks.starts[cell]), int(ranks.counts[cell]))
            doubles = axis.as_doubles(axis.values(keys[np.searchsorted(keys, key) :]))
            tail += Sums.of(doubles, axis.centre_as_double, np.abs(doubles).max())
        return tail.mean(axis.centre)


def _with_outer_cells(keep: Flags, ranks: Ranks) -> Flags:
    """Where the least or the greatest value so far is wanted, so is whatever comes beyond it."""
    first, last = ranks.cells(np.array([0, ranks.n - 1]))
    keep = keep.copy()
    keep[:first], keep[last + 1 :] = keep[first], keep[last]
    keep[ranks.single] = False
    return keep


def _keys_before(keys: Integers) -> Integers:
    """With these as cuts too, each key has a cell of its own."""
    before: Integers = keys[keys > SMALLEST_KEY] - 1
    return before


def _spread(axis: Axis, pilot: Integers) -> float:
    """About the distance from the median to a quartile. It affects speed alone."""
    for share in (4, 40, len(pilot) + 1):
        step = len(pilot) // share
        if width := float(axis.widths(pilot[[step]], pilot[[-1 - step]])[0]):
            return width / 2
    return 1.0


def sorted_pilot(values: Doubles | Integers) -> tuple[Axis, Integers]:
    keys = keys_of(values)
    keys.sort()
    whole = values.dtype.kind == "i"
    return Axis(whole, Axis(whole, 0).value(keys[len(keys) // 2])), keys
