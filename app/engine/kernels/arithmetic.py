"""An interpreter of simple formulas. It takes points a tile at a time, so they stay in cache.

It handles only the ordinary case. A point at which any step is not finite, or has all but
underflowed, comes out as NaN, for the caller to work out with more care.
"""

import math

import numpy as np

from app.engine.core.arrays import Doubles, Integers
from app.engine.kernels.compiler import inline, kernel
from app.engine.kernels.elementary import exp, log, log1p
from app.engine.kernels.intrinsics import BLOCK, scratch

# An instruction is (the index of one of these, its result's register, and three arguments').
INSTRUCTIONS = (
    *("variable", "+", "-", "*", "/", "<", "<=", "==", "min", "max", "where", "and", "or"),
    *("not", "negate", "abs", "sqrt", "floor", "ceil", "round"),
    *("exp", "log", "log1p", "expit", "expm1", "sin", "cos", "pow"),
)
(
    _VARIABLE, _ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _LESS, _AT_MOST, _EQUAL, _MIN, _MAX, _WHERE,
    _AND, _OR, _NOT, _NEGATE, _ABS, _SQRT, _FLOOR, _CEIL, _ROUND,
    _EXP, _LOG, _LOG1P, _EXPIT, _EXPM1, _SIN, _COS, _POW,
) = range(len(INSTRUCTIONS))  # fmt: skip
_TINY = 1e-300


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
    elif operation == _DIVIDE:
        for i in range(len(out)):
            out[i] = a[i] / b[i]
    elif operation == _LESS:
        for i in range(len(out)):
            out[i] = a[i] < b[i]
    elif operation == _AT_MOST:
        for i in range(len(out)):
            out[i] = a[i] <= b[i]
    elif operation == _EQUAL:
        for i in range(len(out)):
            out[i] = a[i] == b[i]
    elif operation == _MIN:
        for i in range(len(out)):
            out[i] = min(a[i], b[i])
    elif operation == _MAX:
        for i in range(len(out)):
            out[i] = max(a[i], b[i])
    elif operation == _WHERE:
        for i in range(len(out)):
            chosen, other = b[i], c[i]
            out[i] = chosen if a[i] != 0.0 else other
    elif operation == _AND:
        for i in range(len(out)):
            out[i] = (a[i] != 0.0) & (b[i] != 0.0)
    else:
        for i in range(len(out)):
            out[i] = (a[i] != 0.0) | (b[i] != 0.0)


@inline
def _of_one(operation: int, a: Doubles, out: Doubles) -> None:
    if operation == _NOT:
        for i in range(len(out)):
            out[i] = a[i] == 0.0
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
            value = exp(a[i])
            out[i] = value if value > _TINY else math.nan
    elif operation == _LOG:
        for i in range(len(out)):
            out[i] = log(a[i])
    elif operation == _LOG1P:
        for i in range(len(out)):
            out[i] = log1p(a[i])
    elif operation == _EXPIT:
        for i in range(len(out)):
            value = 1.0 / (1.0 + exp(-a[i]))
            out[i] = value if value > _TINY else math.nan
    else:
        for i in range(len(out)):
            if operation == _POW:
                value = math.pow(a[i], b[i])
                out[i] = value if abs(value) > _TINY or a[i] == 0.0 else math.nan
            elif operation == _EXPM1:
                out[i] = math.expm1(a[i])
            else:
                out[i] = math.sin(a[i]) if operation == _SIN else math.cos(a[i])


@kernel("i8(i8[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1])")
def interpret(code: Integers, registers: Doubles, inputs: Doubles, results: Doubles) -> int:
    """Fill `results`, and say how many are NaN. Constants are already in their registers."""
    doubts, doubtful = scratch(np.float64), 0
    for start in range(0, len(results), BLOCK):
        tile = results[start : start + BLOCK]
        for i in range(len(tile)):
            doubts[i] = 0.0
        for at in range(len(code)):
            operation, out = code[at, 0], registers[code[at, 1]][: len(tile)]
            if operation == _VARIABLE:
                given = inputs[code[at, 2]][start:]
                for i in range(len(out)):
                    out[i] = given[i]
            else:
                a, b, c = registers[code[at, 2]], registers[code[at, 3]], registers[code[at, 4]]
                if operation < _NOT:
                    _of_two(operation, a, b, c, out)
                elif operation < _EXP:
                    _of_one(operation, a, out)
                else:
                    _transcendental(operation, a, b, out)
            for i in range(len(out)):
                doubts[i] += out[i] - out[i]
        last = registers[code[len(code) - 1, 1]]
        for i in range(len(tile)):
            tile[i] = last[i] - doubts[i]
            doubtful += doubts[i] != 0.0
    return doubtful
