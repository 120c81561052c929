"""Parameters for each lane, from the few sets that lanes choose among."""

from app.engine.core.arrays import Doubles, Integers
from app.engine.kernels.compiler import kernel
from app.engine.kernels.intrinsics import word


@kernel("void(f8[:, ::1], i8[::1], f8[:, ::1])")
def take_columns(sets: Doubles, chosen: Integers, rows: Doubles) -> None:
    """`rows[:] = sets[:, chosen]`, with no check of the indices."""
    for row in range(len(rows)):
        source, out = sets[row], rows[row]
        for lane in range(len(chosen)):
            out[lane] = source[word(chosen[lane])]
