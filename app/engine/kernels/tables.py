"""Look-up in the tables of a discrete distribution: alias and guide table.

Weights become integers that sum to exactly 2^63, so a table adds no rounding of its own, and a
zero weight is never drawn.
"""

import numpy as np

from app.engine.core.arrays import Doubles, Integers, Words
from app.engine.kernels.compiler import inline, kernel
from app.engine.kernels.driver import Kernel
from app.engine.kernels.intrinsics import high_product, scratch, signed, word
from app.engine.kernels.random_words import COMPARISONS, count, fill

TOTAL = 2**63
# A table starts with the value of its first outcome, and then its size.
_ORIGIN, _SIZE = 0, 1
PREAMBLE = 2


@kernel("void(f8[::1], u8[::1])")
def integer_masses(weights: Doubles, masses: Words) -> None:
    heaviest = 0
    for outcome in range(len(weights)):
        if weights[outcome] > weights[heaviest]:
            heaviest = outcome
    # A compensated sum (Kahan 1965) of weights that are scaled so that it can't overflow.
    top, total, lost = weights[heaviest], 0.0, 0.0
    for outcome in range(len(weights)):
        term = weights[outcome] / top - lost
        lost = ((total + term) - total) - term
        total += term
    given = word(0)
    for outcome in range(len(weights)):
        masses[outcome] = word(weights[outcome] / top / total * 2.0**63 + 0.5)
        given += masses[outcome]
    masses[heaviest] += word(TOTAL) - given


@kernel("void(u8[::1], i8, u8[::1], i8[::1], u8[::1])")
def build_alias(masses: Words, bits: int, left: Words, stack: Integers, table: Words) -> None:
    """Vose's (1991) set-up, over 2^bits cells. An entry is a threshold above an alias."""
    cells, capacity = 1 << bits, word(TOTAL) >> word(bits)
    entries = table[PREAMBLE:]
    table[_SIZE] = bits
    light, heavy = 0, cells
    for cell in range(cells):
        left[cell] = masses[cell] if cell < len(masses) else word(0)
        entries[cell] = cell
        if left[cell] < capacity:
            stack[light] = cell
            light += 1
        else:
            heavy -= 1
            stack[heavy] = cell
    # The masses sum exactly, so a heavy cell is there for every light one.
    while light:
        light -= 1
        cell, donor = stack[light], stack[heavy]
        entries[cell] = (left[cell] << word(bits + 1)) | word(donor)
        left[donor] -= capacity - left[cell]
        if left[donor] < capacity:
            heavy += 1
            stack[light] = donor
            light += 1


@inline
def _by_alias(rng: Words, first: int, rows: Doubles, table: Words, out: Integers) -> None:
    words = scratch(np.uint64)[: len(out)]
    fill(rng, first, 0, 0, words)
    origin, bits, entries = signed(table[_ORIGIN]), table[_SIZE], table[PREAMBLE:]
    alias_mask = (word(1) << bits) - word(1)
    for lane in range(len(out)):
        cell = words[lane] >> (word(64) - bits)
        entry = entries[cell]
        keep = (words[lane] << bits) | alias_mask < entry
        words[lane] = cell if keep else entry & alias_mask
    for lane in range(len(out)):
        out[lane] = origin + signed(words[lane])
    count(rng, COMPARISONS, len(out))


@kernel("f8(u8[::1], i8, u8[::1])")
def build_guide(masses: Words, cells: int, table: Words) -> float:
    """Chen and Asau's (1974) cut-points, then the cdf. Gives the mean number of comparisons."""
    guide, ends = table[PREAMBLE : PREAMBLE + cells], table[PREAMBLE + cells :]
    table[_SIZE] = cells
    total, mean = word(0), 0.0
    for outcome in range(len(masses)):
        total += masses[outcome]
        ends[outcome] = total
        mean += outcome * (masses[outcome] / 2.0**63)
    # An outcome is passed over in a cell if every word that falls in the cell is beyond it.
    cell, starts = 0, 0
    for outcome in range(len(masses)):
        if ends[outcome] > word(0):
            last_word = ((ends[outcome] - word(1)) << word(1)) | word(1)
            stop = signed(high_product(last_word, word(cells))) + 1
            for each in range(cell, stop):
                guide[word(each)] = outcome
            starts += outcome * (stop - cell)
            cell = stop
    return 1.0 + mean - starts / cells


@inline
def _by_guide(rng: Words, first: int, rows: Doubles, table: Words, out: Integers) -> None:
    words = scratch(np.uint64)[: len(out)]
    fill(rng, first, 0, 0, words)
    origin, cells = signed(table[_ORIGIN]), table[_SIZE]
    guide, ends = table[PREAMBLE:], table[PREAMBLE + signed(cells) :]
    steps = 0
    for lane in range(len(out)):
        outcome = guide[high_product(words[lane], cells)]
        while words[lane] >> word(1) >= ends[outcome]:
            outcome += word(1)
            steps += 1
        out[lane] = origin + signed(outcome)
    count(rng, COMPARISONS, len(out) + steps)


ALIAS = Kernel(_by_alias, np.int64, one_word=True)
GUIDE = Kernel(_by_guide, np.int64, one_word=True)
