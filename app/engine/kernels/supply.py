"""How a kernel reads its lanes' random words, from any generator, and counts its cost.

A supply is one array: a header, then a body. For a run of Philox lanes the body is empty; for
scattered ones it holds their variate indices and then their draw numbers; for a sequential
generator it is a pool of words, dealt in order.

A kernel takes one draw of each Philox lane, however many trials it needs. The draw has four parts
of 128 steps, so that the two gammas of a beta, say, never disturb each other.
"""

import numpy as np

from app.engine.arrays import Bytes, Integers, Words
from app.engine.kernels import philox
from app.engine.kernels.compiler import inline, linked
from app.engine.kernels.elementary import unit
from app.engine.kernels.intrinsics import (
    as_words,
    scratch,
    trailing_zeros,
    word,
)

RUN, SCATTERED, POOL = 0, 1, 2
RUNNING, STUCK, DRY = 0, 1, 2

# The header: what the caller fills in,
LAYOUT, KEY, STREAM, DOMAIN, FIRST, DRAW = range(6)
# what the kernel counts,
WORDS, TRIALS, ACCEPTED, EVALUATIONS, SQUEEZES, COMPARISONS = range(6, 12)
# and where it has got to.
CURSOR, STATUS, _VARIATE, _LANE_DRAW, _STEP, _LAST_STEP, _AHEAD_AT, _AHEAD_END = range(12, 20)
_AHEAD = 20
# Lanes that need a closer look get their first words made together, by vector instructions.
BATCH = 16
_STEPS_AHEAD = 4
HEADER = _AHEAD + BATCH * _STEPS_AHEAD

STEPS_IN_A_PART = 128
# What a failed lane reads. It is one that every method accepts or rejects without harm.
_JUNK = 2**62


@inline
def count(supply: Words, counter: int, amount: int) -> None:
    supply[counter] += word(amount)


@inline
def running(supply: Words) -> bool:
    """False once a lane has passed its cap or the pool is dry. Every rejection loop checks it."""
    return bool(supply[STATUS] == word(RUNNING))


@inline
def dealt_in_order(supply: Words) -> bool:
    return bool(supply[LAYOUT] == word(POOL))


@inline
def _tag(supply: Words, step: int) -> int:
    tag: int = supply[DOMAIN] | (word(step) << word(philox.STEP_SHIFT))
    return tag


@inline
def _variate_and_draw(supply: Words, lane: int) -> tuple[int, int]:
    if supply[LAYOUT] == word(SCATTERED):
        lanes = (len(supply) - HEADER) >> 1
        return supply[word(HEADER + lane)], supply[word(HEADER + lanes + lane)]
    return supply[FIRST] + word(lane), supply[DRAW]


@inline
def _deal(supply: Words) -> int:
    at = supply[CURSOR] + word(HEADER)
    if at >= word(len(supply)):
        supply[STATUS] = DRY
        return word(_JUNK)
    count(supply, CURSOR, 1)
    return word(supply[at])


@linked("void(u8[::1], i8, i8, i8, u8[::1])")
def fill(supply: Words, first_lane: int, part: int, step: int, out: Words) -> None:
    """The word at one step of one part, for each of a block of lanes."""
    tag = _tag(supply, part * STEPS_IN_A_PART + step)
    stream, key = supply[STREAM], supply[KEY]
    if supply[LAYOUT] == word(RUN):
        philox.fill_run(out, supply[FIRST] + word(first_lane), tag, supply[DRAW], stream, key)
    elif supply[LAYOUT] == word(SCATTERED):
        variates = supply[HEADER + first_lane :]
        draws = variates[(len(supply) - HEADER) >> 1 :]
        philox.fill_scattered(out, variates, tag, draws, stream, key)
    else:
        for lane in range(len(out)):
            out[lane] = _deal(supply)
    count(supply, WORDS, len(out))


@linked("void(u8[::1], i8, i8[::1], i8)")
def look_ahead(supply: Words, first_lane: int, lanes: Integers, part: int) -> None:
    """Make the first words of up to `BATCH` lanes, for `begin` to use."""
    if dealt_in_order(supply):
        return
    variates, draws, tags = scratch(np.uint64), scratch(np.uint64), scratch(np.uint64)
    made = scratch(np.uint64)
    for index in range(len(lanes)):
        variate, draw = _variate_and_draw(supply, first_lane + lanes[index])
        for step in range(_STEPS_AHEAD):
            at = word(index * _STEPS_AHEAD + step)
            variates[at], draws[at] = variate, draw
            tags[at] = _tag(supply, part * STEPS_IN_A_PART + step)
    stream, key = supply[STREAM], supply[KEY]
    # Rounded up to whole vectors, so that no scalar remainder runs. The extra words are unread.
    wanted = (len(lanes) * _STEPS_AHEAD + 15) & ~15
    for at in range(len(lanes) * _STEPS_AHEAD, wanted):
        variates[at] = draws[at] = tags[at] = 0
    for at in range(wanted):
        made[at] = philox.word_of(variates[at], tags[at], draws[at], stream, key)
    for at in range(wanted):
        supply[word(_AHEAD + at)] = made[at]


@inline
def begin(supply: Words, lane: int, part: int, index_in_batch: int) -> None:
    """Turn to one lane of the batch, so that `next_word` reads its part from the start."""
    supply[_STEP] = part * STEPS_IN_A_PART
    supply[_LAST_STEP] = (part + 1) * STEPS_IN_A_PART
    if not dealt_in_order(supply):
        supply[_VARIATE], supply[_LANE_DRAW] = _variate_and_draw(supply, lane)
        supply[_AHEAD_AT] = _AHEAD + index_in_batch * _STEPS_AHEAD
        supply[_AHEAD_END] = _AHEAD + (index_in_batch + 1) * _STEPS_AHEAD


@linked("u8(u8[::1], u8)")
def _later_word(supply: Words, step: int) -> int:
    if step >= supply[_LAST_STEP]:
        if running(supply):
            supply[STATUS] = STUCK
        return word(_JUNK)
    if dealt_in_order(supply):
        return _deal(supply)
    return philox.word_of(
        supply[_VARIATE], _tag(supply, step), supply[_LANE_DRAW], supply[STREAM], supply[KEY]
    )


@inline
def next_word(supply: Words) -> int:
    step, at = supply[_STEP], supply[_AHEAD_AT]
    count(supply, _STEP, 1)
    count(supply, WORDS, 1)
    if at < supply[_AHEAD_END]:
        count(supply, _AHEAD_AT, 1)
        return word(supply[at])
    return _later_word(supply, step)


@inline
def next_uniform(supply: Words) -> float:
    return unit(next_word(supply))


@inline
def flagged_lanes(flags: Bytes, size: int, lanes: Integers) -> int:
    """List the lanes whose flag is 1, and give their number. Eight flags are read at a time."""
    for lane in range(size, (size + 7) & ~7):
        flags[lane] = 0
    eights = as_words(flags)
    found = 0
    for group in range((size + 7) >> 3):
        bits = eights[group]
        while bits:
            lanes[word(found)] = 8 * group + (trailing_zeros(bits) >> 3)
            found += 1
            bits &= bits - word(1)
    return found
