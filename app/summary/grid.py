"""A grid of cells over a column's keys, and what one pass over the sample finds in them."""

from dataclasses import dataclass

import numpy as np

from app.engine.core.arrays import (
    LARGEST_DOUBLE,
    LARGEST_INTEGER,
    SMALLEST_NORMAL,
    Array,
    Doubles,
    Flags,
    Integers,
)
from app.engine.kernels import cells as kernels
from app.summary.keys import SMALLEST_KEY, Axis, keys_of

_LAST_DOUBLE_KEY = int(keys_of(np.array([LARGEST_DOUBLE]))[0])
_KEYS_AT_A_TIME = 2**16


@dataclass(frozen=True)
class Counted:
    """One chunk's values, by cell."""

    # A row a cell: the count, and the sum of deviations in units of 2^exponent.
    totals: Doubles
    exponent: int
    kept: Integers


@dataclass(frozen=True)
class Keeping:
    """The cells whose keys are kept, and the guide table that tells the kernel so."""

    cells: Flags
    guide: Array


class Grid:
    """Cells that cover every key. Each of `cuts` is the greatest key of a cell. Immutable."""

    def __init__(self, axis: Axis, spread: float, slot_bits: int, cuts: Integers) -> None:
        self.axis, self._spread, self._slot_bits = axis, spread, slot_bits
        last = LARGEST_INTEGER if axis.whole else _LAST_DOUBLE_KEY
        first = SMALLEST_KEY if axis.whole else -last
        self.highs = np.unique(np.append(cuts[(cuts >= first) & (cuts < last)], last))
        self.lows = np.append(first, self.highs[:-1] + 1)
        per_spread = 1 / min(max(spread, SMALLEST_NORMAL), 2.0**1020)
        self._slotting = axis.centre_as_double, per_spread, slot_bits
        ends, starts = self._slots(self.highs[:-1]), self._slots(self.lows[1:])
        cuts_in = np.bincount(ends, minlength=2 * (kernels.BINADES << slot_bits) + 2)
        self._guide = (2 * (np.cumsum(cuts_in) - cuts_in)).astype(np.uint32)
        self._guide[ends[ends == starts]] |= 1

    def __len__(self) -> int:
        return len(self.highs)

    def with_cuts(self, cuts: Integers) -> "Grid":
        return Grid(self.axis, self._spread, self._slot_bits, np.append(self.highs, cuts))

    def keeping(self, cells: Flags | None = None) -> Keeping:
        cells = np.zeros(len(self), np.bool_) if cells is None else cells
        return Keeping(cells, self._guide | cells[self._guide >> 1])

    def count(self, values: Array, doubles: Doubles, exponent: int, keeping: Keeping) -> Counted:
        totals, kept = np.zeros((len(self), 2)), np.empty(len(values), np.int64)
        factor = 2.0**-exponent
        filled = kernels.count_into_cells(
            values.view(np.int64),
            self.axis.sign_mask,
            doubles,
            *self._slotting,
            keeping.guide,
            self.highs,
            keeping.cells.view(np.uint8),
            factor,
            self.axis.centre_as_double * factor,
            totals,
            kept,
        )
        return Counted(totals, exponent, kept[:filled].copy())

    def _slots(self, keys: Integers) -> Integers:
        slots = np.empty(len(keys), np.int64)
        kernels.slots(self.axis.as_doubles(self.axis.values(keys)), *self._slotting, slots)
        return slots


class Census:
    """The counts and sums of a grid's cells, and all of the keys in some of them."""

    def __init__(self, grid: Grid, room: int, keep: Flags) -> None:
        self.grid, self.room, self.keeping = grid, room, grid.keeping(keep)
        self.counts = np.zeros(len(grid), np.int64)
        self.sums = np.zeros(len(grid))
        self.exponent: int | None = None
        self._store, self._filled = np.empty(room, np.int64), 0

    def add(self, counted: Counted) -> None:
        if self.exponent is None or counted.exponent > self.exponent:
            self.sums = np.ldexp(self.sums, (self.exponent or 0) - counted.exponent)
            self.exponent = counted.exponent
        self.counts += counted.totals[:, 0].astype(np.int64)
        self.sums += counted.totals[:, 1] * 2.0 ** (counted.exponent - self.exponent)
        if self._filled + len(counted.kept) > self.room:
            # The first values were no guide to the rest. The next pass will know better.
            self.keeping, self._filled = self.grid.keeping(), 0
        elif self.keeping.cells.any():
            self._append(counted.kept)

    def keep_only(self, keep: Flags) -> None:
        """Forget the keys of all other cells."""
        self.keeping = keeping = self.grid.keeping(self.keeping.cells & keep)
        before, self._filled = self._store[: self._filled], 0
        axis = self.grid.axis
        for start in range(0, len(before), _KEYS_AT_A_TIME):
            values = axis.values(before[start : start + _KEYS_AT_A_TIME])
            self._append(self.grid.count(values, axis.as_doubles(values), 0, keeping).kept)

    def sorted_keys(self) -> Integers:
        kept = self._store[: self._filled]
        kept.sort()
        return kept

    def _append(self, keys: Integers) -> None:
        self._store[self._filled : self._filled + len(keys)] = keys
        self._filled += len(keys)


class Ranks:
    """What the counts of cells say about the order statistics. Ranks count from 0."""

    def __init__(self, grid: Grid, counts: Integers, least: int, greatest: int) -> None:
        self.axis, self.counts = grid.axis, counts
        self.lows, self.highs = np.maximum(grid.lows, least), np.minimum(grid.highs, greatest)
        self.ends = np.cumsum(counts)
        self.starts = self.ends - counts
        self.n = int(self.ends[-1])
        # Cells that hold one value, however often, need no keys kept.
        self.single = self.lows == self.highs
        self.known = self.single
        self._kept = self._kept_starts = np.empty(0, np.int64)

    def learn(self, keep: Flags, sorted_keys: Integers) -> None:
        sizes = np.where(keep, self.counts, 0)
        self._kept, self._kept_starts = sorted_keys, np.cumsum(sizes) - sizes
        self.known = self.single | keep

    def cells(self, ranks: Array) -> Integers:
        return np.searchsorted(self.ends, np.clip(ranks, 0, self.n - 1), side="right")

    def marked(self, firsts: Array, lasts: Array) -> Flags:
        """The cells with more than one value that these ranges of ranks touch."""
        size = len(self.counts) + 1
        opened = np.bincount(self.cells(firsts), minlength=size)
        closed = np.bincount(self.cells(lasts) + 1, minlength=size)
        marked: Flags = (np.cumsum(opened - closed)[:-1] > 0) & ~self.single
        return marked

    def keys(self, cell: int, first: int, count: int) -> Integers:
        """The order statistics from rank `first`, within a known cell."""
        if self.single[cell]:
            return np.full(count, self.lows[cell])
        start = self._kept_starts[cell] + first - self.starts[cell]
        return self._kept[start : start + count]
