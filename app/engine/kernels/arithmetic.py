"""An interpreter of simple formulas. It takes points a tile at a time, so they stay in cache.

It handles only the ordinary case. Where a step that the result rests on is not finite, or has all
but underflowed, the result is not finite, and is for the caller to work out with more care. So no
instruction turns such an argument into a number.
"""

import math
from typing import Any

import numpy as np
from numba import types

from app.engine.core.arrays import Doubles, Integers, Words
from app.engine.kernels import ordinary_functions as ordinary
from app.engine.kernels.compiler import inline, kernel
from app.engine.kernels.intrinsics import _view, operation, scratch, word

# An instruction is (the index of one of these, its result's register, and three arguments').
# "pow" is the maths library's, which is exact where the result is a double. "power" vectorises.
INSTRUCTIONS = (
    *("+", "-", "*", "/", "<", "<=", "==", "min", "max", "where", "and", "or", "*+"),
    *("copysign", "hypot"),
    *("copy", "not", "negate", "abs", "sqrt", "floor", "ceil", "round"),
    *("exp", "log", "log1p", "expit", "expm1", "sin", "cos", "tan", "ndtri"),
    *("exponential_quantile", "power", "pow"),
)
(
    _ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _LESS, _AT_MOST, _EQUAL, _MIN, _MAX, _WHERE, _AND, _OR,
    _MULTIPLY_ADD, _COPYSIGN, _HYPOT,
    _COPY, _NOT, _NEGATE, _ABS, _SQRT, _FLOOR, _CEIL, _ROUND,
    _EXP, _LOG, _LOG1P, _EXPIT, _EXPM1, _SIN, _COS, _TAN, _NDTRI,
    _EXPONENTIAL_QUANTILE, _POWER, _POW,
) = range(len(INSTRUCTIONS))  # fmt: skip
_TINY = 1e-300
_TILE = 256
# The doubles from one register to the next: not a power of two, so that they share no cache sets.
REGISTER_LENGTH = _TILE + 8


@operation
def _doubles_at(_: Any, address: Any, length: Any) -> Any:
    kind = types.Array(types.float64, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))
        return _view(context, builder, kind, data, arguments[1])

    return kind(types.uint64, types.intp), generate


@inline
def _unless_lost(value: float, a: float, b: float) -> float:
    """`value` if both are finite, and otherwise NaN."""
    return value - ((a - a) + (b - b))


@inline
def _of_two(operation: int, a: Doubles, b: Doubles, c: Doubles, out: Doubles) -> None:
    if operation == _ADD:
        for i in range(len(out)):
            out[i] = a[i] + b[i]
    elif operation == _SUBTRACT:
        for i in range(len(out)):
            out[i] = a[i] - b[i]
    elif operation == _MULTIPLY:
        for i in range(len(out)):
            out[i] = a[i] * b[i]
    elif operation == _MULTIPLY_ADD:
        for i in range(len(out)):
            out[i] = a[i] * b[i] + c[i]
    elif operation == _DIVIDE:
        for i in range(len(out)):
            out[i] = a[i] / b[i] - (b[i] - b[i])
    elif operation == _LESS:
        for i in range(len(out)):
            out[i] = _unless_lost(1.0 if a[i] < b[i] else 0.0, a[i], b[i])
    elif operation == _AT_MOST:
        for i in range(len(out)):
            out[i] = _unless_lost(1.0 if a[i] <= b[i] else 0.0, a[i], b[i])
    elif operation == _EQUAL:
        for i in range(len(out)):
            out[i] = _unless_lost(1.0 if a[i] == b[i] else 0.0, a[i], b[i])
    elif operation == _MIN:
        for i in range(len(out)):
            out[i] = _unless_lost(min(a[i], b[i]), a[i], b[i])
    elif operation == _MAX:
        for i in range(len(out)):
            out[i] = _unless_lost(max(a[i], b[i]), a[i], b[i])
    elif operation == _WHERE:
        for i in range(len(out)):
            chosen, other = b[i], c[i]
            out[i] = (chosen if a[i] != 0.0 else other) - (a[i] - a[i])
    elif operation == _AND:
        for i in range(len(out)):
            out[i] = _unless_lost(1.0 if (a[i] != 0.0) & (b[i] != 0.0) else 0.0, a[i], b[i])
    elif operation == _OR:
        for i in range(len(out)):
            out[i] = _unless_lost(1.0 if (a[i] != 0.0) | (b[i] != 0.0) else 0.0, a[i], b[i])
    elif operation == _COPYSIGN:
        for i in range(len(out)):
            out[i] = np.copysign(a[i], b[i]) - (b[i] - b[i])
    else:
        for i in range(len(out)):
            square = a[i] * a[i] + b[i] * b[i]
            out[i] = np.sqrt(square if square > _TINY else math.nan)


@inline
def _of_one(operation: int, a: Doubles, out: Doubles) -> None:
    if operation == _COPY:
        for i in range(len(out)):
            out[i] = a[i]
    elif operation == _NOT:
        for i in range(len(out)):
            out[i] = (1.0 if a[i] == 0.0 else 0.0) - (a[i] - a[i])
    elif operation == _NEGATE:
        for i in range(len(out)):
            out[i] = -a[i]
    elif operation == _ABS:
        for i in range(len(out)):
            out[i] = abs(a[i])
    elif operation == _SQRT:
        for i in range(len(out)):
            out[i] = np.sqrt(a[i])
    elif operation == _FLOOR:
        for i in range(len(out)):
            out[i] = np.floor(a[i])
    elif operation == _CEIL:
        for i in range(len(out)):
            out[i] = np.ceil(a[i])
    else:
        for i in range(len(out)):
            out[i] = np.rint(a[i])


@inline
def _transcendental(operation: int, a: Doubles, b: Doubles, out: Doubles) -> None:
    if operation == _EXP:
        for i in range(len(out)):
            out[i] = ordinary.exp(a[i], 0.0)
    elif operation == _LOG:
        for i in range(len(out)):
            out[i] = ordinary.log(a[i])
    elif operation == _LOG1P:
        for i in range(len(out)):
            out[i] = ordinary.log1p(a[i])
    elif operation == _EXPIT:
        for i in range(len(out)):
            out[i] = 1.0 / (1.0 + ordinary.exp(-a[i], 0.0))
    elif operation == _EXPM1:
        for i in range(len(out)):
            out[i] = ordinary.expm1(a[i])
    elif operation <= _COS:
        for i in range(len(out)):
            out[i] = ordinary.sin(a[i], operation - _SIN)
    elif operation == _TAN:
        for i in range(len(out)):
            out[i] = ordinary.tan(a[i])
    elif operation == _NDTRI:
        for i in range(len(out)):
            out[i] = ordinary.log(a[i] if a[i] < 0.5 else 1.0 - a[i])
        for i in range(len(out)):
            out[i] = ordinary.ndtri(a[i], out[i])
    elif operation == _EXPONENTIAL_QUANTILE:
        for i in range(len(out)):
            out[i] = ordinary.exponential_quantile(a[i])
    elif operation == _POWER:
        # Two short loops overlap their points better than one long one.
        excesses = scratch(np.float64)
        for i in range(len(out)):
            out[i], excesses[i] = ordinary.log_of_power(a[i], b[i])
        for i in range(len(out)):
            out[i] = ordinary.exp(out[i], excesses[i])
    else:
        for i in range(len(out)):
            value = _unless_lost(math.pow(a[i], b[i]), a[i], b[i])
            out[i] = value if abs(value) > _TINY or a[i] == 0.0 else math.nan


@inline
def _address(register: int, arrays: Words, first_register: int, start: int) -> int:
    if register < len(arrays) and arrays[register]:
        return word(arrays[register] + word(8 * start))
    return first_register + word(8 * REGISTER_LENGTH * register)


@kernel("i8(i8[:, ::1], u8[::1], f8[::1], f8[::1], i8)")
def interpret(code: Integers, arrays: Words, numbers: Doubles, space: Doubles, size: int) -> int:
    """Run `code` at `size` points, and say how many results are not finite.

    A register with an address in `arrays` is the `size` doubles there; register 0 takes the
    results. The others are in `space`, which has room for one to spare, and start with
    `numbers`.
    """
    first = (word(space.ctypes.data) + word(63)) & ~word(63)
    for register in range(len(numbers)):
        filled = _doubles_at(first + word(8 * REGISTER_LENGTH * register), min(size, _TILE))
        for i in range(len(filled)):
            filled[i] = numbers[register]
    doubtful = 0
    for start in range(0, size, _TILE):
        length = min(size - start, _TILE)
        for at in range(len(code)):
            out = _doubles_at(_address(code[at, 1], arrays, first, start), length)
            a = _doubles_at(_address(code[at, 2], arrays, first, start), length)
            b = _doubles_at(_address(code[at, 3], arrays, first, start), length)
            c = _doubles_at(_address(code[at, 4], arrays, first, start), length)
            if code[at, 0] < _COPY:
                _of_two(code[at, 0], a, b, c, out)
            elif code[at, 0] < _EXP:
                _of_one(code[at, 0], a, out)
            else:
                _transcendental(code[at, 0], a, b, out)
        results = _doubles_at(_address(0, arrays, first, start), length)
        for i in range(length):
            doubtful += not abs(results[i]) < math.inf
    return doubtful
