"""Numbers as decimal text, for kernels. The text is the same as orjson's, byte for byte.

A double gets the fewest digits that read back as itself, and of those the closest. They are found
by the Schubfach method (Giulietti 2020). Each text goes in a slot of its own, so that the
processor need not learn one number's length before it starts on the next.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from app.engine.core.arrays import Bytes, Integers, Words
from app.engine.kernels.compiler import inline
from app.engine.kernels.intrinsics import (
    BLOCK,
    high_product,
    operation,
    scratch,
    signed,
    trailing_zeros,
    word,
)

# Writers may leave scraps this far past the end of their text.
STRIDE = 32
# The longest text, as in -2.2250738585072014e-308.
SLOT = 24

_LEAST_POWER, _GREATEST_POWER = -292, 324
# In fixed point, with 32 bits of fraction: exact enough to give the floors for any double.
_LOG10_OF_2 = round(math.log10(2) * 2**32)
_LOG10_OF_THREE_QUARTERS = round(math.log10(0.75) * 2**32)
_LOG2_OF_10 = round(math.log2(10) * 2**32)

_ZEROS, _NULL = (int.from_bytes(text, "little") for text in (b"00000000", b"null"))
_ZERO, _POINT, _MINUS, _PLUS, _E = b"0.-+e"


def _leading_bits(power: int) -> int:
    """The first 128 bits of 10^power, rounded up."""
    shift = 127 - (power * _LOG2_OF_10 >> 32)
    numerator: int = 10 ** max(power, 0) << max(shift, 0)
    denominator: int = 10 ** max(-power, 0) << max(-shift, 0)
    return -(-numerator // denominator)


_POWERS_OF_TEN: Words = np.array(
    [divmod(_leading_bits(power), 2**64) for power in range(_LEAST_POWER, _GREATEST_POWER + 1)],
    np.uint64,
).reshape(-1)


def _address(context: Any, builder: Any, kind: Any, place: Any, item: Any) -> Any:
    array, index = place
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), item.as_pointer())


@operation
def copy_stride(_: Any, source: Any, start: Any, target: Any, at: Any) -> Any:
    """Copy `STRIDE` bytes in one move. The two places may overlap."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.IntType(8), STRIDE)
        moved = builder.load(_address(context, builder, source, arguments[:2], vector), align=1)
        builder.store(moved, _address(context, builder, target, arguments[2:], vector), align=1)

    return types.void(source, types.int64, target, types.int64), generate


@operation
def put_eight(_: Any, target: Any, at: Any, characters: Any) -> Any:
    """Store the eight bytes of a word, the lowest first."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = _address(context, builder, target, arguments[:2], ir.IntType(64))
        builder.store(arguments[2], place, align=1)

    return types.void(target, types.int64, types.uint64), generate


@operation
def _put_sixteen(_: Any, target: Any, at: Any, upper: Any, lower: Any) -> Any:
    """Store two numbers below 10^8 as 16 digits. Gives how many come before the final zeros."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def lanes(bits: int, value: int) -> Any:
            return ir.Constant(
                ir.VectorType(ir.IntType(bits), 128 // bits), [value] * (128 // bits)
            )

        def split(parts: Any, quotients: Any, bits: int, divisor: int) -> Any:
            """Each lane's quotient in its lower half, and its remainder in the upper."""
            remainders = builder.sub(parts, builder.mul(quotients, lanes(bits, divisor)))
            halves = builder.or_(quotients, builder.shl(remainders, lanes(bits, bits // 2)))
            return builder.bitcast(halves, lanes(bits // 2, 0).type)

        def divided(parts: Any, divisor: int) -> Any:
            narrow = builder.bitcast(parts, lanes(16, 0).type)
            return builder.bitcast(builder.udiv(narrow, lanes(16, divisor)), parts.type)

        eights = lanes(64, 0)
        for lane, number in enumerate(arguments[2:]):
            eights = builder.insert_element(eights, number, ir.IntType(32)(lane))
        eights = builder.and_(eights, lanes(64, 2**32 - 1))
        scaled = builder.mul(eights, lanes(64, 2**40 // 10_000 + 1))
        fours = split(eights, builder.lshr(scaled, lanes(64, 40)), 64, 10_000)
        twos = split(fours, divided(fours, 100), 32, 100)
        digits = split(twos, divided(twos, 10), 16, 10)
        place = _address(context, builder, target, arguments[:2], digits.type)
        builder.store(builder.or_(digits, lanes(8, _ZERO)), place, align=1)
        nonzero = builder.bitcast(builder.icmp_signed(">", digits, lanes(8, 0)), ir.IntType(16))
        wide = ir.IntType(64)
        return builder.sub(wide(64), builder.ctlz(builder.zext(nonzero, wide), ir.IntType(1)(0)))

    return types.int64(target, types.int64, types.uint64, types.uint64), generate


@operation
def _either(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """Choose between words with no branch: the digits of random numbers can't be predicted."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return types.uint64(types.boolean, types.uint64, types.uint64), generate


@inline
def _scaled(high: int, low: int, factor: int) -> int:
    """The top word of a 128-bit number times a word, made odd if a fraction was cut off."""
    carried = high_product(low, factor)
    fraction = high * factor + carried
    whole: int = high_product(high, factor) + word(fraction < carried)
    # Rounding the power of ten up adds at most 1 to the fraction of a whole product.
    return whole | word(fraction > word(1))


@inline
def _shortest(magnitude: int) -> tuple[int, int]:
    """(d, k) such that d 10^k is the shortest decimal that rounds to the double with these bits."""
    biased, fraction = signed(magnitude >> word(52)), magnitude & word(2**52 - 1)
    significand = fraction | word(biased > 0) << word(52)
    exponent = max(biased, 1) - 1075
    # Below a power of two, doubles are twice as close.
    lopsided = (fraction == word(0)) & (biased > 1)
    # In units of 10^k, the interval that rounds to the double is from 1 to under 10 wide.
    k = (exponent * _LOG10_OF_2 + lopsided * _LOG10_OF_THREE_QUARTERS) >> 32
    shift = word(exponent + (-k * _LOG2_OF_10 >> 32) + 1)
    entry = word(2 * (-k - _LEAST_POWER))
    high, low = _POWERS_OF_TEN[entry], _POWERS_OF_TEN[entry + word(1)]
    # These three count quarters of that unit. The ends belong only to an even significand.
    quarters, odd = significand << word(2), significand & word(1)
    value = _scaled(high, low, quarters << shift)
    lower = _scaled(high, low, (quarters - word(2) + word(lopsided)) << shift) + odd
    upper = _scaled(high, low, (quarters + word(2)) << shift) - odd
    # So the interval holds at most one multiple of ten, and at least one whole number.
    tens = upper // word(40)
    below = value >> word(2)
    nearest = (value + word(1) + (below & word(1))) >> word(2)
    inside = nearest + word(nearest << word(2) < lower)
    return _either(tens * word(40) >= lower, tens * word(10), inside), k


@inline
def _eight_digits(number: int) -> int:
    """The digits of a number below 10^8, one a byte, with the first in the lowest byte."""
    # Each step divides all the parts of the word at once, by multiplying with a reciprocal.
    upper = number * word(2**40 // 10_000 + 1) >> word(40)
    fours = upper | (number - upper * word(10_000)) << word(32)
    upper = fours * word(2**20 // 100 + 1) >> word(20) & word(0x7F_0000_007F)
    twos = upper | (fours - upper * word(100)) << word(16)
    upper = twos * word(2**10 // 10 + 1) >> word(10) & word(0x000F_000F_000F_000F)
    return upper | (twos - upper * word(10)) << word(8)


@inline
def _write_short(out: Bytes, at: int, number: int) -> int:
    """Write a whole number below 10^8."""
    digits = _eight_digits(number)
    zeros: int = trailing_zeros(digits | word(2**56)) >> 3
    put_eight(out, at, (digits | word(_ZEROS)) >> word(8 * zeros))
    return at + 8 - zeros


@inline
def _write_integer(out: Bytes, at: int, number: int) -> int:
    out[word(at)] = _MINUS
    at += number < 0
    magnitude = _either(number < 0, word(0) - word(number), word(number))
    if magnitude < word(10**8):
        return _write_short(out, at, magnitude)
    upper = magnitude // word(10**8)
    if upper < word(10**8):
        at = _write_short(out, at, upper)
        put_eight(out, at, _eight_digits(magnitude % word(10**8)) | word(_ZEROS))
        return at + 8
    at = _write_short(out, at, upper // word(10**8))
    _put_sixteen(out, at, upper % word(10**8), magnitude % word(10**8))
    return at + 16


@inline
def _write_double(out: Bytes, at: int, bits: int, number: int, k: int) -> int:
    """Write the double with these bits, whose magnitude is number 10^k, and give the new end."""
    magnitude = bits & word(2**63 - 1)
    if magnitude >= word(0x7FF << 52):
        put_eight(out, at, word(_NULL))
        return at + 4
    out[word(at)] = _MINUS
    at += signed(bits >> word(63))
    put_eight(out, at, word(_ZEROS))
    if magnitude == word(0):
        out[word(at + 1)] = _POINT
        return at + 3

    # Brought to 17 digits, of which `whole` stand before the point.
    short = number < word(10**16)
    number, whole = _either(short, number * word(10), number), k + 17 - short
    while number < word(10**16):
        number, whole = number * word(10), whole - 1
    first, upper = number // word(10**16), number // word(10**8)
    middle, last = upper - first * word(10**8), number - upper * word(10**8)
    if 1 < whole <= 16:
        out[word(at)] = first + word(_ZERO)
        count: int = 1 + _put_sixteen(out, at + 1, middle, last)
        copy_stride(out, at + whole, out, at + whole + 1)
        out[word(at + whole)] = _POINT
        return at + max(count, whole + 1) + 1

    # The point follows one character, as in 1.25, 0.00125 and 1.25e-7.
    plain = word(1 - whole) <= word(5)
    zeros = signed(_either(plain, word(1 - whole), word(0)))
    out[word(at + zeros + 1)] = first + word(_ZERO)
    count = 1 + _put_sixteen(out, at + zeros + 2, middle, last)
    out[word(at)] = _either(zeros > 0, word(0), first) + word(_ZERO)
    out[word(at + 1)] = _POINT
    if plain:
        return at + max(zeros + count, 2) + 1
    at += count + (count > 1)
    out[word(at)] = _E
    out[word(at + 1)] = _PLUS if whole > 0 else _MINUS
    return _write_short(out, at + 2, word(abs(whole - 1)))


@inline
def write_doubles(bits: Integers, start: int, stop: int, slots: Bytes, lengths: Bytes) -> None:
    """Write each double from `start` to `stop` in the slot of the same index."""
    numbers, powers = scratch(np.uint64), scratch(np.int64)
    for first in range(start, stop, BLOCK):
        count = min(BLOCK, stop - first)
        # Two short loops overlap their rounds far better than one long one.
        for j in range(count):
            numbers[j], powers[j] = _shortest(word(bits[word(first + j)]) & word(2**63 - 1))
        for j in range(count):
            at, index = (first + j) * SLOT, word(first + j)
            lengths[index] = _write_double(slots, at, word(bits[index]), numbers[j], powers[j]) - at


@inline
def write_integers(numbers: Integers, start: int, stop: int, slots: Bytes, lengths: Bytes) -> None:
    for index in range(start, stop):
        at = index * SLOT
        lengths[word(index)] = _write_integer(slots, at, numbers[word(index)]) - at
