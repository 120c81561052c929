"""The metalog's quantile function as a series in the log odds (Keelin 2016, definition 1)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.core.budget import checkpoint

MOST_TERMS = 16
# Past these log odds a probability is 0 or 1 to rounding, so the series is a straight line.
_FAR = 40.0
_BISECTIONS = 64
_ZOOMS, _ZOOM = 6, np.linspace(-1, 1, 9)[:, None]
_ROWS_AT_ONCE = 256


def _term(index: int) -> tuple[int, bool]:
    """The power of p - 1/2 in a term, counted from 0, and whether the log odds multiply it."""
    return index // 2, (index % 2 == 1) != (index in (2, 3))


def basis(log_odds: Doubles, terms: int) -> Doubles:
    """A row for each point and a column for each term."""
    centred = np.tanh(log_odds / 2) / 2
    columns = [
        centred**power * (log_odds if odds else 1) for power, odds in map(_term, range(terms))
    ]
    return np.stack(columns, axis=1)


def _polynomials(coefficients: Sequence[Any], log_odds: Doubles) -> tuple[Any, Any, Any, Any]:
    """P, Q and their slopes in p, where the series is P + Q times the log odds."""
    centred = np.tanh(log_odds / 2) / 2
    values: list[Any] = [0.0, 0.0]
    slopes: list[Any] = [0.0, 0.0]
    # Horner's rule: the terms of each polynomial come in the order of their powers.
    for index in reversed(range(len(coefficients))):
        which = _term(index)[1]
        slopes[which] = slopes[which] * centred + values[which]
        values[which] = values[which] * centred + coefficients[index]
    return values[0], values[1], slopes[0], slopes[1]


def value(coefficients: Sequence[Any], log_odds: Doubles) -> Doubles:
    p, q, _, _ = _polynomials(coefficients, log_odds)
    return np.asarray(p + q * log_odds)


def slope(coefficients: Sequence[Any], log_odds: Doubles) -> Doubles:
    """The derivative in the log odds. It is positive everywhere if the metalog is feasible."""
    near = np.clip(log_odds, -2 * _FAR, 2 * _FAR)
    _, q, p_slope, q_slope = _polynomials(coefficients, near)
    return np.asarray(q + (p_slope + q_slope * near) / (2 * np.cosh(near / 2)) ** 2)


def inverse(coefficients: Sequence[Any], z: Doubles) -> Doubles:
    """The log odds at which the series is `z`. Every point takes the same number of steps."""
    log_odds, step = np.zeros(np.broadcast(z, *coefficients).shape), _FAR
    for _ in range(_BISECTIONS):
        checkpoint()
        step /= 2
        log_odds += np.where(value(coefficients, log_odds) < z, step, -step)
    end = np.copysign(_FAR, log_odds)
    beyond = end + (z - value(coefficients, end)) / slope(coefficients, end)
    return np.where(np.isnan(z) | (np.abs(log_odds) > _FAR - 1e-9), beyond, log_odds)


def least_slope(coefficients: Sequence[Any]) -> tuple[Doubles, Doubles]:
    """For each row of coefficients, the least slope and the log odds at which it lies."""
    rows = np.broadcast_arrays(*map(np.atleast_1d, coefficients))
    # More terms can turn more often.
    grid = np.linspace(-1, 1, 8 * len(rows) ** 2 + 1)[:, None] * np.arcsinh(2 * _FAR)
    least, where = np.empty(len(rows[0])), np.empty(len(rows[0]))
    for start in range(0, len(least), _ROWS_AT_ONCE):
        checkpoint()
        part = slice(start, start + _ROWS_AT_ONCE)
        own = [row[part] for row in rows]
        points, step = np.broadcast_to(grid, (len(grid), len(own[0]))), grid[1] - grid[0]
        for _ in range(_ZOOMS):
            slopes = slope(own, np.sinh(points))
            best = np.take_along_axis(points, slopes.argmin(axis=0)[None], axis=0)
            points, step = best + step * _ZOOM, step / 4
        least[part], where[part] = slopes.min(axis=0), np.sinh(best[0])
    return least, where
