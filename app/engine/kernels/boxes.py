"""Points in boxes under exponential envelopes, and the elementary functions on whole arrays."""

import math
from typing import Any

import numpy as np

from app.engine.core.arrays import Doubles, Integers
from app.engine.kernels import elementary
from app.engine.kernels.compiler import kernel

_EXP, _LOG, _LOG1P, _SOFTPLUS = range(4)


@kernel("void(i8, f8[::1], f8[::1])")
def _apply(function: int, x: Doubles, out: Doubles) -> None:
    if function == _EXP:
        for i in range(len(x)):
            value = elementary.exp(x[i])
            out[i] = value if x[i] == x[i] else math.nan
    elif function == _LOG:
        for i in range(len(x)):
            value = elementary.log(x[i]) if x[i] < math.inf else x[i]
            out[i] = value if x[i] >= 0.0 else math.nan
    elif function == _LOG1P:
        for i in range(len(x)):
            value = elementary.log1p(x[i]) if x[i] < math.inf else x[i]
            edge = -math.inf if x[i] == -1.0 else math.nan
            out[i] = value if x[i] > -1.0 else edge
    else:
        for i in range(len(x)):
            # Subnormal numbers are slow, and no sum of logarithms feels them.
            small = elementary.exp(-min(abs(x[i]), 200.0))
            value = max(x[i], 0.0) + (elementary.log1p(small) if x[i] > -200.0 else 0.0)
            out[i] = value if x[i] == x[i] else math.nan


def _on_array(function: int, x: Any) -> Doubles:
    flat = np.require(x, np.float64, ["C", "W"]).reshape(-1)
    out = np.empty(len(flat))
    _apply(function, flat, out)
    return out.reshape(np.shape(x))


def exp(x: Any) -> Doubles:
    return _on_array(_EXP, x)


def log(x: Any) -> Doubles:
    return _on_array(_LOG, x)


def log1p(x: Any) -> Doubles:
    return _on_array(_LOG1P, x)


def softplus(x: Any) -> Doubles:
    """log(1 + exp(x)), to within 1e-86."""
    return _on_array(_SOFTPLUS, x)


@kernel("void(f8[:, :, ::1], i8[::1], f8[:, ::1], f8[:, ::1], f8[::1])")
def place(
    axes: Doubles, boxes: Integers, uniforms: Doubles, points: Doubles, falls: Doubles
) -> None:
    """A point in each of `boxes`, and how far the envelope's logarithm has fallen there.

    `axes[box, axis]` is the end at which the envelope is highest, the signed distance in which it
    falls by 1, and the share of that exponential which is in the box. A share of 0 stands for a
    flat envelope, and then the distance is the box's width.
    """
    for axis in range(len(points)):
        u, z = uniforms[axis], points[axis]
        for i in range(len(boxes)):
            z[i] = -u[i] * axes[boxes[i], axis, 2]
        for i in range(len(boxes)):
            z[i] = -elementary.log1p(z[i])
        for i in range(len(boxes)):
            end, step = axes[boxes[i], axis, 0], axes[boxes[i], axis, 1]
            is_flat = axes[boxes[i], axis, 2] == 0.0
            z[i] = end + step * (u[i] if is_flat else z[i])
            falls[i] += 0.0 if is_flat else (z[i] - end) / step
