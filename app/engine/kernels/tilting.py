"""A normal vector in a box, by Botev's (2017) tilting: the proposal, and the parts of its set-up.

All is made of arithmetic alone, so that every machine finds the same tilt. A point far from the
mean is held as its distance from the near end of its interval, which keeps its digits.
"""

import math

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.kernels.compiler import inline, kernel, subroutine
from app.engine.kernels.elementary import exp, log, log1p
from app.engine.kernels.intrinsics import BLOCK, scratch
from app.engine.kernels.normal_quantile import score_above

# What `describe` says of a standard normal on an interval. Its mass is in proportion to
# exp(LOG_MASS - ANCHOR^2 / 2), and SIDE is 1 or -1 if ANCHOR is the lower or upper end, else 0.
SIDE, ANCHOR, LOG_MASS, MEAN, VARIANCE = range(5)
# Further rows for `propose`. The first three are the interval, about the tilted mean.
START, STOP, WIDTH, TILT, LOW, HIGH, CENTRE, SCALE = range(5, 13)

_ROOT_TWO_PI = 2.5066282746310002
# Past this, a tail is too near underflow to be inverted as it stands.
_FAR = 25.0
_NARROW = 0.03
# (x + 4) times Mills's ratio, in rising powers of (x - 4) / (x + 4): a Chebyshev fit, to 1.3e-16.
_MILLS = np.array(
    [
        1.8932190633084853,
        -1.523770910819983,
        0.9704095548676185,
        -0.46754096299837045,
        0.15139176231101523,
        -0.01890045086073445,
        -0.008722295247696894,
        0.004087855669592027,
        0.00033424436090694754,
        -0.000579269227909388,
        -4.781815834111735e-06,
        8.809542096224811e-05,
        1.7911870822522725e-06,
        -1.4842471487746988e-05,
        -1.5664275229520689e-06,
        2.567381170594176e-06,
        6.634658051244073e-07,
        -3.9896597010923747e-07,
        -1.9738931713497465e-07,
        4.366327169416851e-08,
        4.023625296905201e-08,
        -1.0471399141324068e-09,
        -4.225794749133924e-09,
        -3.744020186309987e-10,
    ]
)


@inline
def mills_ratio(x: float) -> float:
    """The normal's tail over its density, for x >= 0."""
    over = 1.0 / (x + 4.0)
    t = (x - 4.0) * over
    square = t * t
    fourth, a, b, c, d = square * square, 0.0, 0.0, 0.0, 0.0
    for k in range(len(_MILLS) - 4, -1, -4):
        a, b = a * fourth + _MILLS[k], b * fourth + _MILLS[k + 1]
        c, d = c * fourth + _MILLS[k + 2], d * fourth + _MILLS[k + 3]
    return ((a + t * b) + square * (c + t * d)) * over


@inline
def _falls_by(x: float) -> float:
    """e^-x, but 0 well before underflow, which is slow."""
    fallen = exp(-(x if x < 350.0 else 350.0))
    return fallen if x < 350.0 else 0.0


@inline
def _is_narrow(near: float, width: float) -> bool:
    return width * (abs(near) + 1.0) < _NARROW


@inline
def _narrow_mass(near: float, width: float) -> float:
    """The mass over the density at the middle, by Taylor's series there."""
    w2, m2 = width * width, (width * (near + 0.5 * width)) ** 2
    fourth = m2 * (m2 - 6.0 * w2) + 3.0 * w2 * w2
    sixth = m2 * (m2 * (m2 - 15.0 * w2) + 45.0 * w2 * w2) - 15.0 * w2 * w2 * w2
    return width * (1.0 + (m2 - w2) * (1 / 24) + fourth * (1 / 1920) + sixth * (1 / 322560))


@inline
def _masses(near: float, far: float, width: float) -> tuple[float, float, float, float, float]:
    """For an interval with near + far >= 0: its mass, the tails beyond its two ends, and the
    density at each. All but the near density are over the density at the anchor.
    """
    is_narrow = _is_narrow(near, width)
    drop = width * (near + 0.5 * width) if near >= 0.0 else 0.5 * far * far
    at_far = _falls_by(0.5 * width * (near + 0.25 * width) if is_narrow else drop)
    at_near, ratio = _falls_by(0.5 * near * near), mills_ratio(abs(near))
    before, beyond = at_near * ratio, at_far * mills_ratio(far)
    mass = (ratio if near >= 0.0 else _ROOT_TWO_PI - before) - beyond
    mass = at_far * _narrow_mass(near, width) if is_narrow else mass
    return mass, before, beyond, at_near, at_far


@inline
def _turned(start: float, stop: float, width: float) -> tuple[float, float, float, bool]:
    """The way from the near end to the far one, both ends, and whether the near one anchors."""
    is_rising = start + stop >= 0.0
    near, far = start if is_rising else -stop, stop if is_rising else -start
    return 1.0 if is_rising else -1.0, near, far, (near >= 0.0) | _is_narrow(near, width)


@kernel("void(f8[:, ::1])")
def describe(rows: Doubles) -> None:
    """Fill the first five rows from the intervals in the next three."""
    for k in range(rows.shape[1]):
        width = rows[WIDTH, k]
        way, near, far, is_anchored = _turned(rows[START, k], rows[STOP, k], width)
        mass, _, _, at_near, at_far = _masses(near, far, width)
        at_near = 1.0 if is_anchored else at_near
        mean = (at_near - at_far) / mass
        variance = 1.0 + (near * at_near - far * at_far) / mass - mean * mean
        if _is_narrow(near, width):
            mean = (near + 0.5 * width) * (1.0 - width * width / 12.0)
        if _is_narrow(near, width) or near > 100.0:
            variance = min(width * width / 12.0, 1.0 / (near * near))
        rows[SIDE, k], rows[ANCHOR, k] = way * is_anchored, way * near * is_anchored
        rows[LOG_MASS, k], rows[MEAN, k] = log(mass), way * mean
        rows[VARIANCE, k] = min(max(variance, 0.0), 1.0)


@subroutine
def _distance_by_newton(near: float, width: float, mass: float, u: float) -> float:
    """The quantile of a narrow or far interval, from its near end. Each start is within 2%."""
    if _is_narrow(near, width):
        t = u * width
        for _ in range(3):
            held = exp(-0.5 * t * (near + 0.25 * t)) * _narrow_mass(near, t)
            t -= (held - u * mass) * exp(t * (near + 0.5 * t))
        return t
    first = mills_ratio(near)
    wanted = -log1p(-u * min(mass / first, 1.0))
    t = wanted * first
    for _ in range(3):
        ratio = mills_ratio(near + t)
        t -= (t * (near + 0.5 * t) - log(ratio / first) - wanted) * ratio
    return t


@subroutine
def _one_item(
    own: Doubles, shifts: Doubles, u: Doubles, moves: Doubles, values: Doubles, logs: Doubles
) -> None:
    """Invert the normal on the item's interval, which the earlier items have moved by `shifts`."""
    start, stop, width, side, anchor = own[START], own[STOP], own[WIDTH], own[SIDE], own[ANCHOR]
    masses, points = scratch(np.float64), scratch(np.float64)
    for i in range(len(u)):
        way, near, far, _ = _turned(start - shifts[i], stop - shifts[i], width)
        mass, before, beyond, at_near, _ = _masses(near, far, width)
        above = (beyond + (1.0 - u[i]) * mass) * (at_near if near >= 0.0 else 1.0)
        below = before + u[i] * mass
        tail = -below if (near < 0.0) & (below < above) else above
        masses[i], points[i] = mass, tail * (1.0 / _ROOT_TWO_PI)
    for i in range(len(u)):
        _, near, _, is_anchored = _turned(start - shifts[i], stop - shifts[i], width)
        point = math.copysign(score_above(abs(points[i])), points[i])
        points[i] = point - near if is_anchored else point
    for i in range(len(u)):
        _, near, _, _ = _turned(start - shifts[i], stop - shifts[i], width)
        if (near > _FAR) | _is_narrow(near, width):
            points[i] = _distance_by_newton(near, width, masses[i], u[i])
    mean, tilt, log_mass = own[MEAN], own[TILT], own[LOG_MASS]
    low, high, centre, scale = own[LOW], own[HIGH], own[CENTRE], own[SCALE]
    for i in range(len(u)):
        way, near, _, is_anchored = _turned(start - shifts[i], stop - shifts[i], width)
        step, here = way * points[i], way * near if is_anchored else 0.0
        # How far the anchor is from its place at the saddle point, without cancellation.
        gap = -shifts[i] if is_anchored & (way == side) else here - anchor
        moves[i] = (anchor - mean) + gap + step
        logs[i] += (log(masses[i]) - log_mass) - gap * (anchor + 0.5 * gap) - tilt * moves[i]
        origin = (low if way > 0.0 else high) if is_anchored else centre + scale * shifts[i]
        value = origin + scale * step
        values[i] = low if value < low else (high if value > high else value)


@kernel("void(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1])")
def propose(
    items: Doubles,
    coupling: Doubles,
    uniforms: Doubles,
    moves: Doubles,
    values: Doubles,
    logs: Doubles,
) -> None:
    """`items` has a row an item. `moves` gets the independent normals, and `logs`, which holds
    zeros, the log likelihood ratios: both less their values at the saddle point.
    """
    shifts = scratch(np.float64)
    for first in range(0, len(logs), BLOCK):
        stop = min(first + BLOCK, len(logs))
        for k in range(len(items)):
            for i in range(stop - first):
                shifts[i] = 0.0
            for j in range(min(k, coupling.shape[1])):
                weight, earlier = coupling[k, j], moves[j, first:stop]
                for i in range(len(earlier)):
                    shifts[i] += weight * earlier[i]
            own = uniforms[k, first:stop]
            _one_item(items[k], shifts, own, moves[k, first:], values[k, first:], logs[first:])


@kernel("void(f8[:, ::1], f8[::1])")
def solve_definite(matrix: Doubles, vector: Doubles) -> None:
    """In place, by elimination in the upper triangle of a positive definite matrix."""
    size = len(vector)
    for k in range(size):
        for i in range(k + 1, size):
            weight, row, pivots = matrix[k, i] / matrix[k, k], matrix[i, i:], matrix[k, i:]
            vector[i] -= weight * vector[k]
            for j in range(len(row)):
                row[j] -= weight * pivots[j]
    for k in range(size - 1, -1, -1):
        for j in range(k + 1, size):
            vector[k] -= matrix[k, j] * vector[j]
        vector[k] /= matrix[k, k]
