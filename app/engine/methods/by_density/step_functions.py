"""Step functions above and below a curve."""

import heapq
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.engine.core.arrays import Doubles, Integers
from app.engine.core.budget import checkpoint
from app.engine.generators.lanes import Lanes
from app.engine.methods.by_density.density import Density, fail_where, require_affordable
from app.engine.methods.by_density.grid import Curve
from app.engine.methods.rejection import Trial

MOST_STRIPS = 4096
# Of choosing a step and a place in it.
STEP_NANOSECONDS = 90.0


@dataclass(frozen=True)
class Steps:
    edges: Doubles
    heights: Doubles

    @cached_property
    def _before(self) -> Doubles:
        return np.append(0.0, np.cumsum(self.heights * np.diff(self.edges)))

    @property
    def area(self) -> float:
        return float(self._before[-1])

    def __call__(self, x: Doubles) -> Doubles:
        padded = np.concatenate([[0.0], self.heights, [0.0]])
        cell = np.searchsorted(self.edges, x, side="right") - (x == self.edges[-1])
        return np.asarray(padded[cell])

    def locate(self, area: Doubles) -> tuple[Integers, Doubles]:
        """The step and the point that have this much of the area on their left."""
        area = np.minimum(area, np.nextafter(self.area, 0))
        cell = np.searchsorted(self._before, area, side="right") - 1
        x = self.edges[cell] + (area - self._before[cell]) / self.heights[cell]
        return cell, np.minimum(x, np.nextafter(self.edges[1:], -np.inf)[cell])


@dataclass(frozen=True)
class Strips:
    """A partition, with `lower` <= `curve` <= `upper` on each part."""

    curve: Curve
    lower: Steps
    upper: Steps

    @property
    def doubtful_area(self) -> float:
        return self.upper.area - self.lower.area

    def checked(self, cell: Integers, x: Doubles) -> Doubles:
        values = self.curve(x)
        fail_where(values > self.upper.heights[cell], x, "The density passes its envelope")
        fail_where(values < self.lower.heights[cell], x, "The density is below its squeeze")
        return values

    def trial(self, lanes: Lanes) -> Trial:
        place, level = lanes.uniforms(2)
        return self.tried(place * self.upper.area, level)

    def tried(self, area: Doubles, level: Doubles) -> Trial:
        """The trial at the point that `area` names, and at `level` of the envelope's height."""
        cell, x = self.upper.locate(area)
        height = level * self.upper.heights[cell]
        accepted = height <= self.lower.heights[cell]
        rest = np.flatnonzero(~accepted)
        accepted[rest] = height[rest] <= self.checked(cell[rest], x[rest])
        return Trial(x, accepted, squeeze_hits=len(x) - len(rest))


def strips_of(
    curve: Curve, x: Doubles, least: Doubles, most: Doubles, *, count: int, share: float
) -> Strips:
    """Strips for a curve that is monotone between points, and from `least` to `most` at each.

    It stops at `count` strips, or once at most `share` of the area is between the two bounds.
    """
    cuts = _cuts(x, least, most, count, share)
    low = np.minimum.reduceat(np.minimum(least[:-1], least[1:]), cuts[:-1])
    high = np.maximum.reduceat(np.maximum(most[:-1], most[1:]), cuts[:-1])
    return Strips(curve, Steps(x[cuts], low), Steps(x[cuts], high))


def density_strips(density: Density, count: int | None, share: float) -> Strips:
    density.require_shape()
    x = np.union1d(density.points, density.span)
    heights = np.zeros(len(x))
    heights[np.searchsorted(x, density.points)] = np.exp(density.logs)
    strips = strips_of(
        density,
        x,
        heights * (1 - density.margin),
        heights * (1 + density.margin),
        count=count or MOST_STRIPS,
        share=0.0 if count else share,
    )
    require_affordable(
        strips.upper.area,
        "so few strips fit this density badly",
        "Ask for more strips, or use the method 'table'.",
    )
    return strips


def _cuts(x: Doubles, least: Doubles, most: Doubles, count: int, share: float) -> Integers:
    """Split the strip with the most doubtful area, each time where that removes the most."""
    allowed = share * np.sum(np.minimum(most[:-1], most[1:]) * np.diff(x))
    last = len(x) - 1
    cuts = [0, last]
    # A running total would lose the small areas to the rounding of the first, which may be vast.
    areas, pending = {0: math.inf}, [(0.0, 0, last)]
    while pending and len(cuts) <= count:
        if len(cuts) % 8 == 0:
            checkpoint()
            if sum(areas.values()) <= allowed:
                break
        _, start, stop = heapq.heappop(pending)
        places, low, high = (each[start : stop + 1] for each in (x, least, most))
        left = _ranges(low, high) * (places - places[0])
        right = _ranges(low[::-1], high[::-1])[::-1] * (places[-1] - places)
        at = 1 + int(np.argmin(_coarse(left + right)[1:-1]))
        cuts.append(start + at)
        for area, a, b in ((left[at], start, start + at), (right[at], start + at, stop)):
            areas[a] = float(area)
            if b - a > 1 and area > 0:
                heapq.heappush(pending, (-float(_coarse(area)), a, b))
    return np.sort(cuts)


def _ranges(low: Doubles, high: Doubles) -> Doubles:
    return np.maximum.accumulate(high) - np.minimum.accumulate(low)


def _coarse(areas: Doubles) -> Doubles:
    """To five digits, so that the last bits of a maths library don't settle a tie."""
    return np.asarray(np.round(np.log(areas), 5))
