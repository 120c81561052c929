"""The square-root process of Cox, Ingersoll and Ross (1985), which is also Heston's variance.

Given one value, the next is a multiple of a noncentral chi-squared. From 1 degree of freedom up,
that is a central one plus a squared normal. Below, it is a central one plus, if a Poisson process
has an event before half the noncentrality, two squared normals. Either way the noise does not
depend on the path, so it is all drawn first.
"""

from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.resolve import named_distribution
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Doubles, Flags
from app.engine.core.distribution import Univariate
from app.engine.core.errors import InvalidRequestError
from app.engine.core.numbers import NonNegative
from app.engine.core.vectors import Transform
from app.engine.distributions.processes.gaussian_paths import bridged_normals, step_lanes
from app.engine.distributions.processes.ornstein_uhlenbeck import RevertingParams, fading_time
from app.engine.distributions.processes.time_grid import GridPaths, check_moderate
from app.engine.generators.lanes import Lanes
from app.engine.kernels.gamma import GAMMA, shape_rows
from app.engine.kernels.paths import square_root_steps
from app.engine.kernels.ziggurat import EXPONENTIAL
from app.engine.methods.standard_variates import compiled
from app.engine.methods.vector_variates import (
    GAMMA_QUANTILE_NANOSECONDS,
    as_variates,
    exponential_quantiles,
    gamma_quantiles,
    normal_quantiles,
)

# A gamma of the first shape is always 0, and one of the second always its mean.
_LEAST_SHAPE, _LARGEST_SHAPE = 1e-300, 2.0**130


def _degrees(mean: Any, speed: Any, volatility: Any) -> Any:
    """The degrees of freedom. The Feller condition is that they are at least 2."""
    ratio = 4 * np.divide(speed, volatility) * np.divide(mean, volatility)
    return np.where((mean == 0) | (speed == 0), 0.0, ratio)


def _gamma_shapes(degrees: Doubles) -> Doubles:
    return np.clip((degrees - (degrees >= 1)) / 2, _LEAST_SHAPE, _LARGEST_SHAPE)


def _scale(duration: Any, speed: Any, volatility: Any) -> Any:
    return volatility * fading_time(speed, duration) * volatility / 4


class CoxIngersollRoss(GridPaths):
    def __init__(self, params: "SquareRootParams") -> None:
        super().__init__(params, params.start, params.mean, params.speed, params.volatility)
        scale = _scale(self.time_at(self.length - 1), params.speed, params.volatility)
        check_moderate(params.start, params.mean, scale)

    def degrees(self, lanes: Lanes | None = None) -> Doubles:
        return np.asarray(_degrees(*self.durations_and_parameters(lanes)[2:]))

    def from_noise(self, noise: list[Doubles], lanes: Lanes | None = None) -> Doubles:
        """From gammas and normals; and exponentials and second normals, if any path needs them."""
        durations, start, mean, speed, volatility = self.durations_and_parameters(lanes)
        degrees, scale = _degrees(mean, speed, volatility), _scale(durations, speed, volatility)
        steady = -mean * np.expm1(-speed * durations) / _LARGEST_SHAPE
        weight = np.where(_gamma_shapes(degrees) < _LARGEST_SHAPE, 2 * scale, steady)
        gammas, normals, *others = noise
        coefficients = start, np.exp(-speed * durations), np.sqrt(scale), weight, degrees
        exponentials, second_normals = others or (normals, normals)
        square_root_steps(gammas, normals, exponentials, second_normals, *coefficients)
        return gammas

    def marginal(self, j: int) -> Univariate | None:
        if self.listed:
            return None
        (start, _, speed, volatility), time = self.parameters, self.time_at(j)
        scale, df = _scale(time, speed, volatility).item(), self.degrees().item()
        with suppress(InvalidRequestError, ZeroDivisionError):
            nc = float(start * np.exp(-speed * time)) / scale
            return named_distribution("ncx2", df=df, nc=nc, scale=scale)
        return None

    def transform(self) -> Transform:
        # Lists take the same points whatever they hold.
        kinds = 4 if self.listed or self.degrees().item() < 1 else 2

        def at_tails(tail: Doubles, upper: Flags) -> Doubles:
            points = list(zip(np.split(tail, kinds), np.split(upper, kinds), strict=True))
            shapes = _gamma_shapes(self.degrees()).T
            gammas = gamma_quantiles(shapes, *points[1])
            assert gammas.logs is not None
            noise = [
                as_variates(gammas.body * np.exp(gammas.logs / shapes)),
                bridged_normals(*points[0]),
            ]
            for quantiles, each in zip(
                (exponential_quantiles, normal_quantiles), points[2:], strict=False
            ):
                noise.append(as_variates(quantiles(*each)))
            return self.from_noise(noise)

        return Transform(kinds * self.length, at_tails, GAMMA_QUANTILE_NANOSECONDS * self.length)


class SquareRootParams(RevertingParams):
    start: NonNegative = Field(description="The value at time 0.")
    mean: NonNegative = Field(description="The level that the path is pulled to.")
    volatility: NonNegative = Field(description="The factor of the noise sqrt(X) dW.")


@distribution(
    "cox_ingersoll_ross",
    example={"start": 0.04, "mean": 0.05, "speed": 1, "volatility": 0.3, "horizon": 1, "steps": 4},
    aliases=["cir"],
    quick=True,
)
def cox_ingersoll_ross(params: SquareRootParams) -> CoxIngersollRoss:
    """A path of dX = speed (mean - X) dt + volatility sqrt(X) dW, which is never below 0."""
    return CoxIngersollRoss(params)


@method(
    "exact_transition",
    source="Cox, Ingersoll and Ross 1985; Glasserman 2004, 3.4",
    cost="1 gamma and 1 normal a step; below 1 degree of freedom, also 1 exponential and 1 normal",
    takes_lists=True,
    quick=True,
)
def exact_transition(dist: CoxIngersollRoss) -> Sampler:
    """Each value from its noncentral chi-squared distribution, given the one before."""
    steps = dist.length

    def draw(lanes: Lanes) -> Doubles:
        degrees = dist.degrees(lanes)
        shapes = _gamma_shapes(degrees)
        shape = shapes.item() if shapes.size == 1 else shapes.repeat(steps)
        each = step_lanes(lanes.anchored(), "noise", steps)
        noise = [compiled(each, GAMMA, 0.0, 1.0, *shape_rows(shape)), each.normal()]
        if degrees.min() < 1:
            noise += [compiled(each, EXPONENTIAL, 0.0, 1.0), each.normal()]
        return dist.from_noise([part.reshape(-1, steps) for part in noise], lanes)

    return Sampler(draw, nanoseconds=50 + 25.0 * steps)
