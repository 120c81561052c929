"""The uniforms of Archimedean copulas, as signed tails: the mass above, or minus the mass below.

Each item is the generator at an exponential over the frailty that a variate's items share. The
work is in logarithms, since strong dependence takes a frailty far past the range of a double.
"""

import math

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.kernels.compiler import inline, kernel
from app.engine.kernels.elementary import exp, log, log1p
from app.engine.kernels.sine import sin_pi_of

_LOG_2 = 0.6931471805599453
# Below this x, e^x is lost beside 1.
_LOST = -37.0
_SERIES = np.array([1 / math.factorial(k + 1) for k in range(16)])


@inline
def _decay(x: float) -> tuple[float, float]:
    """e^-x and 1 - e^-x for x >= 0, each to all its digits."""
    left, square, even, odd = exp(-x), x * x, 0.0, 0.0
    for k in range(len(_SERIES) - 2, -1, -2):
        even, odd = even * square + _SERIES[k], odd * square + _SERIES[k + 1]
    return left, x * (even - x * odd) if x < _LOG_2 else 1.0 - left


@inline
def _softplus(x: float) -> float:
    """log(1 + e^x)."""
    return (x if x > 0.0 else 0.0) + log1p(exp(-abs(x)))


@kernel("void(f8[::1])")
def from_hazards(values: Doubles) -> None:
    """In place, from minus the logarithm of a uniform."""
    for i in range(len(values)):
        below, above = _decay(values[i])
        values[i] = above if above < below else -below


@kernel("void(f8, f8[::1], f8[::1], f8[:, ::1])")
def clayton_hazards(theta: float, bodies: Doubles, logs: Doubles, values: Doubles) -> None:
    """In place, from exponentials. The frailty is a gamma, given as body * exp(log)."""
    over = 1.0 / theta
    if theta < 15.0:
        # No frailty is past a double, which spares most of the logarithms.
        for i in range(len(bodies)):
            bodies[i] = exp(-logs[i]) / bodies[i]
        for item in range(len(values)):
            row = values[item]
            for i in range(len(row)):
                row[i] = log1p(row[i] * bodies[i]) * over
        return
    for i in range(len(bodies)):
        logs[i] += log(bodies[i])
    for item in range(len(values)):
        row = values[item]
        for i in range(len(row)):
            row[i] = log(row[i]) - logs[i]
        for i in range(len(row)):
            row[i] = _softplus(row[i]) * over


@kernel("void(f8, f8[:, ::1], f8[:, ::1])")
def gumbel_hazards(theta: float, shared: Doubles, values: Doubles) -> None:
    """In place, from exponentials. The frailty is Kanter's (1975) stable, from two uniforms."""
    alpha, rest, angles, powers = 1.0 / theta, (theta - 1.0) / theta, shared[0], shared[1]
    for i in range(len(angles)):
        u, v = angles[i], 1.0 - angles[i]
        whole = sin_pi_of(u, v)
        first = sin_pi_of(alpha * u, rest + alpha * v) / whole
        second = sin_pi_of(rest * u, alpha + rest * v) / (whole * -log(powers[i]))
        powers[i] = alpha * log(first) + (rest * log(second) if rest > 0.0 else 0.0)
    for item in range(len(values)):
        row = values[item]
        for i in range(len(row)):
            row[i] = alpha * log(row[i]) - powers[i]
        for i in range(len(row)):
            row[i] = exp(row[i])


@kernel("void(f8, f8[:, ::1], f8[:, ::1])")
def frank_tails(theta: float, shared: Doubles, values: Doubles) -> None:
    """In place, from exponentials. The frailty is Kemp's (1981) logarithmic, from two uniforms."""
    rates, frailties, over = shared[0], shared[1], 1.0 / theta
    floor, p = _decay(theta)
    for i in range(len(rates)):
        left, gone = _decay(theta * rates[i])
        # -log(gone), with the rounding of a `gone` that is next to 1 put back.
        rates[i] = (
            theta * rates[i]
            if theta * rates[i] > -_LOST
            else -log(-log(gone) - ((1.0 - gone) - left if left < 0.5 else 0.0) / gone)
        )
    if theta < 500.0:
        # No frailty is past a double, which spares most of the logarithms.
        for i in range(len(rates)):
            frailties[i] = 1.0 / np.floor(1.0 - log(frailties[i]) * exp(rates[i]))
        growth = p / floor
        for item in range(len(values)):
            row = values[item]
            for i in range(len(row)):
                left, gone = _decay(row[i] * frailties[i])
                # e^(theta tail) - 1, for each of the two tails.
                above, below = growth * gone, p * left / (gone + floor * left)
                row[i] = above if above < below else -below
            for i in range(len(row)):
                row[i] = math.copysign(log1p(abs(row[i])) * over, row[i])
        return
    for i in range(len(rates)):
        level = log(-log(frailties[i])) + rates[i]
        frailties[i] = level if level > -_LOST else log(np.floor(1.0 + exp(level)))
    for item in range(len(values)):
        row = values[item]
        for i in range(len(row)):
            level = log(row[i]) - frailties[i]
            left, gone = _decay(exp(level))
            level = level if level < _LOST else log(gone)
            above = _softplus(theta + level) * over
            below = -(log1p(-left) if left < 0.5 else level) * over
            row[i] = above if above < 0.5 else -below
