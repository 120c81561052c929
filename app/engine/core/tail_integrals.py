"""The mass of a tail, from the logarithm of its density, however small the mass is.

The rule is the double exponential one of Takahasi and Mori (1974). Each point has its own nodes, so
its result does not depend on the others.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from app.engine.core.arrays import LARGEST_DOUBLE, Doubles
from app.engine.core.budget import checkpoint

LogDensity: TypeAlias = Callable[[Doubles], Doubles]

_STEPS = (1 / 8, 1 / 64, 1 / 512)
_FIRST_PLACE, _LAST_PLACE = -3.5, 5.5
_NODES_AT_ONCE = 2**16
# The most by which a rule and the one with twice its step may differ, as a share of the logarithm.
_TOLERANCE = 1e-9


@np.errstate(all="ignore")
def log_tail_integral(log_density: LogDensity, x: Doubles, end: float) -> Doubles:
    """The logarithm of the integral between each x and `end`; NaN where it does not settle."""
    logs = np.where(x == end, -np.inf, np.nan)
    for step in _STEPS:
        places = np.arange(_FIRST_PLACE, _LAST_PLACE, step)
        pending, size = np.flatnonzero(np.isnan(logs)), _NODES_AT_ONCE // len(places)
        for first in range(0, len(pending), size):
            checkpoint()
            rows = pending[first : first + size]
            logs[rows] = _by_rule(log_density, x[rows, None], end, places, step)
    return logs


def _by_rule(
    log_density: LogDensity, x: Doubles, end: float, places: Doubles, step: float
) -> Doubles:
    def integrand(s: Doubles) -> Doubles:
        return _log_integrand(log_density, x, end, s)

    unit = _decay_length(integrand, x.shape)
    stretch = math.pi / 2 * np.sinh(places)
    terms = integrand(unit * np.exp(stretch)) + (stretch + np.log(np.cosh(places)))
    top = terms.max(axis=1)
    shares = np.exp(terms - top[:, None])
    fine, coarse = shares.sum(axis=1), 2 * shares[:, ::2].sum(axis=1)
    logs = top + np.log(fine * (math.pi / 2 * step)) + np.log(unit[:, 0])
    settled = np.abs(np.log(coarse / fine)) <= _TOLERANCE * np.maximum(np.abs(logs), 1.0)
    return np.where(top == -np.inf, top, np.where(settled, logs, np.nan))


def _log_integrand(log_density: LogDensity, x: Doubles, end: float, s: Doubles) -> Doubles:
    """Over s from 0 up, in which a power of x, or of the distance to `end`, is an exponential."""
    if math.isinf(end):
        size = np.where(x == 0, 1.0, np.abs(x))
        nodes, slopes = x + np.copysign(size * np.expm1(s), end), np.log(size) + s
        last = np.log(LARGEST_DOUBLE / 4) - np.log(size)
    else:
        gap = x - end
        nodes = np.where(s < 1, x + gap * np.expm1(-s), end + gap * np.exp(-s))
        slopes = np.log(np.abs(gap)) - s
        last = np.log(np.abs(gap)) - math.log(max(abs(end) * 2.0**-52, 1e-307))
    logs = _at(log_density, np.where(s < last, nodes, x)) + slopes
    # Where the doubles run out, the density goes on as the power that it last was.
    edge = np.maximum(last, 0.0) + np.array([-1.0, 0.0])
    if math.isinf(end):
        pair = np.copysign(np.exp(np.log(size) + edge), end)
        spans = np.log(np.abs(pair))
    else:
        pair = end + np.copysign(np.exp(np.log(np.abs(gap)) - edge), gap)
        spans = np.log(np.abs(pair - end))
    heights = _at(log_density, pair) + spans
    power = np.diff(heights) / np.abs(np.diff(spans))
    beyond = heights[:, 1:] + power * np.abs(slopes - spans[:, 1:])
    return np.where(s < last, logs, np.where(power < 0, beyond, -np.inf))


def _at(log_density: LogDensity, x: Doubles) -> Doubles:
    """A formula that overflows far out gives NaN there, where it has no mass to speak of."""
    logs = np.asarray(log_density(x.ravel())).reshape(x.shape)
    return np.where(logs < np.inf, logs, -np.inf)


def _decay_length(integrand: Callable[[Doubles], Doubles], shape: tuple[int, ...]) -> Doubles:
    """The s at which the integrand has fallen to 1 / e, within a factor of about 2."""
    low, high = np.full(shape, -64.0), np.full(shape, 16.0)
    start = integrand(np.zeros(shape))
    for _ in range(7):
        middle = (low + high) / 2
        fallen = ~(integrand(np.exp2(middle)) >= start - 1)
        low, high = np.where(fallen, low, middle), np.where(fallen, middle, high)
    return np.asarray(np.exp2(high))
