"""The integrals behind the stable and Linnik distributions' functions.

Given the angle of its representation, such a variate passes x just when an exponential passes some
g, or falls short of it (Zolotarev 1986; Kotz and Ostrovskii 1996). So the two tails and the density
are integrals of exp(-g), 1 - exp(-g) and g exp(-g) over the angle.

The angle splits its range in the ratio exp(t) : 1, in the direction in which g rises. Panels of
Gauss's rule go out both ways from the t where exp(-g) drops, as wide as their smoothness allows.
"""

import math
from typing import TypeAlias

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.kernels.compiler import inline, kernel, subroutine
from app.engine.kernels.elementary import exp, log
from app.engine.kernels.intrinsics import scratch
from app.engine.kernels.sine import sin_pi, sin_pi_of

SKEWED_CAUCHY, GENERAL, LINNIK = 0.0, 1.0, 2.0
# Kind, x, alpha, k (beta for a skewed Cauchy), the angle's range, 1 - alpha * range, 1 - range.
_Point: TypeAlias = tuple[float, float, float, float, float, float, float]

_ORDER = 16
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(_ORDER)
# These give a panel's last two Legendre coefficients, whose square is about the rule's error.
_EVEN, _ODD = (np.polynomial.legendre.legvander(_NODES, _ORDER - 1).T[-2:] * _WEIGHTS).copy()
_REACH, _WIDEST_PANEL, _MOST_PANELS = 600.0, 16.0, 1000
_TOLERANCE = 1e-16
# A drop over less than this is a step, to within the square of its width.
_STEP_WIDTH = 1e-5
# exp(-Euler's constant): a step at this g has no error of the first order.
_DROP = 0.5614594835668851
_UNDERFLOW = 800.0


@inline
def _split(t: float, whole: float) -> tuple[float, float]:
    ratio = exp(-abs(t))
    greater = whole / (1.0 + ratio)
    return (greater * ratio, greater) if t < 0.0 else (greater, greater * ratio)


@subroutine
def _log_gs(point: _Point, ts: Doubles, logs: Doubles, weights: Doubles) -> None:
    """log g, and the angle's derivative, at `_ORDER` values of t."""
    kind, x, alpha, k, whole, rest, outside = point
    befores, afters = scratch(np.float64), scratch(np.float64)
    for i in range(_ORDER):
        befores[i], afters[i] = _split(ts[i], whole)
        weights[i] = befores[i] * (afters[i] / whole)
    if kind == LINNIK:
        log_x, half = log(x), alpha / 2
        for i in range(_ORDER):
            m, n = half * befores[i], half * afters[i]
            ratio = sin_pi_of(m, (1.0 - half) + n) / sin_pi_of(n, (1.0 - half) + m)
            logs[i] = log_x + log(ratio) / alpha
    elif kind == SKEWED_CAUCHY:
        for i in range(_ORDER):
            m, n = afters[i], befores[i]
            base = ((1.0 + k) * n + (1.0 - k) * m) / sin_pi_of(m, n)
            logs[i] = log(base) + (math.pi / 2) / k * (base * sin_pi((n - m) / 2) - x)
    else:
        e = 1.0 - alpha
        # Near alpha = 1 a ratio to x is close to 1, and must be formed before its logarithm.
        near = x if 1e-10 < x < 1e12 else 1.0
        offset = log(x / near)
        ms, ns = (afters, befores) if e > 0.0 else (befores, afters)
        for i in range(_ORDER):
            m, n = ms[i], ns[i]
            factor = k / sin_pi_of(m, outside + n)
            front = sin_pi_of(alpha * n, rest + alpha * m)
            angle = alpha * whole + e * m if e > 0.0 else whole - e * n
            base = sin_pi_of(angle, outside + e * n if e > 0.0 else rest - e * m)
            logs[i] = log(factor * base) + alpha / e * (log(factor * front / near) - offset)


@subroutine
def _on_grid(point: _Point, start: float, step: float, logs: Doubles) -> None:
    ts, unused = scratch(np.float64), scratch(np.float64)
    for i in range(_ORDER):
        ts[i] = start + step * i
    _log_gs(point, ts, logs, unused)


@subroutine
def _outwards(
    point: _Point, least: float, start: float, width: float, known: float
) -> tuple[float, float]:
    """From `start`, in the direction of `width`, and with h = g - least: the integral of exp(-h)
    upwards or of 1 - exp(-h) downwards; and that of g exp(-h), added to what is `known` of it."""
    ts, logs, weights = scratch(np.float64), scratch(np.float64), scratch(np.float64)
    gs, masses, densities = scratch(np.float64), scratch(np.float64), scratch(np.float64)
    kind, alpha = point[0], point[2]
    noise = 1e-15 * (1.0 + least) * (abs(alpha / (1.0 - alpha)) if kind == GENERAL else 1.0)
    tolerance, mass, density = _TOLERANCE + noise * noise, 0.0, known
    for _ in range(_MOST_PANELS):
        for i in range(_ORDER):
            ts[i] = start + width / 2 * (1.0 + _NODES[i])
        _log_gs(point, ts, logs, weights)
        for i in range(_ORDER):
            gs[i] = exp(min(logs[i], 20.0))
            h = max(gs[i] - least, 0.0)
            fall = exp(-h)
            small = h * (1.0 - h / 2 * (1.0 - h / 3 * (1.0 - h / 4 * (1.0 - h / 5))))
            masses[i] = weights[i] * (fall if width > 0.0 else small if h < 2e-3 else 1.0 - fall)
            densities[i] = weights[i] * gs[i] * fall
        more_mass = more = even = odd = 0.0
        for i in range(_ORDER):
            more_mass += _WEIGHTS[i] * masses[i]
            more += _WEIGHTS[i] * densities[i]
            even += _EVEN[i] * densities[i]
            odd += _ODD[i] * densities[i]
        half = abs(width) / 2
        roughness = (abs(even) + abs(odd)) / (more + 1e-300)
        error = roughness * roughness * (half * more / (density + half * more + 1e-300))
        if error > tolerance and half > _STEP_WIDTH / 100:
            width /= 2
            continue
        mass, density, start = mass + half * more_mass, density + half * more, start + width
        before, after = _split(start, point[4])
        g = gs[_ORDER - 1]
        left = max(g, 1.0) * exp(least - g) * after if width > 0.0 else g * before
        if left < _TOLERANCE * density or (abs(start) > _REACH and start * width > 0.0):
            return mass, density
        if error < 1e-4 * tolerance:
            width = math.copysign(min(4.0 * half, _WIDEST_PANEL), width)
    return math.nan, math.nan


@subroutine
def _integrals(point: _Point) -> tuple[float, float, float]:
    whole, logs = point[4], scratch(np.float64)
    start, step = -_REACH, 2 * _REACH / (_ORDER - 1)
    _on_grid(point, start, step, logs)
    least = exp(logs[0])
    if least > _UNDERFLOW:
        return 0.0, whole, 0.0
    target = log(least + _DROP)
    while True:
        cell = 0
        while cell < _ORDER - 2 and logs[cell + 1] < target:
            cell += 1
        start, rise = start + step * cell, logs[cell + 1] - logs[cell]
        if not rise * (1.0 + least) > 1.0 or step < _STEP_WIDTH:
            break
        step /= _ORDER - 1
        _on_grid(point, start, step, logs)
    start += step * (min(max((target - logs[cell]) / rise, 0.0), 1.0) if rise > 0.0 else 0.5)
    before, after = _split(start, whole)
    if rise > 1.0:
        _on_grid(point, start - 2e-3, 1e-3, logs)
        slope = (8.0 * (logs[3] - logs[1]) - (logs[4] - logs[0])) / 12e-3
        return before, after, before * (after / whole) / slope
    width = min(2.0 * step / max(rise * (1.0 + least), 1e-9), 2.0)
    gained, density = _outwards(point, least, start, width, 0.0)
    lost, density = _outwards(point, least, start, -width, density)
    floor = exp(-least)
    rising = floor * (after + lost - gained) - whole * math.expm1(-least)
    return floor * (before - lost + gained), rising, floor * density


@kernel("void(f8[:, ::1], f8[:, ::1])")
def integrate(points: Doubles, out: Doubles) -> None:
    """For each row of `points`: the integrals of exp(-g), 1 - exp(-g) and g exp(-g)."""
    for i in range(len(points)):
        p = points[i]
        out[i, 0], out[i, 1], out[i, 2] = _integrals((p[0], p[1], p[2], p[3], p[4], p[5], p[6]))
