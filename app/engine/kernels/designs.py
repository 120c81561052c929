"""The points of the Latin hypercube and Sobol designs."""

import numpy as np

from app.engine.core.arrays import Doubles, Integers, Words
from app.engine.kernels.compiler import inline, kernel
from app.engine.kernels.elementary import unit
from app.engine.kernels.intrinsics import high_product, scratch, signed, trailing_zeros, word

SOBOL_BITS = 30
_ROUNDS = 8
# A Feistel network on fewer bits than this mixes poorly.
_FEWEST_BITS = 8
_GOLDEN = 0x9E3779B97F4A7C15


@inline
def _mixed(bits: int) -> int:
    """The finaliser of SplitMix64 (Steele, Lea and Flood 2014)."""
    bits = (bits ^ (bits >> word(30))) * word(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> word(27))) * word(0x94D049BB133111EB)
    return bits ^ (bits >> word(31))


@inline
def _permuted(index: int, key: int, low_bits: int, high_bits: int) -> int:
    """A Feistel network: for each key, a permutation of the numbers of this many bits."""
    low, high = index & ((word(1) << low_bits) - word(1)), index >> low_bits
    for _ in range(_ROUNDS // 2):
        key += word(_GOLDEN)
        high ^= _mixed(key ^ low) >> (word(64) - high_bits)
        key += word(_GOLDEN)
        low ^= _mixed(key ^ high) >> (word(64) - low_bits)
    return (high << low_bits) | low


@kernel("void(u8[::1], u8[::1], u8, u8, i8[:, ::1])")
def strata(keys: Words, turns: Words, n: int, first: int, out: Integers) -> None:
    """For each dimension, places `first`, `first + 1`, ... of a permutation of 0 to n - 1.

    It is applied again to whatever lands past n (Black and Rogaway 2002), and then turned by a
    uniform amount, which makes each place exactly uniform however good the permutation is.
    """
    bits = _FEWEST_BITS
    while word(1) << word(bits) < n:
        bits += 1
    low_bits, high_bits = word(bits // 2), word(bits - bits // 2)
    for dimension in range(out.shape[0]):
        key, turn, row = keys[dimension], high_product(turns[dimension], n), out[dimension]
        for lane in range(len(row)):
            row[lane] = signed(_permuted(first + word(lane), key, low_bits, high_bits))
        for lane in range(len(row)):
            place = word(row[lane])
            # The cycle leads back to where it began, which is below n, so this ends.
            while place >= n:
                place = _permuted(place, key, low_bits, high_bits)
            place += turn
            row[lane] = signed(place - n if place >= n else place)


@kernel("void(u8[:, ::1], u8[:, ::1], u8, f8[:, ::1])")
def scrambled_sobol(directions: Words, randoms: Words, first: int, out: Doubles) -> None:
    """Points `first`, `first + 1`, ... in Gray-code order, under Matoušek's (1998) scramble.

    A row of `randoms` gives the columns of a lower-triangular matrix, and then a digital shift.
    """
    scrambled = scratch(np.uint64)
    last = first + word(out.shape[1])
    for dimension in range(out.shape[0]):
        point, gray = randoms[dimension, SOBOL_BITS], first ^ (first >> word(1))
        for bit in range(SOBOL_BITS):
            direction = word(0)
            for digit in range(bit + 1 if last >> word(bit) else 0):
                if (directions[dimension, bit] >> word(SOBOL_BITS - 1 - digit)) & word(1):
                    direction ^= (randoms[dimension, digit] | word(1 << 63)) >> word(digit)
            scrambled[bit] = direction
            if (gray >> word(bit)) & word(1):
                point ^= direction
        for lane in range(out.shape[1]):
            if lane:
                point ^= scrambled[trailing_zeros(first + word(lane))]
            out[dimension, lane] = unit(point)
