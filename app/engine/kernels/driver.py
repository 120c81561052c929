"""The loops that every variate kernel shares.

A method is defined by a scalar function that draws one variate, as the textbook does. It may add a
first pass: branch-free code that settles most of a block at once, and must give the very values
that the scalar function would. The lanes that it leaves are drawn again from their start.

Parameters reach a kernel as `rows`: one row a parameter, and either one column a lane or `BLOCK`
equal columns, so that one piece of code serves single parameters and lists.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from app.engine.core.arrays import Array, Bytes, Doubles, Words
from app.engine.kernels.compiler import Function, inline, kernel, subroutine
from app.engine.kernels.intrinsics import BLOCK, scratch, word
from app.engine.kernels.random_words import (
    ACCEPTED,
    BATCH,
    CURSOR,
    SQUEEZES,
    TRIALS,
    WORDS,
    begin,
    count,
    dealt_in_order,
    flagged_lanes,
    look_ahead,
    running,
)

# (rng, rows, column) -> one variate
DrawOne: TypeAlias = Callable[[Words, Doubles, int], Any]
# (rng, first lane, part, rows, out, unsettled) -> how many words it read for each lane
FirstPass: TypeAlias = Callable[[Words, int, int, Doubles, Array, Bytes], int]
# (rng, first lane, part, rows, out): fills `out`, which has at most BLOCK lanes
DrawPart: TypeAlias = Callable[[Words, int, int, Doubles, Array], None]
# (rng, first lane, rows, table, out): the same, for whole variates
DrawBlock: TypeAlias = Callable[[Words, int, Doubles, Words, Array], None]


@inline
def first_column(rows: Doubles, first_lane: int) -> int:
    return first_lane & (BLOCK - 1) if rows.shape[1] == BLOCK else first_lane


@inline
def no_first_pass(
    rng: Words, first: int, part: int, rows: Doubles, out: Array, unsettled: Bytes
) -> int:
    for lane in range(len(out)):
        unsettled[lane] = 1
    return 0


def by_rejection(draw_one: DrawOne, first_pass: FirstPass = no_first_pass) -> DrawPart:
    """Join a method's scalar definition and its first pass."""

    def draw_part(rng: Words, first: int, part: int, rows: Doubles, out: Array) -> None:
        column = first_column(rows, first)
        count(rng, ACCEPTED, len(out))
        if dealt_in_order(rng):
            begin(rng, first, part, 0)
            out[0] = draw_one(rng, rows, column)
            return
        unsettled, lanes = scratch(np.uint8), scratch(np.int64)
        words_each = first_pass(rng, first, part, rows, out, unsettled)
        left = flagged_lanes(unsettled, len(out), lanes)
        count(rng, TRIALS, len(out) - left)
        count(rng, SQUEEZES, len(out) - left)
        rng[WORDS] -= word(left * words_each)
        for start in range(0, left, BATCH):
            batch = lanes[start : min(start + BATCH, left)]
            look_ahead(rng, first, batch, part)
            for index in range(len(batch)):
                lane = batch[index]
                begin(rng, first + lane, part, index)
                out[word(lane)] = draw_one(rng, rows, column + lane)

    return subroutine(_named_after(draw_one, draw_part))


class Kernel:
    """A compiled method, as `Lanes.run` calls it."""

    def __init__(self, draw_block: DrawBlock, dtype: Any, *, one_word: bool = False) -> None:
        """`one_word`: each variate takes exactly one word, so a pool never runs dry."""
        self.dtype = np.dtype(dtype)

        def fill(rng: Words, rows: Doubles, table: Words, out: Array, start: int) -> int:
            """Fill `out` from `start`, and say how far it got before `rng` stopped."""
            step = 1 if dealt_in_order(rng) and not one_word else BLOCK
            saved = scratch(np.uint64)
            for first in range(start, len(out), step):
                for field in range(WORDS, CURSOR + 1):
                    saved[field] = rng[field]
                draw_block(rng, first, rows, table, out[first : first + step])
                if not running(rng):
                    # The variate will be drawn again from a longer pool, and counted then.
                    for field in range(WORDS, CURSOR + 1):
                        rng[field] = saved[field]
                    return first
            return len(out)

        signature = f"i8(u8[::1], f8[:, ::1], u8[::1], {self.dtype.name}[::1], i8)"
        self.fill = kernel(signature)(_named_after(draw_block, fill))


def _named_after(original: Callable[..., Any], made: Function) -> Function:
    """Give a closure a name of its own: the cache and the linker both go by name."""
    made.__module__ = original.__module__
    made.__qualname__ = made.__name__ = f"{original.__name__}_{made.__name__}"
    return made
