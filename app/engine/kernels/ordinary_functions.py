"""Elementary functions of ordinary arguments, as fast as vector code allows. Others give NaN.

Each is within about 2 units in the last place. They fuse multiplications and additions where the
CPU can, so unlike those of `elementary.py` their last bits may differ between machines.

The polynomials are Chebyshev approximations, lowest power first.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from app.engine.core.arrays import SMALLEST_NORMAL
from app.engine.kernels.compiler import inline
from app.engine.kernels.intrinsics import bits_of_double, double_from_bits, operation, word
from app.engine.kernels.normal_quantile import CENTRE, NEAR_TAIL

# Both constants are in parts, of which all but the last times any count that occurs are exact.
_LN2 = float.fromhex("0x1.62e42feep-1"), 1.9082149292705878161e-10
_HALF_PI = (
    float.fromhex("0x1.921fb544p0"),
    float.fromhex("0x1.0b4611a6p-34"),
    2.0222662487959506e-21,
)
_LARGEST_ANGLE = 1e6
# Past this an exponential is near overflow, or has all but underflowed.
_LARGEST_EXPONENT = 690.0
_SQRT_HALF_BITS, _ONE_BITS, _TWO_TO_52_BITS = 0x3FE6A09E667F3BCD, 0x3FF << 52, 0x433 << 52
_ROUNDER = 1.5 * 2.0**52

# fmt: off
# (2 atanh(s) / s - 2) / s^2, in powers of s^2, for |s| up to 0.1716.
_ATANH = (
    0.666666666666667, 0.3999999999989945, 0.28571428626001427, 0.22222211130560726,
    0.18182889433757515, 0.15331711346672997, 0.14616576421644387,
)
# (e^r - 1 - r) / r^2, for |r| up to ln(2) / 2.
_EXP = (
    0.5000000000000001, 0.16666666666666669, 0.041666666666624136, 0.008333333333330062,
    0.0013888888917209696, 0.00019841269863052506, 2.4801521302201956e-05,
    2.7557268462289495e-06, 2.7620085473630147e-07, 2.510038425571491e-08,
)
# (sin(r) / r - 1) / r^2 and (cos(r) - 1) / r^2, in powers of r^2, for |r| up to pi / 4.
_SIN = (
    -0.16666666666666666, 0.008333333333330946, -0.000198412698367542, 2.7557316100283695e-06,
    -2.5051131372218632e-08, 1.5918095236696272e-10, 0.0,
)
_COS = (
    -0.5, 0.04166666666666664, -0.0013888888888880764, 2.4801587293685802e-05,
    -2.755731556368349e-07, 2.0875886316733245e-09, -1.1367973821512816e-11,
)
# fmt: on


@operation
def fma(_: Any, x: Any, y: Any, z: Any) -> Any:
    """x * y + z, with one rounding where the CPU has an instruction for that."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = arguments[0].type
        form = ir.FunctionType(double, [double] * 3)
        fused = builder.module.declare_intrinsic("llvm.fmuladd", [double], form)
        return builder.call(fused, arguments)

    return types.float64(*[types.float64] * 3), generate


@inline
def _of_degree_six(c: tuple[float, ...], x: float) -> float:
    """By Estrin's scheme, whose short chains of operations suit vector code."""
    square = x * x
    low = fma(fma(c[3], x, c[2]), square, fma(c[1], x, c[0]))
    return float(fma(fma(c[6], square, fma(c[5], x, c[4])), square * square, low))


@inline
def _log_parts(x: float) -> tuple[float, float]:
    """An exact multiple of most of ln 2, and the rest of the logarithm."""
    # x = 2^k (1 + f), with 1 + f between the square roots of 1/2 and 2.
    bits = bits_of_double(x) + word(_ONE_BITS - _SQRT_HALF_BITS)
    k = double_from_bits((bits >> word(52)) | word(_TWO_TO_52_BITS)) - (2.0**52 + 1023)
    f = double_from_bits((bits & word(2**52 - 1)) + word(_SQRT_HALF_BITS)) - 1.0
    # log(1 + f) = 2 atanh(s) with s = f / (2 + f), and 2s = f - sf.
    s = f / (2.0 + f)
    z = s * s
    rest = fma(s, fma(z, _of_degree_six(_ATANH, z), -f), k * _LN2[1]) + f
    return k * _LN2[0], rest if (x >= SMALLEST_NORMAL) & (x < math.inf) else math.nan


@inline
def log(x: float) -> float:
    whole, rest = _log_parts(x)
    return whole + rest


@inline
def log1p(x: float) -> float:
    """The rounding of 1 + x is put back to first order."""
    total = 1.0 + x
    whole, rest = _log_parts(total)
    return whole + (rest + (x - (total - 1.0)) / total)


@inline
def exponential_quantile(u: float) -> float:
    """-log(1 - u), for u from 0 to 1. Unlike `log1p`, it needs no second division."""
    above = 1.0 - u
    whole, rest = _log_parts(above)
    return ((u - (1.0 - above)) - rest) - whole


@inline
def _exp_parts(x: float, excess: float) -> tuple[float, float]:
    """2^k and e^r - 1, where x + excess = k ln 2 + r."""
    rounded = fma(x, 1 / math.log(2), _ROUNDER)
    k = rounded - _ROUNDER
    r = fma(k, -_LN2[0], x) + fma(k, -_LN2[1], excess)
    square = r * r
    high = fma(_EXP[9], square, fma(_EXP[8], r, _EXP[7]))
    series = fma(high, square * square * (square * r), _of_degree_six(_EXP, r))
    power = double_from_bits((bits_of_double(rounded) + word(1023)) << word(52))
    return power if abs(x) < _LARGEST_EXPONENT else math.nan, fma(square, series, r)


@inline
def exp(x: float, excess: float) -> float:
    """e^(x + excess), where `excess` is what rounding took from x."""
    power, rest = _exp_parts(x, excess)
    return float(fma(power, rest, power))


@inline
def expm1(x: float) -> float:
    power, rest = _exp_parts(x, 0.0)
    return float(fma(power, rest, power - 1.0))


@inline
def log_of_power(x: float, y: float) -> tuple[float, float]:
    """y log(x) and its rounding error, which `exp` takes."""
    whole, rest = _log_parts(x)
    total = whole + rest
    product = y * total
    return product, fma(y, (whole - total) + rest, fma(y, total, -product))


@inline
def _falling_powers(c: tuple[float, ...], x: float) -> float:
    square = x * x
    high = fma(fma(c[0], x, c[1]), square, fma(c[2], x, c[3]))
    return float(fma(high, square * square, fma(fma(c[4], x, c[5]), square, fma(c[6], x, c[7]))))


@inline
def ndtri(p: float, log_tail: float) -> float:
    """The normal quantile (Wichura 1988) for tails over e^-25, given log(min(p, 1 - p))."""
    q, r = p - 0.5, np.sqrt(-log_tail) - 1.6
    x, is_central = fma(-q, q, 0.180625), abs(q) <= 0.425
    central, far = q * _falling_powers(CENTRE[0], x), _falling_powers(NEAR_TAIL[0], r)
    below = _falling_powers(CENTRE[1], x), _falling_powers(NEAR_TAIL[1], r)
    above = central if is_central else np.copysign(far, q)
    return above / (below[0] if is_central else below[1]) if log_tail >= -25.0 else math.nan


@inline
def _in_quadrant(x: float) -> tuple[float, float, int]:
    """sin(r), cos(r) and the low bits of k, where x = k pi / 2 + r."""
    rounded = fma(x, 2 / np.pi, _ROUNDER)
    k = rounded - _ROUNDER
    r = fma(k, -_HALF_PI[2], fma(k, -_HALF_PI[1], fma(k, -_HALF_PI[0], x)))
    r = r if abs(x) < _LARGEST_ANGLE else math.nan
    z = r * r
    sine, cosine = fma(r * z, _of_degree_six(_SIN, z), r), fma(z, _of_degree_six(_COS, z), 1.0)
    return sine, cosine, bits_of_double(rounded)


@inline
def sin(x: float, quarter_turns: int) -> float:
    """The sine of x and so many right angles: with one, the cosine of x."""
    sine, cosine, k = _in_quadrant(x)
    k += word(quarter_turns)
    value = cosine if k & word(1) else sine
    return -value if k & word(2) else value


@inline
def tan(x: float) -> float:
    sine, cosine, k = _in_quadrant(x)
    return (-cosine if k & word(1) else sine) / (sine if k & word(1) else cosine)
