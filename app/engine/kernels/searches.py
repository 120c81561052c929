"""Look-up in the tables of a discrete distribution: binary search and Marsaglia's digit tables.

Masses are integers that sum to 2^63, and a table's preamble is that of `tables`.
"""

import numpy as np

from app.engine.core.arrays import Doubles, Integers, Words
from app.engine.kernels.compiler import inline, kernel
from app.engine.kernels.driver import Kernel
from app.engine.kernels.intrinsics import scratch, signed, word
from app.engine.kernels.random_words import COMPARISONS, count, fill
from app.engine.kernels.tables import PREAMBLE


@inline
def _search(ends: Words, target: int) -> tuple[int, int]:
    """The first outcome whose end is past `target`, and how many comparisons found it."""
    left, right, steps = -1, len(ends) - 1, 0
    while right - left > 1:
        middle = (left + right) >> 1
        before = target < ends[word(middle)]
        left, right = (left, middle) if before else (middle, right)
        steps += 1
    return right, steps


@kernel("f8(u8[::1], u8[::1])")
def mean_search_steps(masses: Words, ends: Words) -> float:
    mean = 0.0
    for outcome in range(len(masses)):
        mean += _search(ends, ends[outcome] - masses[outcome])[1] * (masses[outcome] / 2.0**63)
    return mean


@inline
def _by_halving(rng: Words, first: int, rows: Doubles, table: Words, out: Integers) -> None:
    """After the preamble comes the cdf."""
    words = scratch(np.uint64)[: len(out)]
    fill(rng, first, 0, 0, words)
    origin, ends, comparisons = signed(table[0]), table[PREAMBLE:], 0
    for lane in range(len(out)):
        outcome, steps = _search(ends, words[lane] >> word(1))
        out[lane] = origin + outcome
        comparisons += steps
    count(rng, COMPARISONS, comparisons)


@inline
def _by_digits(rng: Words, first: int, rows: Doubles, table: Words, out: Integers) -> None:
    """After the preamble come each place's shift and length, and then each place's outcomes."""
    words = scratch(np.uint64)[: len(out)]
    fill(rng, first, 0, 0, words)
    origin, places, comparisons = signed(table[0]), signed(table[1]), 0
    shifts, lengths = table[PREAMBLE:], table[PREAMBLE + places :]
    outcomes = table[PREAMBLE + 2 * places :]
    for lane in range(len(out)):
        left, start = words[lane] >> word(1), word(0)
        for place in range(places):
            comparisons += 1
            if left >> shifts[place] < lengths[place]:
                out[lane] = origin + signed(outcomes[start + (left >> shifts[place])])
                break
            left -= lengths[place] << shifts[place]
            start += lengths[place]
    count(rng, COMPARISONS, comparisons)


BINARY = Kernel(_by_halving, np.int64, one_word=True)
DIGITS = Kernel(_by_digits, np.int64, one_word=True)
