"""Unit vectors at given angles from an axis."""

import math

from app.engine.core.arrays import Doubles, Flags
from app.engine.kernels.compiler import kernel
from app.engine.kernels.elementary import log, log1p
from app.engine.kernels.sine import sin_pi


@kernel("void(f8[::1], f8[::1], f8[:, ::1], f8[:, ::1])")
def about_axis(axis: Doubles, tangents: Doubles, normals: Doubles, out: Doubles) -> None:
    """`tangents` are those of half the angles. A row of `normals` says which way to lean.

    The normals are put at right angles to the axis by the reflection that takes it to the first
    coordinate.
    """
    sign, over = math.copysign(1.0, axis[0]), 1.0 / (1.0 + abs(axis[0]))
    for lane in range(len(out)):
        square = along = 0.0
        for i in range(normals.shape[1]):
            square += normals[lane, i] * normals[lane, i]
            along += normals[lane, i] * axis[i + 1]
        if square == 0.0:
            # A coarse generator can give the origin, which has no direction.
            normals[lane, 0], square, along = 1.0, 1.0, axis[1]
        t = tangents[lane]
        cosine, lean = (1.0 - t * t) / (1.0 + t * t), 2.0 * t / (1.0 + t * t) / math.sqrt(square)
        out[lane, 0] = cosine * axis[0] - lean * sign * along
        for i in range(normals.shape[1]):
            across = normals[lane, i] - along * over * axis[i + 1]
            out[lane, i + 1] = cosine * axis[i + 1] + lean * across


@kernel("void(f8, f8, f8[:, ::1], f8[::1], f8[::1], b1[::1])")
def wood_trials(
    b: float, others: float, gammas: Doubles, u: Doubles, tangents: Doubles, accepted: Flags
) -> None:
    """Wood's (1994) proposal and test, rearranged so that nothing cancels at any concentration.

    The two gammas make his beta variate, and `others` is the dimension less 1.
    """
    firsts, seconds, root = gammas[0], gammas[1], math.sqrt(b)
    for lane in range(len(u)):
        first, second = firsts[lane], seconds[lane]
        y = 0.5 * (1.0 - b) * (first - second) / (second + b * first)
        accepted[lane] = log(u[lane]) <= others * (log1p(y) - y)
        tangents[lane] = root * math.sqrt(first / second)


@kernel("void(f8[:, ::1])")
def arcsine_parts(parts: Doubles) -> None:
    """In place, from a row of uniforms to two rows in the ratio of two gammas of shape 1/2."""
    firsts, seconds = parts[0], parts[1]
    for lane in range(len(firsts)):
        u = firsts[lane]
        firsts[lane], seconds[lane] = sin_pi(0.5 * u) ** 2, sin_pi(0.5 - 0.5 * u) ** 2
