"""A quantile function as quintic pieces, found with no search.

The exponent and the top mantissa bits of min(u, 1 - u) name a cell, so cells shrink with the tail
and keep relative accuracy there. A cell that one quintic can't fit has children, which the next
bits choose between. A cell is its six coefficients, or NaN and then the index of its first child.
"""

import math

import numpy as np

from app.engine.core.arrays import SMALLEST_NORMAL, Doubles, Flags, Words
from app.engine.kernels.compiler import inline, kernel
from app.engine.kernels.driver import Kernel
from app.engine.kernels.elementary import unit
from app.engine.kernels.intrinsics import bits_of_double, double_from_bits, scratch, signed, word
from app.engine.kernels.random_words import fill

TERMS = 6
CHILDREN = 8
OCTAVES = 52
_CELL_BITS = 5
CELLS_AN_OCTAVE = 2**_CELL_BITS
CELLS_A_SIDE = OCTAVES * CELLS_AN_OCTAVE
SMALLEST_TAIL = 2.0 ** -(OCTAVES + 1)
_LARGEST_TAIL = math.nextafter(0.5, 0)
_FIRST_CELL = (1023 - OCTAVES - 1) << _CELL_BITS
_ONE_BITS = 0x3FF0000000000000

# Where in a cell the quantile is needed: Chebyshev extrema, of which the even ones are fitted and
# the odd ones, where a quintic's error peaks, are the test.
NODES = (1 - np.cos(np.pi * np.arange(2 * TERMS - 1) / (2 * TERMS - 2))) / 2
_TO_POWERS = np.linalg.inv(np.vander(NODES[::2], increasing=True))
# From the coefficients of s..s^5 to the Bernstein coefficients of the derivative.
_TO_SLOPES = np.array(
    [[(k + 1) * math.comb(j, k) / math.comb(4, k) for k in range(5)] for j in range(5)]
)
# A slope this far above 0 outweighs rounding, so that values are in order to the last bit.
_LEAST_SLOPE = 0.05
_ROUNDING = 2 * 2.0**-52


@inline
def _cell_and_place(tail: float, upper: int) -> tuple[int, float]:
    bits = bits_of_double(tail)
    cell = (bits >> word(52 - _CELL_BITS)) - word(_FIRST_CELL) + upper * word(CELLS_A_SIDE)
    rest = (bits << word(12 + _CELL_BITS)) >> word(12)
    return cell * word(TERMS), double_from_bits(rest | word(_ONE_BITS)) - 1.0


@inline
def _quintic(table: Words, at: int, s: float) -> float:
    total: float = double_from_bits(table[at + word(5)])
    for power in range(4, -1, -1):
        total = total * s + double_from_bits(table[at + word(power)])
    return total


@inline
def _descend(table: Words, at: int, s: float) -> float:
    while math.isnan(double_from_bits(table[at])):
        child = signed(s * CHILDREN)
        s = s * CHILDREN - child
        at = word((signed(double_from_bits(table[at + word(1)])) + child) * TERMS)
    return _quintic(table, at, s)


@inline
def _by_table(rng: Words, first: int, rows: Doubles, table: Words, out: Doubles) -> None:
    cells, places = scratch(np.uint64)[: len(out)], scratch(np.float64)
    fill(rng, first, 0, 0, cells)
    for lane in range(len(out)):
        upper = cells[lane] >> word(63)
        cells[lane], places[lane] = _cell_and_place(unit(cells[lane] ^ (word(0) - upper)), upper)
    for lane in range(len(out)):
        out[lane] = _descend(table, cells[lane], places[lane])


TABLE = Kernel(_by_table, np.float64, one_word=True)


@kernel("void(u8[::1], f8[::1], b1[::1], f8[::1])")
def look_up(table: Words, tails: Doubles, upper: Flags, out: Doubles) -> None:
    for lane in range(len(out)):
        tail = min(tails[lane], _LARGEST_TAIL) if tails[lane] > SMALLEST_TAIL else SMALLEST_TAIL
        at, s = _cell_and_place(tail, word(upper[lane]))
        out[lane] = _descend(table, at, s)


@inline
def _rises_throughout(terms: Doubles, rise: float) -> bool:
    rises = True
    for j in range(TERMS - 1):
        slope = 0.0
        for k in range(j + 1):
            slope += _TO_SLOPES[j, k] * terms[k + 1]
        rises &= slope >= _LEAST_SLOPE * rise
    return rises


@inline
def _distance_to(y: Doubles, node: int, value: float, excess: float) -> float:
    """How far from a node the values in `y` reach `value`, which is `excess` from the node's."""
    way = 1 if value > y[node] else -1
    other = node + way
    while 0 < other < len(NODES) - 1 and (value - y[other]) * way > 0:
        other += way
    share = excess / abs(y[other] - y[node]) * abs(NODES[other] - NODES[node])
    return max(float(share), abs(NODES[other - way] - NODES[node])) if share < 1 else 1.0


@kernel("void(f8[:, ::1], f8[:, ::1], f8[::1])")
def fit_cells(values: Doubles, terms: Doubles, errors: Doubles) -> None:
    """Fit a rising piece to each row of values at `NODES`.

    Its error is how far along the cell, as a share of it, the true quantile takes the fitted
    value, beyond what rounding explains.
    """
    for cell in range(len(values)):
        y, c = values[cell], terms[cell]
        rise = y[-1] - y[0]
        for power in range(TERMS):
            c[power] = 0.0
        if not 0 < rise < math.inf:
            c[0], errors[cell] = y[TERMS - 1], 0.0 if y[0] == y[-1] else 1.0
            continue
        c[0], c[1] = y[0], rise
        for power in range(2, TERMS):
            for node in range(1, TERMS - 1):
                c[power] += _TO_POWERS[power, node] * (y[2 * node] - y[0] - rise * NODES[2 * node])
            c[1] -= c[power]
        if not _rises_throughout(c, rise):
            c[1], c[2], c[3], c[4], c[5] = rise, 0.0, 0.0, 0.0, 0.0
        worst = 0.0
        for node in range(1, len(NODES) - 1):
            s = NODES[node]
            fitted = c[0] + s * (c[1] + s * (c[2] + s * (c[3] + s * (c[4] + s * c[5]))))
            excess = abs(fitted - y[node]) - _ROUNDING * abs(y[node]) - SMALLEST_NORMAL
            if not excess <= 0:
                worst = max(worst, _distance_to(y, node, fitted, excess))
        errors[cell] = worst
