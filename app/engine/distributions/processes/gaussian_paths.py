"""Paths that are a function of independent normals, and those whose steps are linear in them."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from app.engine.catalogue.registry import method
from app.engine.catalogue.resolve import named_distribution
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Doubles, Flags
from app.engine.core.distribution import Univariate
from app.engine.core.numbers import PerVariate
from app.engine.core.vectors import Transform
from app.engine.distributions.processes.time_grid import GridParams, GridPaths, check_moderate
from app.engine.generators.lanes import Lanes
from app.engine.kernels.paths import linear_steps
from app.engine.methods.vector_variates import as_variates, normal_quantiles

# No path whose start and whole transition are below this can add up past a double.
_SAFE_SIZE = 1e290


def step_lanes(base: Lanes, name: str, steps: int) -> Lanes:
    """A lane for each step of each path, independent of those of any other name."""
    return base.keyed(name).items(steps)


def step_normals(lanes: Lanes, steps: int) -> Doubles:
    return step_lanes(lanes.anchored(), "normals", steps).normal().reshape(-1, steps)


def bridged(normals: Doubles) -> Doubles:
    """Independent normals again, with a row a step, by the Brownian bridge.

    The first row sets their sum, the next splits it between the halves, and so on. A design's best
    dimensions thus shape the whole path (Moskowitz and Caflisch 1996).
    """
    steps = len(normals)
    sums = np.empty_like(normals)
    sums[0] = math.sqrt(steps) * normals[0]
    starts, lengths, used = np.zeros(1, np.int64), np.array([steps]), 1
    while used < steps:
        starts, lengths = starts[lengths > 1], lengths[lengths > 1]
        halves = lengths // 2
        shares = (halves / lengths)[:, None]
        spreads = np.sqrt(shares * (lengths - halves)[:, None])
        left = shares * sums[starts] + spreads * normals[used : used + len(starts)]
        sums[starts + halves], sums[starts] = sums[starts] - left, left
        used += len(starts)
        starts = np.concatenate([starts, starts + halves])
        lengths = np.concatenate([halves, lengths - halves])
    return sums


def bridged_normals(tail: Doubles, upper: Flags) -> Doubles:
    """A design's points as normals, with a row a path."""
    return as_variates(bridged(normal_quantiles(tail, upper)))


def normal_or_point(mean: float, sd: float) -> Univariate:
    if sd == 0:
        return named_distribution("categorical", weights=[1], values=[float(mean)])
    return named_distribution("normal", mean=float(mean), sd=float(sd))


class LinearPaths(GridPaths):
    """Over any time, the value x moves to factor * x + shift + spread * (a standard normal)."""

    nanoseconds_a_step = 5.0
    is_exponential = False

    def __init__(self, grid: GridParams, start: PerVariate, *parameters: PerVariate) -> None:
        super().__init__(grid, start, *parameters)
        whole = self.transition(self.time_at(self.length - 1), *parameters)
        check_moderate(start, *whole)
        self.is_finite = all(np.all(np.abs(each) < _SAFE_SIZE) for each in (start, *whole))

    @staticmethod
    @abstractmethod
    def transition(duration: Any, *parameters: Any) -> tuple[Any, Any, Any]:
        """The factor, the shift and the spread."""

    def from_normals(self, normals: Doubles, lanes: Lanes | None = None) -> Doubles:
        """The paths, in place of the normals."""
        return self._stepped(normals, *(self._steps_of(lanes) if self.listed else self._steps))

    def _steps_of(self, lanes: Lanes | None) -> tuple[Doubles, tuple[Any, ...]]:
        durations, start, *parameters = self.durations_and_parameters(lanes)
        return start, tuple(map(np.atleast_2d, self.transition(durations, *parameters)))

    @cached_property
    def _steps(self) -> tuple[Doubles, tuple[Any, ...]]:
        return self._steps_of(None)

    def _stepped(self, normals: Doubles, start: Doubles, transition: tuple[Any, ...]) -> Doubles:
        linear_steps(normals, start, *transition)
        return normals

    def marginal(self, j: int) -> Univariate | None:
        if self.listed:
            return None
        start, *parameters = self.parameters
        factor, shift, spread = self.transition(self.time_at(j), *parameters)
        return normal_or_point(factor * start + shift, spread)

    def transform(self) -> Transform:
        return Transform(
            self.length,
            lambda tail, upper: self.from_normals(bridged_normals(tail, upper)),
            50.0 * self.length,
        )


@method(
    "exact_transition",
    source="Glasserman 2004, chapter 3",
    cost="1 normal a step",
    takes_lists=True,
    quick=True,
)
def exact_transition(dist: LinearPaths) -> Sampler:
    """Each value from its normal distribution, given the one before."""
    return Sampler(
        lambda lanes: dist.from_normals(step_normals(lanes, dist.length), lanes),
        nanoseconds=25 + dist.nanoseconds_a_step * dist.length,
        finite=dist.is_finite and not dist.is_exponential,
    )
