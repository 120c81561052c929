"""A density made of straight lines."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import LARGEST_DOUBLE, Doubles
from app.engine.core.distribution import Continuous, Moments
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields
from app.engine.core.numbers import RealList, WeightList
from app.engine.core.sides import by_side

_MOST_LANDMARKS = 1000
# Three points integrate a line times a quartic exactly.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


@dataclass(frozen=True)
class Cells:
    """Intervals in ascending order, each with some mass and a density that is a line."""

    starts: Doubles
    ends: Doubles
    # They sum to 1.
    masses: Doubles
    # The density at each end, over the cell's mean density. The two sum to 2.
    at_start: Doubles
    at_end: Doubles

    @cached_property
    def before(self) -> Doubles:
        return np.concatenate([[0.0], np.cumsum(self.masses[:-1])])

    def mirrored(self) -> Self:
        """The cells of -X. Summing from that end keeps the digits of the upper tail."""
        columns = (-self.ends, -self.starts, self.masses, self.at_end, self.at_start)
        return type(self)(*(column[::-1].copy() for column in columns))

    def cell_of(self, x: Doubles) -> np.ndarray:
        return np.maximum(np.searchsorted(self.starts, x, "right") - 1, 0)

    def cdf(self, x: Doubles) -> Doubles:
        i = self.cell_of(x)
        t = np.clip((x - self.starts[i]) / (self.ends[i] - self.starts[i]), 0, 1)
        share = t * (self.at_start[i] * (1 - t / 2) + self.at_end[i] * t / 2)
        return np.where(
            x >= self.ends[-1], 1.0, np.minimum(self.before[i] + self.masses[i] * share, 1)
        )

    def quantile(self, p: Doubles, across_a_gap: Literal["left", "right"]) -> Doubles:
        i = np.maximum(np.searchsorted(self.before, p, across_a_gap) - 1, 0)
        share, a = np.clip((p - self.before[i]) / self.masses[i], 0, 1), self.at_start[i]
        # The root of a quadratic, in the form that does not cancel.
        below = a + np.sqrt(a * a * (1 - share) + self.at_end[i] ** 2 * share)
        t = 2 * share / np.where(below > 0, below, 1.0)
        start, end = self.starts[i], self.ends[i]
        return np.minimum(start + t * (end - start), end)


class PiecewiseLinear(Continuous):
    def __init__(self, edges: Doubles, masses: Doubles, tilts: tuple[Doubles, Doubles]) -> None:
        """`masses` have any scale. `tilts` are as `Cells.at_start` and `Cells.at_end`."""
        masses = masses / masses.max()
        masses /= masses.sum()
        kept = masses > 0
        self.cells = Cells(*(each[kept] for each in (edges[:-1], edges[1:], masses, *tilts)))
        self.mirror = self.cells.mirrored()
        corners = np.union1d(self.cells.starts, self.cells.ends)
        self.landmarks = tuple(corners[:: len(corners) // _MOST_LANDMARKS + 1].tolist())

    def default_method(self) -> str:
        return "inversion"

    @property
    def support(self) -> tuple[float, float]:
        return float(self.cells.starts[0]), float(self.cells.ends[-1])

    def pdf(self, x: Doubles) -> Doubles:
        cells = self.cells
        i = cells.cell_of(x)
        past, short, width = x - cells.starts[i], cells.ends[i] - x, cells.ends[i] - cells.starts[i]
        height = cells.at_start[i] * (short / width) + cells.at_end[i] * (past / width)
        return np.where((past >= 0) & (short >= 0), cells.masses[i] * height / width, 0.0)

    def cdf(self, x: Doubles) -> Doubles:
        return self.cells.cdf(x)

    def sf(self, x: Doubles) -> Doubles:
        return self.mirror.cdf(-x)

    def _from_nearer_end(self, below: Doubles, above: Doubles) -> Doubles:
        return by_side(
            ~(np.asarray(below) <= 0.5),
            lambda p: self.cells.quantile(p, "left"),
            below,
            lambda p: 0.0 - self.mirror.quantile(p, "right"),
            above,
            np.float64,
        )

    def quantile(self, p: Doubles) -> Doubles:
        return self._from_nearer_end(p, 1 - p)

    def upper_quantile(self, p: Doubles) -> Doubles:
        return self._from_nearer_end(1 - p, p)

    @np.errstate(all="ignore")
    def moments(self) -> Moments:
        cells, t = self.cells, (_NODES[:, None] + 1) / 2
        low, high = self.support
        z = (cells.starts - low + t * (cells.ends - cells.starts)) / (high - low)
        weights = (
            cells.masses * (cells.at_start * (1 - t) + cells.at_end * t) * _WEIGHTS[:, None] / 2
        )
        mean = np.sum(weights * z)
        second, third, fourth = (np.sum(weights * (z - mean) ** power) for power in (2, 3, 4))
        width = np.float64(high - low)
        found = (
            low + width * mean,
            width * second * width,
            third / second**1.5,
            fourth / second**2 - 3,
        )
        return Moments(*(float(each) if np.isfinite(each) else None for each in found))


def widths_between(points: Doubles, name: str, *, may_repeat: bool = False) -> Doubles:
    if len(points) < 2:
        raise InvalidRequestError(f"{name!r} needs at least two numbers.", name)
    widths = np.diff(points)
    out_of_order = widths < 0 if may_repeat else widths <= 0
    if out_of_order.any():
        index = int(out_of_order.argmax()) + 1
        raise InvalidRequestError(
            f"{name!r} must rise, and goes from {points[index - 1]:g} to {points[index]:g} at "
            f"index {index}. Sort it.",
            name,
        )
    if points[-1] - points[0] > LARGEST_DOUBLE:
        raise InvalidRequestError(f"{name!r} spans more than the range of a double.", name)
    return widths


class PiecewiseLinearParams(Fields):
    x: RealList = Field(description="The corners, in ascending order. Give one twice for a jump.")
    density: WeightList = Field(description="The density at each corner, on any scale.")


@distribution("piecewise_linear", example={"x": [0, 1, 3, 4], "density": [0, 2, 1, 0]})
def piecewise_linear(params: PiecewiseLinearParams) -> PiecewiseLinear:
    """The density that joins the points (`x`, `density`) by straight lines."""
    x, density = params.x, params.density
    if len(x) != len(density):
        raise InvalidRequestError(
            f"'x' has {len(x):,} numbers and 'density' has {len(density):,}. Give one density for "
            "each x.",
            "density",
        )
    widths = widths_between(x, "x", may_repeat=True)
    heights = density / (density.max() or 1)
    means = (heights[:-1] + heights[1:]) / 2
    masses = means * (widths / (widths.max() or 1))
    if not masses.any():
        raise InvalidRequestError("There is no area under these lines. Raise 'density'.", "density")
    means[means == 0] = 1
    return PiecewiseLinear(x, masses, (heights[:-1] / means, heights[1:] / means))


spell("piecewise_linear", aliases={"x": "xs points", "density": "y ys pdf densities"})
