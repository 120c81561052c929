"""Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011), and the layout of its counter.

    key        the seed
    counter 0  the low 32 bits of the pair index: variates 2j and 2j + 1 share a block
    counter 1  its high 20 bits; then 9 bits of step within a draw; then 3 bits of domain
    counter 2  the number of the draw within the variate
    counter 3  the stream

Outputs 0 and 1 are the low and high halves of the even variate's word, and 2 and 3 of the odd's.
"""

from app.engine.core.arrays import Doubles, Words
from app.engine.kernels.compiler import inline, kernel
from app.engine.kernels.elementary import unit
from app.engine.kernels.intrinsics import signed, word
from app.engine.kernels.philox_vectors import KEY_STEPS, MULTIPLIERS, ROUNDS, WIDTH, write_blocks

STEP_SHIFT = 52
DOMAIN_SHIFT = 61
MOST_DRAWS = 2**32
MOST_VARIATES = 2**53

_LOW = 0xFFFFFFFF


@inline
def block(place: int, draw: int, stream: int, key: int) -> tuple[int, int]:
    """The two words of one block. `place` is counters 0 and 1.

    Each 32-bit value sits in a word of its own, so that a vector multiply gives whole products.
    Its upper half may hold junk, which is masked off only where it would matter.
    """
    c0, c1, c2, c3 = place, place >> word(32), draw, stream
    k0, k1 = key, key >> word(32)
    for _ in range(ROUNDS):
        p0 = (c0 & word(_LOW)) * word(MULTIPLIERS[0])
        p1 = (c2 & word(_LOW)) * word(MULTIPLIERS[1])
        c0, c1, c2, c3 = (p1 >> word(32)) ^ c1 ^ k0, p1, (p0 >> word(32)) ^ c3 ^ k1, p0
        k0 += word(KEY_STEPS[0])
        k1 += word(KEY_STEPS[1])
    return (c0 & word(_LOW)) | (c1 << word(32)), (c2 & word(_LOW)) | (c3 << word(32))


@inline
def word_of(variate: int, tag: int, draw: int, stream: int, key: int) -> int:
    """One variate's word. `tag` is the step and the domain, already shifted."""
    even, odd = block((variate >> word(1)) | tag, draw, stream, key)
    return odd if variate & word(1) else even


@inline
def fill_run(out: Words, first: int, tag: int, draw: int, stream: int, key: int) -> None:
    """The words of consecutive variates from `first`."""
    count = len(out)
    lead = min(signed(first & word(1)), count)
    paired = out[lead:]
    place = ((first + word(lead)) >> word(1)) | tag
    while len(paired) >= 2 * WIDTH and place & word(_LOW) < word(2**32 - WIDTH):
        write_blocks(paired, place, draw, stream, key)
        paired, place = paired[2 * WIDTH :], place + word(WIDTH)
    for pair in range(len(paired) >> 1):
        paired[word(2 * pair)], paired[word(2 * pair + 1)] = block(
            place + word(pair), draw, stream, key
        )
    if lead:
        out[0] = word_of(first, tag, draw, stream, key)
    if len(paired) & 1:
        out[count - 1] = word_of(first + word(count - 1), tag, draw, stream, key)


@inline
def fill_scattered(
    out: Words, variates: Words, tag: int, draws: Words, stream: int, key: int
) -> None:
    for lane in range(len(out)):
        out[lane] = word_of(variates[lane], tag, draws[lane], stream, key)


@kernel("void(u8[::1], u8, u8, u8, u8, u8)")
def run_words(out: Words, first: int, tag: int, draw: int, stream: int, key: int) -> None:
    fill_run(out, first, tag, draw, stream, key)


@kernel("void(u8[::1], u8[::1], u8, u8[::1], u8, u8)")
def scattered_words(
    out: Words, variates: Words, tag: int, draws: Words, stream: int, key: int
) -> None:
    fill_scattered(out, variates, tag, draws, stream, key)


@kernel("void(u8[::1], f8[::1])")
def to_units(words: Words, out: Doubles) -> None:
    for lane in range(len(out)):
        out[lane] = unit(words[lane])
