"""Keeping the noise of a far tail out of a set-up.

Where a cdf has an absolute error, as one from Fourier inversion has, its last bits decide the fifth
digit of a far quantile. An envelope that rests on such a place would differ between processors, and
every value with it. So those places are rounded to a coarse lattice.

A formula such as 0.5 + atan(x)/pi is left alone: its arctangent is the same on every processor.
"""

import math

import numpy as np

from app.engine.core.arrays import Doubles, Flags

# Tails with less mass than this are noisy, if the distribution sees them only in steps.
NOISY_TAIL = 2.0**-20.1
# A tail that reaches this many spreads out has strips that end where it is noisy.
_HEAVY = 1e4
# An end that is nearer than this many spreads to the last quantile is as good as exact.
_SHARP = 1e-7
# Steps finer than this come from one rounding, and not from an approximation that was cut off.
_LEAST_CUT = 1e-13
# A density that fades away has far less mass than this beside the end of its grid.
_FADED = 1e-16
_LOG_LATTICE = 1 / 16


def is_heavy(reach: float, spread: float) -> bool:
    return abs(reach) > _HEAVY * spread


def rounded_points(x: Doubles, noisy: Flags) -> Doubles:
    """Each noisy point of a grid moves by under half the way to its nearer neighbour."""
    gaps = np.diff(x)
    units = np.exp2(np.floor(np.log2(np.minimum(gaps[:-1], gaps[1:]))))
    inner = np.where(noisy[1:-1], np.round(x[1:-1] / units) * units, x[1:-1])
    return np.unique(np.concatenate([x[:1], inner, x[-1:]]))


def rounded_end(end: float, height: float, quantile: float, spread: float, step: float) -> float:
    """The end of a grid; a little further out if it is where a tail was cut off in its noise.

    `quantile` is the grid's furthest, and `step` the distribution's error in that tail.
    """
    reach = abs(end - quantile)
    was_typed = abs(float(f"{end:.12g}") - end) <= 4 * math.ulp(end)
    if step < _LEAST_CUT or was_typed or reach < _SHARP * spread or height * reach < _FADED:
        return end
    unit = math.copysign(2.0 ** (math.ceil(math.log2(reach)) - 2), end - quantile)
    return math.ceil(end / unit) * unit


def rounded_bound(log_bound: float, log_in_body: float) -> float:
    """A maximum, rounded up if a noisy tail sets it."""
    if not log_in_body + 1e-9 < log_bound < math.inf:
        return log_bound
    # Off the whole steps, since a bound of just 1 is common.
    return (math.ceil(log_bound / _LOG_LATTICE - 0.5) + 0.5) * _LOG_LATTICE
