"""Kernels that take one word and no table: uniform and Bernoulli."""

import numpy as np

from app.engine.core.arrays import Doubles, Integers, Words
from app.engine.kernels.compiler import inline
from app.engine.kernels.driver import Kernel
from app.engine.kernels.elementary import unit
from app.engine.kernels.intrinsics import parameter, scratch, signed, word
from app.engine.kernels.random_words import fill


@inline
def _uniforms(rng: Words, first: int, rows: Doubles, table: Words, out: Doubles) -> None:
    words = scratch(np.uint64)[: len(out)]
    fill(rng, first, 0, 0, words)
    lows, widths = parameter(rows, 0, first), parameter(rows, 1, first)
    for lane in range(len(out)):
        out[lane] = lows[lane] + widths[lane] * unit(words[lane])


@inline
def _bernoullis(rng: Words, first: int, rows: Doubles, table: Words, out: Integers) -> None:
    words = scratch(np.uint64)[: len(out)]
    fill(rng, first, 0, 0, words)
    chances = parameter(rows, 0, first)
    for lane in range(len(out)):
        # All 63 bits count, so that a chance far below 2^-53 keeps its value.
        out[lane] = signed(words[lane] >> word(1) < word(chances[lane] * 2.0**63))


# Rows: low, width.
UNIFORM = Kernel(_uniforms, np.float64, one_word=True)
# Rows: p.
BERNOULLI = Kernel(_bernoullis, np.int64, one_word=True)
