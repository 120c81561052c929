"""The correlation of two rising functions of correlated normal scores, and its inverse.

Each function is a series of Hermite polynomials. By Mehler's formula, two such series a and b have
the correlation sum(a_k b_k r^k) when the scores have the correlation r.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from app.engine.core.arrays import Array, Doubles
from app.engine.core.budget import checkpoint

_TERMS = 1000
_POWERS = np.arange(1, _TERMS + 1)
# The series of a jump falls slowly, which shows past this correlation. There the largest jumps
# are worked out without it.
_STRONG, _MOST_JUMPS = 0.99, 128
# A share of the variance, or of a correlation, that no sample would show.
_NEGLIGIBLE = 1e-5
# Each range of scores is tried until one holds all the variance. Tails underflow past the last.
_REACHES = (8, 16, 37)
_CELLS, _HALVINGS = 2048, 30


@dataclass(frozen=True)
class Steps:
    """A function that rises by `jumps` at `scores`, on a scale that makes its variance 1."""

    scores: Doubles
    jumps: Doubles

    @cached_property
    def series(self) -> Doubles:
        checkpoint()
        scores, series = self.scores, np.zeros(_TERMS)
        before, now = np.zeros(len(scores)), self.jumps * _density(scores)
        for k in range(1, _TERMS + 1):
            series[k - 1] = now.sum() / math.sqrt(k)
            before, now = now, (scores * now - math.sqrt(k - 1) * before) / math.sqrt(k)
        return series

    @property
    def left_out(self) -> float:
        """The variance of the terms that the series lacks."""
        return abs(1 - float(np.sum(self.series**2)))

    @cached_property
    def largest(self) -> "Steps":
        sizes = self.jumps * np.sqrt(_density(self.scores))
        kept = np.argsort(-sizes, kind="stable")[:_MOST_JUMPS]
        return Steps(self.scores[kept], self.jumps[kept])


def _density(scores: Doubles) -> Doubles:
    return np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)


def steps_of(function: Callable[[Doubles], Array], support: tuple[float, float]) -> Steps | None:
    """A fine staircase for any rising function of a score; None if its variance is not finite.

    A constant has no steps.
    """
    for reach in _REACHES:
        scores, values = _traced(function, reach)
        if not np.isfinite(values).all():
            return None
        if values[0] == values[-1]:
            return Steps(np.empty(0), np.empty(0))
        cuts = (scores[:-1] + scores[1:]) / 2
        parts = _deviations(cuts, values)
        unit = np.abs(parts).max()
        squares = (parts / unit) ** 2
        # A quantile function may stop rising early, at the end of its table or of the integers.
        rising = cuts[np.diff(values) > 0]
        low = rising[0] if math.isinf(support[0]) else -reach
        high = rising[-1] if math.isinf(support[1]) else reach
        outer = squares[(scores < low + 1) | (scores > high - 1)].sum() / squares.sum()
        if outer <= _NEGLIGIBLE * (1 if reach == _REACHES[-1] else 1e-3):
            jumps = np.diff(values) / unit / math.sqrt(squares.sum())
            return Steps(cuts[jumps > 0], jumps[jumps > 0])
    return None


def _deviations(cuts: Doubles, values: Doubles) -> Doubles:
    """Each value's distance from the mean, times the root of its mass."""
    edges = np.concatenate([[-np.inf], cuts, [np.inf]])
    masses = np.where(edges[1:] > 0, -np.diff(special.ndtr(-edges)), np.diff(special.ndtr(edges)))
    centred = values - values[len(values) // 2]
    deviations: Doubles = (centred - np.sum(masses * centred)) * np.sqrt(np.abs(masses))
    return deviations


def _traced(function: Callable[[Doubles], Array], reach: int) -> tuple[Doubles, Doubles]:
    """Scores and their values. Cells are halved again and again where they hold a jump."""
    grid = np.linspace(-reach, reach, _CELLS * reach // _REACHES[0] + 1)
    found = [(grid, function(grid).astype(np.float64))]
    values = found[0][1]
    parts = _deviations((grid[:-1] + grid[1:]) / 2, values)
    spread = math.hypot(*parts)
    cells = np.stack([grid[:-1], grid[1:], values[:-1], values[1:]])
    for _ in range(_HALVINGS):
        checkpoint()
        start, stop, first, last = cells[:, cells[3] > cells[2]]
        if not len(start):
            break
        middle = (start + stop) / 2
        value = np.clip(function(middle).astype(np.float64), first, last)
        found.append((middle, value))
        cells = np.hstack([[start, middle, first, value], [middle, stop, value, last]])
        rises = cells[3] - cells[2]
        weights = rises * np.sqrt(_density(cells[0])) / spread
        is_uneven = rises > 0.75 * np.tile(last - first, 2)
        cells = cells[:, (is_uneven & (weights > _NEGLIGIBLE)) | (weights > 0.01)]
    scores, values = np.hstack(found)
    order = np.argsort(scores)
    return scores[order], values[order]


@dataclass(frozen=True)
class Pair:
    a: Steps
    b: Steps

    @cached_property
    def _is_rough(self) -> bool:
        return math.sqrt(self.a.left_out * self.b.left_out) > _NEGLIGIBLE

    def correlation(self, r: float) -> float:
        """That of the two functions, where that of the scores is r."""
        series = self.a.series * self.b.series
        if abs(r) <= _STRONG or not self._is_rough:
            return float(np.sum(series * r**_POWERS))
        a, b = self.a.largest, self.b.largest
        return float(np.sum((series - a.series * b.series) * r**_POWERS)) + _covariance(a, b, r)

    @cached_property
    def reach(self) -> tuple[float, float]:
        """The least and the greatest correlation, which no other copula goes beyond either."""
        return max(-1.0, self.correlation(-1.0)), min(1.0, self.correlation(1.0))

    def solved(self, wanted: float, slack: float) -> float | None:
        """The correlation of the scores; None if `wanted` is over `slack` out of reach."""
        checkpoint()
        if wanted == 0:
            return 0.0
        end, strong = self.reach[wanted > 0], math.copysign(_STRONG, wanted)
        if abs(wanted) >= abs(end):
            return math.copysign(1.0, wanted) if end and abs(wanted - end) <= slack else None
        is_weak = abs(wanted) <= abs(self.correlation(strong))
        ends = (0.0, strong) if is_weak else (strong, math.copysign(1.0, wanted))
        return float(optimize.brentq(lambda r: self.correlation(r) - wanted, *ends, xtol=1e-14))


def _covariance(a: Steps, b: Steps, r: float) -> float:
    """For r near 1 or -1: the covariance at that end, less the integral of its derivative, which
    is the density of the two scores (Plackett 1954).
    """
    sign = math.copysign(1.0, r)
    s, t = np.broadcast_arrays(a.scores[:, None], sign * b.scores)
    weights = a.jumps[:, None] * b.jumps
    at_end = np.sum(weights * special.ndtr(np.minimum(s, t)) * special.ndtr(-np.maximum(s, t)))
    widest = math.acos(abs(r))
    near = np.abs(s - t) < 8 * widest
    s, t, weights = s[near, None], t[near, None], weights[near, None]
    # The nodes crowd towards 0, where the integrand of two close jumps is steep.
    nodes, shares = special.roots_sh_legendre(32)
    angles = widest * nodes**2
    heights = np.exp(-((s - t) ** 2) / (2 * np.sin(angles) ** 2) - s * t / (1 + np.cos(angles)))
    return sign * float(at_end - np.sum(weights * heights * (shares * nodes)) * widest / math.pi)
