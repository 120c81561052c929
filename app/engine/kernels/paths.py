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
_PATHS_IN_STEP = 4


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
    spread: Doubles,
    weight: Doubles,
    degrees: Doubles,
) -> None:
    """Replace each gamma by spread^2 times a chi-squared of noncentrality factor * x / spread^2.

    `weight` scales the gamma to the central part. The exponentials and the second normals are read
    only for paths of under 1 degree of freedom.
    """
    # A few paths go in step, so that their square roots overlap.
    for first in range(0, len(paths), _PATHS_IN_STEP):
        for step in range(paths.shape[1]):
            for index in range(first, min(first + _PATHS_IN_STEP, len(paths))):
                path = word(index)
                before = paths[path, word(step - 1)] if step else _at(start, index, 0)
                root_scale, carried = _at(spread, index, step), _at(factor, index, step) * before
                other = 0.0
                if _at(degrees, index, 0) < 1.0:
                    carried -= 2.0 * root_scale * root_scale * exponentials[path, step]
                    root_scale *= carried > 0.0
                    carried, other = max(carried, 0.0), root_scale * second_normals[path, step]
                root = root_scale * normals[path, step] + math.sqrt(carried)
                extra = root * root + other * other if root_scale > 0.0 else carried
                paths[path, step] = _at(weight, index, step) * paths[path, step] + extra


@kernel(f"void({_MATRIX}, f8[:, :, ::1], {_MATRIX}, {_MATRIX}, {_MATRIX})")
def arma_steps(
    noise: Doubles, predictors: Doubles, spreads: Doubles, ma: Doubles, out: Doubles
) -> None:
    """Turn `noise` into an autoregression, and fill `out`, which is shorter, with its moving sums.

    A path's row k of `predictors` and item k of `spreads` serve a value with only k before it.
    """
    order, lead = spreads.shape[1] - 1, ma.shape[1]
    for path in range(len(noise)):
        y, x, own = noise[path], out[path], word(min(path, len(spreads) - 1))
        for step in range(min(order, len(y))):
            total = spreads[own, step] * y[step]
            for lag in range(step):
                total += predictors[own, step, lag] * y[word(step - 1 - lag)]
            y[step] = total
        if 0 < order < len(y):
            # The last two values stay in registers, since the next one waits for them.
            weights, last = predictors[own, order], y[order - 1]
            older, second = (y[order - 2], weights[1]) if order > 1 else (0.0, 0.0)
            first = weights[0]
            for step in range(order, len(y)):
                total = y[word(step)]
                for lag in range(2, order):
                    total += weights[word(lag)] * y[word(step - 1 - lag)]
                older, last = last, (total + second * older) + first * last
                y[word(step)] = last
        for step in range(len(x)):
            x[step] = y[word(step + lead)]
        for lag in range(lead):
            weight, lagged = _at(ma, path, lag), y[lead - 1 - lag :]
            for step in range(len(x)):
                x[step] += weight * lagged[step]


@kernel(f"void({_MATRIX}, f8[:, :, ::1], i8[:, ::1])")
def chain_steps(uniforms: Doubles, cumulative: Doubles, out: Integers) -> None:
    """Each state is the number of the last state's cumulative chances that its uniform reaches.

    There is one matrix, or one a path. Its extra last row serves the first step.
    """
    states = cumulative.shape[2]
    for path in range(len(out)):
        state, own = states, word(min(path, len(cumulative) - 1))
        for step in range(out.shape[1]):
            u, row = uniforms[path, step], cumulative[own, word(state)]
            state, span = 0, states
            while span > _MOST_STATES_COUNTED:
                half = span >> 1
                state += half * (row[word(state + half - 1)] <= u)
                span -= half
            first = state
            for other in range(span - 1):
                state += row[word(first + other)] <= u
            out[path, step] = state
