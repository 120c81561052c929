"""The passes of a summary: sums of powers, and values counted into the cells of a grid.

Values are compared by their keys, which are integers in the same order. `sign_mask` is 0 where
`bits` are integers, which are their own keys, and all ones where they are the bits of doubles.
"""

import numpy as np
from numpy.typing import NDArray

from app.engine.core.arrays import LARGEST_INTEGER, Bytes, Doubles, Integers
from app.engine.kernels.compiler import inline, kernel
from app.engine.kernels.intrinsics import (
    BLOCK,
    bits_of_double,
    scratch,
    signed,
    trailing_zeros,
    word,
)

# Slots reach 2^BINADES times the grid's spread on each side of its centre.
BINADES = 6
_FARTHEST = 2.0**BINADES
_BITS_OF_ONE = 0x3FF0000000000000


@inline
def _key(bits: int, sign_mask: int) -> int:
    negative = (bits >> 63) & sign_mask
    return (bits ^ (negative & LARGEST_INTEGER)) - negative


@inline
def _slot(x: float, centre: float, per_spread: float, slot_bits: int) -> int:
    """A step function of x that never falls: even steps near the centre, and wider ones far out."""
    distance = (x - centre) * per_spread
    size = 1.0 + abs(distance)
    size = size if size < _FARTHEST else _FARTHEST
    steps = signed((bits_of_double(size) - word(_BITS_OF_ONE)) >> word(52 - slot_bits))
    return (BINADES << slot_bits) + (steps if distance > 0 else -steps)


@inline
def _cell(key: int, slot: int, guide: NDArray[np.uint32], highs: Integers) -> int:
    """Few slots hold the ends of two cells, so the search is rare."""
    cell = word(guide[slot]) >> word(1)
    cell += word(highs[cell] < key)
    if highs[cell] < key:
        last = word(guide[slot + word(1)]) >> word(1)
        while cell < last:
            middle = (cell + last) >> word(1)
            if highs[middle] < key:
                cell = middle + word(1)
            else:
                last = middle
    return cell


@inline
def _count(totals: Doubles, cell: int, deviation: float) -> None:
    totals[cell, 0] += 1.0
    totals[cell, 1] += deviation


@kernel("void(f8[::1], f8, f8, i8, i8[::1])")
def slots(values: Doubles, centre: float, per_spread: float, slot_bits: int, out: Integers) -> None:
    for index in range(len(values)):
        out[index] = _slot(values[index], centre, per_spread, slot_bits)


@kernel("UniTuple(f8, 2)(f8[::1], f8, f8)")
def power_sums(values: Doubles, factor: float, shift: float) -> tuple[float, float]:
    """The sums of y and of y^2, for y = value * factor - shift.

    Each lane has its own sums, which vectorises and fixes the order of additions on every CPU.
    """
    firsts, seconds = scratch(np.float64), scratch(np.float64)
    for lane in range(BLOCK):
        firsts[lane] = seconds[lane] = 0.0
    for start in range(0, len(values), BLOCK):
        for lane in range(min(BLOCK, len(values) - start)):
            y = values[word(start + lane)] * factor - shift
            firsts[lane] += y
            seconds[lane] += y * y
    first = second = 0.0
    for lane in range(BLOCK):
        first += firsts[lane]
        second += seconds[lane]
    return first, second


@kernel(
    "i8(i8[::1], i8, f8[::1], f8, f8, i8, u4[::1], i8[::1], u1[::1], f8, f8, f8[:, ::1], i8[::1])"
)
def count_into_cells(
    bits: Integers,
    sign_mask: int,
    values: Doubles,
    centre: float,
    per_spread: float,
    slot_bits: int,
    guide: NDArray[np.uint32],
    highs: Integers,
    keep: Bytes,
    factor: float,
    shift: float,
    totals: Doubles,
    kept: Integers,
) -> int:
    """Add 1 and `value * factor - shift` to the row of `totals` for each value's cell.

    `highs` has each cell's greatest key. `guide` has twice each slot's first cell (Chen and Asau
    1974), plus 1 if the slot needs a closer look: it has other cells too, or its cell is kept.
    The keys in cells that `keep` marks are written to `kept`, and their number is returned.
    """
    cells, keys, deviations = scratch(np.uint64), scratch(np.int64), scratch(np.float64)
    slot_of, filled = scratch(np.uint64), word(0)
    # Separate loops: where a store's address waits for a chain of loads, so may every later load.
    for start in range(0, len(values), BLOCK):
        size = min(BLOCK, len(values) - start)
        for lane in range(size):
            x = values[word(start + lane)]
            slot_of[lane] = _slot(x, centre, per_spread, slot_bits)
            keys[lane] = _key(bits[word(start + lane)], sign_mask)
            deviations[lane] = x * factor - shift
        for first in range(0, size, 64):
            marks, count = word(0), min(64, size - first)
            for lane in range(count):
                entry = word(guide[slot_of[word(first + lane)]])
                cells[word(first + lane)] = entry >> word(1)
                marks |= (entry & word(1)) << word(lane)
            while marks:
                at, marks = word(first + trailing_zeros(marks)), marks & (marks - word(1))
                cell = cells[at] = _cell(keys[at], slot_of[at], guide, highs)
                kept[filled] = keys[at]
                filled += word(keep[cell])
        for lane in range(0, size - 3, 4):
            at = word(lane)
            four = cells[at], cells[at + word(1)], cells[at + word(2)], cells[at + word(3)]
            _count(totals, four[0], deviations[at])
            _count(totals, four[1], deviations[at + word(1)])
            _count(totals, four[2], deviations[at + word(2)])
            _count(totals, four[3], deviations[at + word(3)])
        for lane in range(size & ~3, size):
            _count(totals, cells[lane], deviations[lane])
    return signed(filled)
