"""Logarithm and exponential from arithmetic alone.

Unlike calls to a maths library these vectorise, and give the same bits on every machine. Each is
within 2 units in the last place.
"""

import math

from app.engine.core.arrays import SMALLEST_NORMAL
from app.engine.kernels.compiler import inline
from app.engine.kernels.intrinsics import bits_of_double, double_from_bits, word

# ln 2 in two parts, of which the first times any exponent is exact.
_LN2_HIGH = float.fromhex("0x1.62e42feep-1")
_LN2_LOW = 1.9082149292705878161e-10
_LOG2_E = 1.4426950408889634
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_ONE_BITS = 0x3FF0000000000000
_MANTISSA = 2**52 - 1
_TWO_TO_52_BITS = 0x4330000000000000
_ROUNDER = 1.5 * 2.0**52
_SUBNORMAL_LIFT = 2.0**54


@inline
def unit(bits: int) -> float:
    """A uniform from a word's top 52 bits: the middle of one of 2^52 cells, so never 0 or 1."""
    one_to_two: float = double_from_bits((bits >> word(12)) | word(_ONE_BITS))
    return one_to_two - (1.0 - 2.0**-53)


@inline
def _halves(x: float) -> tuple[float, float]:
    spread = x * (2.0**27 + 1.0)
    high = spread - (spread - x)
    return high, x - high


@inline
def product_error(x: float, y: float) -> float:
    """What rounding takes from x * y (Dekker 1971), for factors far from overflow."""
    (x_high, x_low), (y_high, y_low) = _halves(x), _halves(y)
    return ((x_high * y_high - x * y) + x_high * y_low + x_low * y_high) + x_low * y_low


@inline
def atanh_excess(z: float) -> float:
    """atanh(s)/s - 1 at z = s^2, by its series; for |s| up to 0.172."""
    z2 = z * z
    odd = 1 / 3 + z2 * (1 / 7 + z2 * (1 / 11 + z2 * (1 / 15 + z2 * (1 / 19))))
    even = 1 / 5 + z2 * (1 / 9 + z2 * (1 / 13 + z2 * (1 / 17 + z2 * (1 / 21))))
    return z * odd + z2 * even


@inline
def log(x: float) -> float:
    """The logarithm of a finite x >= 0."""
    tiny = x < SMALLEST_NORMAL
    lifted = x * _SUBNORMAL_LIFT if tiny else x
    # x = 2^k (1 + f), with 1 + f between the square roots of 1/2 and 2.
    bits = bits_of_double(lifted) + word(_ONE_BITS - _SQRT_HALF_BITS)
    k = double_from_bits((bits >> word(52)) | word(_TWO_TO_52_BITS)) - (2.0**52 + 1023)
    k = k - 54.0 if tiny else k
    f = double_from_bits((bits & word(_MANTISSA)) + word(_SQRT_HALF_BITS)) - 1.0
    # log(1 + f) = 2 atanh(s) with s = f / (2 + f), and 2s = f - sf.
    s = f / (2.0 + f)
    result: float = k * _LN2_HIGH + (f - (s * (f - 2.0 * atanh_excess(s * s)) - k * _LN2_LOW))
    return result if x > 0.0 else -math.inf


@inline
def log1p(x: float) -> float:
    """log(1 + x) for x > -1: the rounding of the sum is put back to first order."""
    total = 1.0 + x
    return log(total) + (x - (total - 1.0)) / total


@inline
def _power_of_two(rounded: float) -> float:
    """2^k, from k + `_ROUNDER`, whose low bits hold k."""
    power: float = double_from_bits((bits_of_double(rounded) + word(1023)) << word(52))
    return power


@inline
def exp(x: float) -> float:
    """The exponential of any x but NaN."""
    x = -760.0 if x < -760.0 else x
    x = 720.0 if x > 720.0 else x
    k = (x * _LOG2_E + _ROUNDER) - _ROUNDER
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    r2 = r * r
    even = 1 / 40320 + r2 * (1 / 3628800 + r2 * (1 / 479001600))
    even = 1 / 2 + r2 * (1 / 24 + r2 * (1 / 720 + r2 * even))
    odd = 1 / 362880 + r2 * (1 / 39916800 + r2 * (1 / 6227020800))
    odd = 1 / 6 + r2 * (1 / 120 + r2 * (1 / 5040 + r2 * odd))
    # The power of two goes on in halves, so that subnormal results and overflow come out right.
    half = 0.5 * k + _ROUNDER
    rest = (k - (half - _ROUNDER)) + _ROUNDER
    return (1.0 + (r + r2 * (even + r * odd))) * _power_of_two(half) * _power_of_two(rest)
