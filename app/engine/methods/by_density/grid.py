"""Extremes and integrals of a function, on a grid that is fine enough to show its shape."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.core.budget import checkpoint

Curve: TypeAlias = Callable[[Doubles], Doubles]

# A change in a logarithm that is too small to be worth following.
LOG_NOISE = 1e-10
# Each round narrows a bracket fourfold, so these exhaust a double.
_ROUNDS = 30
_SPLITS = np.linspace(0, 1, 9)
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)


def with_turns(curve: Curve, x: Doubles, noise: Any = LOG_NOISE) -> tuple[Doubles, Doubles]:
    """Add the peaks and troughs, so that the curve is monotone between points; and its values."""
    y = curve(x)
    peaks = _peaks(curve, x, y, noise)
    troughs = _peaks(lambda at: -curve(at), x, -y, noise)
    points, first = np.unique(np.concatenate([x, peaks[0], troughs[0]]), return_index=True)
    return points, np.concatenate([y, peaks[1], -troughs[1]])[first]


def highest(curve: Curve, x: Doubles) -> tuple[float, float]:
    """The place and the value of the curve's maximum."""
    y = curve(x)
    points, values = map(np.concatenate, zip((x, y), _peaks(curve, x, y, LOG_NOISE), strict=True))
    best = np.argmax(values)
    return float(points[best]), float(values[best])


def _peaks(curve: Curve, x: Doubles, y: Doubles, noise: Any) -> tuple[Doubles, Doubles]:
    before, after = np.append(y[0], y[:-1]), np.append(y[1:], y[-1])
    noise = np.broadcast_to(noise, x.shape)
    at = np.flatnonzero((y >= before) & (y >= after) & (y > np.minimum(before, after) + noise))
    places, values, noise = x[at], y[at], noise[at]
    low, high = x[np.maximum(at - 1, 0)], x[np.minimum(at + 1, len(x) - 1)]
    active = np.arange(len(at))
    for _ in range(_ROUNDS):
        if not len(active):
            break
        checkpoint()
        # The best point so far stays in the middle, so that a narrow peak is never lost.
        centre, half = places[active, None], len(_SPLITS) // 2
        ends = np.where(_SPLITS < 0.5, low[:, None], high[:, None])
        trial = centre + np.abs(2 * _SPLITS - 1) * (ends - centre)
        found = curve(trial.ravel()).reshape(trial.shape)
        rows = np.arange(len(active))
        best = np.where(found.max(axis=1) > found[:, half], found.argmax(axis=1), half)
        places[active], values[active] = trial[rows, best], found[rows, best]
        low, high = (
            trial[rows, np.maximum(best - 1, 0)],
            trial[rows, np.minimum(best + 1, 2 * half)],
        )
        going = (values[active] > found.min(axis=1) + noise[active]) & (low < high)
        active, low, high = active[going], low[going], high[going]
    return places, values


def integral(curve: Curve, x: Doubles) -> float:
    """Gauss's three-point rule on each cell."""
    half = np.diff(x) / 2
    nodes = (x[:-1] + half)[:, None] + half[:, None] * _GAUSS_NODES
    return float(np.sum(curve(nodes.ravel()).reshape(nodes.shape) * _GAUSS_WEIGHTS * half[:, None]))


def around(points: Any) -> Doubles:
    """The points and their neighbouring doubles: both sides of a jump."""
    points = np.asarray(points, np.float64)
    return np.concatenate([np.nextafter(points, -np.inf), points, np.nextafter(points, np.inf)])
