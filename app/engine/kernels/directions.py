"""Unit vectors at given angles from an axis."""

import math

from app.engine.core.arrays import Doubles, Flags
from app.engine.kernels.compiler import kernel
from app.engine.kernels.elementary import log, log1p


@kernel("void(f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1])")
def about_axis(axis: Doubles, angles: Doubles, normals: Doubles, out: Doubles) -> None:
    """A row of `angles` is a cosine and a sine. A column of `normals` says which way to lean.

    The normals are put at right angles to the axis by the reflection that takes it to the first
    coordinate.
    """
    sign, over = math.copysign(1.0, axis[0]), 1.0 / (1.0 + abs(axis[0]))
    for lane in range(len(out)):
        square = along = 0.0
        for i in range(len(normals)):
            square += normals[i, lane] * normals[i, lane]
            along += normals[i, lane] * axis[i + 1]
        if square == 0.0:
            # A coarse generator can give the origin, which has no direction.
            normals[0, lane], square, along = 1.0, 1.0, axis[1]
        cosine, lean = angles[lane, 0], angles[lane, 1] / math.sqrt(square)
        out[lane, 0] = cosine * axis[0] - lean * sign * along
        for i in range(len(normals)):
            across = normals[i, lane] - along * over * axis[i + 1]
            out[lane, i + 1] = cosine * axis[i + 1] + lean * across


@kernel("void(f8, f8, f8[:, ::1], f8[::1], f8[:, ::1], b1[::1])")
def wood_trials(
    b: float, others: float, gammas: Doubles, u: Doubles, angles: Doubles, accepted: Flags
) -> None:
    """Wood's (1994) proposal and test, rearranged so that nothing cancels at any concentration.

    The two gammas make his beta variate, and `others` is the dimension less 1.
    """
    firsts, seconds, root = gammas[0], gammas[1], math.sqrt(b)
    for lane in range(len(u)):
        first, second = firsts[lane], seconds[lane]
        y = 0.5 * (1.0 - b) * (first - second) / (second + b * first)
        accepted[lane] = log(u[lane]) <= others * (log1p(y) - y)
    for lane in range(len(u)):
        first, second = firsts[lane], seconds[lane]
        over = 1.0 / (second + b * first)
        angles[lane, 0] = (second - b * first) * over
        angles[lane, 1] = 2.0 * root * math.sqrt(first * second) * over
