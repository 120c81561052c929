"""How a kernel reads its lanes' random words, from any generator, and counts its cost.

A kernel's `rng` is one array: a header, then a body. For a run of Philox lanes the body is empty;
for scattered ones it holds their variate indices and then their draw numbers; for a sequential
generator it is a pool of words, used in order.

A kernel takes one draw of each Philox lane, however many trials it needs. The draw has four parts
of 128 steps, so that the two gammas of a beta, say, never disturb each other.
"""

import numpy as np

from app.engine.core.arrays import Bytes, Integers, Words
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
def count(rng: Words, counter: int, amount: int) -> None:
    rng[counter] += word(amount)


@inline
def running(rng: Words) -> bool:
    """False once a lane has passed its cap or the pool is dry. Every rejection loop checks it."""
    return bool(rng[STATUS] == word(RUNNING))


@inline
def dealt_in_order(rng: Words) -> bool:
    return bool(rng[LAYOUT] == word(POOL))


@inline
def _tag(rng: Words, step: int) -> int:
    tag: int = rng[DOMAIN] | (word(step) << word(philox.STEP_SHIFT))
    return tag


@inline
def _variate_and_draw(rng: Words, lane: int) -> tuple[int, int]:
    if rng[LAYOUT] == word(SCATTERED):
        lanes = (len(rng) - HEADER) >> 1
        return rng[word(HEADER + lane)], rng[word(HEADER + lanes + lane)]
    return rng[FIRST] + word(lane), rng[DRAW]


@inline
def _deal(rng: Words) -> int:
    at = rng[CURSOR] + word(HEADER)
    if at >= word(len(rng)):
        rng[STATUS] = DRY
        return word(_JUNK)
    count(rng, CURSOR, 1)
    return word(rng[at])


@linked("void(u8[::1], i8, i8, i8, u8[::1])")
def fill(rng: Words, first_lane: int, part: int, step: int, out: Words) -> None:
    """The word at one step of one part, for each of a block of lanes."""
    tag = _tag(rng, part * STEPS_IN_A_PART + step)
    stream, key = rng[STREAM], rng[KEY]
    if rng[LAYOUT] == word(RUN):
        philox.fill_run(out, rng[FIRST] + word(first_lane), tag, rng[DRAW], stream, key)
    elif rng[LAYOUT] == word(SCATTERED):
        variates = rng[HEADER + first_lane :]
        draws = variates[(len(rng) - HEADER) >> 1 :]
        philox.fill_scattered(out, variates, tag, draws, stream, key)
    else:
        for lane in range(len(out)):
            out[lane] = _deal(rng)
    count(rng, WORDS, len(out))


@linked("void(u8[::1], i8, i8[::1], i8)")
def look_ahead(rng: Words, first_lane: int, lanes: Integers, part: int) -> None:
    """Make the first words of up to `BATCH` lanes, for `begin` to use."""
    if dealt_in_order(rng):
        return
    variates, draws, tags = scratch(np.uint64), scratch(np.uint64), scratch(np.uint64)
    made = scratch(np.uint64)
    for index in range(len(lanes)):
        variate, draw = _variate_and_draw(rng, first_lane + lanes[index])
        for step in range(_STEPS_AHEAD):
            at = word(index * _STEPS_AHEAD + step)
            variates[at], draws[at] = variate, draw
            tags[at] = _tag(rng, part * STEPS_IN_A_PART + step)
    stream, key = rng[STREAM], rng[KEY]
    # Rounded up to whole vectors, so that no scalar remainder runs. The extra words are unread.
    wanted = (len(lanes) * _STEPS_AHEAD + 15) & ~15
    for at in range(len(lanes) * _STEPS_AHEAD, wanted):
        variates[at] = draws[at] = tags[at] = 0
    for at in range(wanted):
        made[at] = philox.word_of(variates[at], tags[at], draws[at], stream, key)
    for at in range(wanted):
        rng[word(_AHEAD + at)] = made[at]


@inline
def begin(rng: Words, lane: int, part: int, index_in_batch: int) -> None:
    """Turn to one lane of the batch, so that `next_word` reads its part from the start."""
    rng[_STEP] = part * STEPS_IN_A_PART
    rng[_LAST_STEP] = (part + 1) * STEPS_IN_A_PART
    if not dealt_in_order(rng):
        rng[_VARIATE], rng[_LANE_DRAW] = _variate_and_draw(rng, lane)
        rng[_AHEAD_AT] = _AHEAD + index_in_batch * _STEPS_AHEAD
        rng[_AHEAD_END] = _AHEAD + (index_in_batch + 1) * _STEPS_AHEAD


@linked("u8(u8[::1], u8)")
def _later_word(rng: Words, step: int) -> int:
    if step >= rng[_LAST_STEP]:
        if running(rng):
            rng[STATUS] = STUCK
        return word(_JUNK)
    if dealt_in_order(rng):
        return _deal(rng)
    return philox.word_of(rng[_VARIATE], _tag(rng, step), rng[_LANE_DRAW], rng[STREAM], rng[KEY])


@inline
def next_word(rng: Words) -> int:
    step, at = rng[_STEP], rng[_AHEAD_AT]
    count(rng, _STEP, 1)
    count(rng, WORDS, 1)
    if at < rng[_AHEAD_END]:
        count(rng, _AHEAD_AT, 1)
        return word(rng[at])
    return _later_word(rng, step)


@inline
def next_uniform(rng: Words) -> float:
    return unit(next_word(rng))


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
