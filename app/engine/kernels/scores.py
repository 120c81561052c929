"""Normal scores: from uniforms, and through a table to the values of a distribution."""

import math

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.kernels.compiler import kernel
from app.engine.kernels.intrinsics import signed, word
from app.engine.kernels.normal_quantile import score_above

# A table covers the scores from -REACH to REACH.
REACH = 5
TERMS = 8
LEAST_TAIL = 1e-300


@kernel("void(f8[::1])")
def to_scores(values: Doubles) -> None:
    """In place, from signed tails: the mass above a point, or minus the mass below it."""
    for i in range(len(values)):
        values[i] = math.copysign(score_above(max(abs(values[i]), LEAST_TAIL)), values[i])


@kernel("i8(f8[:, ::1], f8, f8, f8[::1], f8[::1])")
def look_up(table: Doubles, least: float, most: float, scores: Doubles, out: Doubles) -> int:
    """A row of the table is a cell: one value, or a polynomial over -1 to 1, or NaN.

    The first and last rows are for all scores beyond the reach. The answer is how many are NaN.
    """
    half = (len(table) - 2) // 2
    cells_a_unit, missing = half / REACH, 0
    for lane in range(len(out)):
        place = min(max(scores[lane] * cells_a_unit, -half - 1.0), float(half))
        whole = np.floor(place)
        at = word(signed(whole) + half + 1)
        value = table[at, 0]
        missing += math.isnan(value)
        if table.shape[1] == TERMS:
            s = 2.0 * (place - whole) - 1.0
            square = s * s
            odd = table[at, 1] + square * (
                table[at, 3] + square * (table[at, 5] + square * table[at, 7])
            )
            even = table[at, 2] + square * (table[at, 4] + square * table[at, 6])
            value += s * odd + square * even
            value = least if value < least else (most if value > most else value)
        out[lane] = value
    return missing


@kernel("void(f8, f8, f8[::1])")
def uniform_at_tails(low: float, high: float, values: Doubles) -> None:
    """In place, from signed tails to a uniform distribution, from the nearer of its ends."""
    half_width = 0.5 * high - 0.5 * low
    for i in range(len(values)):
        end = high if math.copysign(1.0, values[i]) > 0.0 else low
        values[i] = end - 2.0 * values[i] * half_width
