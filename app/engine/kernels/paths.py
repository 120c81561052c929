"""The recurrences that turn noise into paths. Arrays have a row a path and a column a step.

A coefficient has one row or one a path, and one column or one a step.
"""

import math

from app.engine.core.arrays import Doubles, Integers
from app.engine.kernels.compiler import inline, kernel
from app.engine.kernels.elementary import exp
from app.engine.kernels.intrinsics import word

_MATRIX = "f8[:, ::1]"
_MOST_STATES_COUNTED = 8


@inline
def _at(coefficient: Doubles, path: int, step: int) -> float:
    rows, columns = coefficient.shape
    found: float = coefficient[word(min(path, rows - 1)), word(min(step, columns - 1))]
    return found


@kernel(f"void({', '.join([_MATRIX] * 5)})")
def linear_steps(
    paths: Doubles, start: Doubles, factor: Doubles, shift: Doubles, spread: Doubles
) -> None:
    """Replace each normal z by factor * (the value before) + shift + spread * z."""
    is_even = factor.shape[1] == shift.shape[1] == spread.shape[1] == 1
    for path in range(len(paths)):
        x, row = _at(start, path, 0), paths[path]
        if is_even:
            a, b, s = _at(factor, path, 0), _at(shift, path, 0), _at(spread, path, 0)
            for step in range(len(row)):
                row[step] = x = a * x + (b + s * row[step])
        else:
            for step in range(len(row)):
                move = _at(shift, path, step) + _at(spread, path, step) * row[step]
                row[step] = x = _at(factor, path, step) * x + move


@kernel("void(f8[::1])")
def exponentiate(values: Doubles) -> None:
    for index in range(len(values)):
        values[index] = exp(values[index])


@kernel(f"void({', '.join([_MATRIX] * 9)})")
def square_root_steps(
    paths: Doubles,
    normals: Doubles,
    exponentials: Doubles,
    second_normals: Doubles,
    start: Doubles,
    factor: Doubles,
    scale: Doubles,
    weight: Doubles,
    degrees: Doubles,
) -> None:
    """Replace each gamma by `scale` times a chi-squared of noncentrality factor * x / scale.

    `weight` scales the gamma to the central part. The exponentials and the second normals are read
    only for paths of under 1 degree of freedom.
    """
    for path in range(len(paths)):
        x, is_low = _at(start, path, 0), _at(degrees, path, 0) < 1.0
        for step in range(paths.shape[1]):
            c, carried = _at(scale, path, step), _at(factor, path, step) * x
            x = _at(weight, path, step) * paths[path, step]
            noise = math.sqrt(c) * normals[path, step]
            if c == 0.0:
                x += carried
            elif is_low:
                left, other = (
                    carried - 2.0 * c * exponentials[path, step],
                    second_normals[path, step],
                )
                root = noise + math.sqrt(max(left, 0.0))
                x += root * root + c * other * other if left > 0.0 else 0.0
            else:
                root = noise + math.sqrt(carried)
                x += root * root
            paths[path, step] = x


@kernel(f"void({_MATRIX}, {_MATRIX}, f8[::1], f8[::1], {_MATRIX})")
def arma_steps(
    noise: Doubles, predictors: Doubles, spreads: Doubles, ma: Doubles, out: Doubles
) -> None:
    """Turn `noise` into an autoregression, and fill `out`, which is shorter, with its moving sums.

    Row k of `predictors` and item k of `spreads` serve a value that has only k values before it.
    """
    order, lead = len(spreads) - 1, len(ma)
    for path in range(len(noise)):
        y, x = noise[path], out[path]
        for step in range(len(y)):
            known = min(step, order)
            total = spreads[word(known)] * y[step]
            for lag in range(known, 0, -1):
                total += predictors[word(known), word(lag - 1)] * y[word(step - lag)]
            y[step] = total
        for step in range(len(x)):
            x[step] = y[word(step + lead)]
        for lag in range(lead):
            weight = ma[lag]
            for step in range(len(x)):
                x[step] += weight * y[word(step + lead - 1 - lag)]


@kernel(f"void({_MATRIX}, i8[::1], {_MATRIX}, i8[:, ::1])")
def chain_steps(uniforms: Doubles, starts: Integers, cumulative: Doubles, out: Integers) -> None:
    """Each state is the number of the last state's cumulative chances that its uniform reaches."""
    states = cumulative.shape[1]
    for path in range(len(out)):
        state = starts[path]
        for step in range(out.shape[1]):
            u, row = uniforms[path, step], cumulative[word(state)]
            state, span = 0, states
            while span > _MOST_STATES_COUNTED:
                half = span >> 1
                state += half * (row[word(state + half - 1)] <= u)
                span -= half
            first = state
            for other in range(span - 1):
                state += row[word(first + other)] <= u
            out[path, step] = state
