"""Piecewise linear bounds on a concave log density."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from app.engine.core.arrays import Doubles, Integers
from app.engine.methods.by_density.density import Density

# The half-width of the difference that gives a slope, as a share of the local scale.
_DIFFERENCE = 1e-4


@dataclass(frozen=True)
class Hull:
    """Between edges j and j + 1, the line through (x[j], y[j]) with slopes[j]."""

    edges: Doubles
    x: Doubles
    y: Doubles
    slopes: Doubles

    def on(self, piece: Integers, at: Doubles) -> Doubles:
        return self.y[piece] + self.slopes[piece] * (at - self.x[piece])

    def __call__(self, at: Doubles) -> Doubles:
        inside = (at >= self.edges[0]) & (at <= self.edges[-1])
        piece = np.searchsorted(self.edges[1:-1], at, side="right")
        return np.where(inside, self.on(piece, at), -np.inf)

    @cached_property
    def _peaks(self) -> Doubles:
        return np.where(self.slopes > 0, self.edges[1:], self.edges[:-1])

    @cached_property
    def _falls(self) -> Doubles:
        """How far each line drops from its higher end. Never 0, as it is divided by."""
        return np.maximum(np.abs(self.slopes) * np.diff(self.edges), 1e-100)

    @cached_property
    def _log_areas(self) -> Doubles:
        tops = self.on(np.arange(len(self.x)), self._peaks)
        return np.asarray(tops + np.log(np.diff(self.edges) * special.exprel(-self._falls)))

    @cached_property
    def _shares(self) -> Doubles:
        sums = np.cumsum(np.exp(self._log_areas - self._log_areas.max()))
        return np.asarray(sums[:-1] / sums[-1])

    @property
    def area(self) -> float:
        """Under its exponential."""
        return float(np.exp(self._log_areas).sum())

    def locate(self, choice: Doubles, place: Doubles) -> tuple[Integers, Doubles]:
        """From two uniforms, a piece and a point whose density is the hull's exponential."""
        piece = np.searchsorted(self._shares, choice, side="right")
        across = np.where(self.slopes > 0, -1, 1) * np.diff(self.edges)
        share = -np.log1p(place * np.expm1(-self._falls)[piece]) / self._falls[piece]
        return piece, self._peaks[piece] + across[piece] * np.minimum(share, 1)


def _meeting(x: Doubles, y: Doubles, leaving: Doubles, arriving: Doubles) -> Doubles:
    """Where the line that leaves each node meets the one that arrives at the next."""
    width = np.diff(x)
    share = (np.diff(y) / width - arriving) / (leaving - arriving)
    # Either line is a bound, so for parallel ones any point will do.
    share = np.where((leaving - arriving) * width > 1e-9, np.clip(share, 0, 1), 0.5)
    return np.minimum(x[:-1] + width * share, x[1:])


def lower_hull(density: Density, x: Doubles, y: Doubles) -> Hull:
    return Hull(x, x[:-1], y[:-1] - density.margin, np.diff(y) / np.diff(x))


def tangent_hull(density: Density, x: Doubles, y: Doubles) -> Hull:
    low, high = density.points[[0, -1]]
    step = _DIFFERENCE * np.minimum(density.spread, np.minimum(x - low, high - x))
    step = np.maximum(step, np.abs(np.spacing(x)))
    before, after = density.log(x - step), density.log(x + step)
    slopes = (after - before) / ((x + step) - (x - step))
    # Concavity keeps the curve within this of the line, even at a kink.
    tops = y + np.maximum(y - (before + after) / 2, 0) + density.margin
    edges = np.concatenate([[low], _meeting(x, tops, slopes[:-1], slopes[1:]), [high]])
    return Hull(edges, x, tops, slopes)


def chord_hull(density: Density, x: Doubles, y: Doubles) -> Hull:
    """Outside its own two nodes a chord is above the curve."""
    chords = np.diff(y) / np.diff(x)
    # Each node has a piece on either side: the next chord run back, and the last one run on.
    # The end nodes lack one chord each, and that piece has no width.
    backward, forward = np.append(chords, 0.0), np.append(0.0, chords)
    inner = _meeting(x[1:-1], y[1:-1], chords[:-2], chords[2:])
    between = np.concatenate([x[:1], inner, x[-1:], density.points[-1:]])
    edges = np.append(density.points[0], np.column_stack([x, between]))
    slopes = np.column_stack([backward, forward]).ravel()
    return Hull(edges, x.repeat(2), y.repeat(2) + density.margin, slopes)
