"""Continuous laws under their usual names and parameters."""

from typing import Any

import numpy as np
from pydantic import Field
from scipy import stats

from app.engine.arrays import LARGEST_DOUBLE
from app.engine.catalogue import distribution
from app.engine.distributions.beta import Beta
from app.engine.distributions.gamma import Gamma, GammaParams
from app.engine.distributions.named.continuous import Named, named
from app.engine.distributions.uniform import Uniform
from app.engine.errors import InvalidRequestError
from app.engine.fields import Fields, also
from app.engine.law import Continuous, list_length
from app.engine.numbers import Positive, Real, largest, smallest
from app.engine.parameters import LocationScale


class ShapeParams(LocationScale):
    shape: Positive = Field(description="The shape.")


class WeibullParams(LocationScale):
    shape: Positive = Field(description="The shape.", validation_alias=also("shape", "k", "c"))


@distribution("weibull", example={"shape": 1.5, "scale": 2}, quick=True)
def weibull(params: WeibullParams) -> Named:
    """The law with survival function exp(-(x / scale)^shape)."""
    return named(stats.weibull_min, (params.shape,), params.loc, params.scale)


@distribution("frechet", example={"shape": 3}, aliases=["fréchet"], quick=True)
def frechet(params: ShapeParams) -> Named:
    """The law with cdf exp(-(x / scale)^-shape)."""
    return named(stats.invweibull, (params.shape,), params.loc, params.scale)


@distribution("inverse_gamma", example={"shape": 4, "scale": 2}, quick=True)
def inverse_gamma(params: ShapeParams) -> Named:
    """`scale` over a gamma variate."""
    return named(stats.invgamma, (params.shape,), params.loc, params.scale)


@distribution("erlang", example={"a": 3}, quick=True)
def erlang(params: GammaParams) -> Gamma:
    """A sum of exponentials. As in SciPy, a shape that is not whole gives the gamma law."""
    return Gamma(params.shape, params.chosen_scale(), params.loc)


class InverseGaussianParams(Fields):
    mean: Positive = Field(description="The mean.", validation_alias=also("mean", "mu"))
    shape: Positive = Field(
        1.0,
        description="The shape; the variance is mean^3 / shape.",
        validation_alias=also("shape", "lambda"),
    )


@distribution("inverse_gaussian", example={"mean": 2, "shape": 3}, quick=True)
def inverse_gaussian(params: InverseGaussianParams) -> Named:
    """The time that a Brownian motion with drift takes to reach a level."""
    list_length(params.mean, params.shape)
    mu = params.mean / params.shape
    if smallest(mu) < 1e-300 or largest(mu) > 1e300:
        raise InvalidRequestError("'mean' / 'shape' must be from 1e-300 to 1e300.", "shape")
    return named(stats.invgauss, (mu,), 0.0, params.shape)


class ExtremeValueParams(LocationScale):
    a: Positive = Field(1.0, description="The factor in the exponent.")


@distribution("extreme_value", example={"a": 2}, quick=True)
def extreme_value(params: ExtremeValueParams) -> Named:
    """Gumbel's law of maxima, with cdf exp(-a e^-x)."""
    list_length(params.a, params.loc, params.scale)
    loc = params.loc + params.scale * np.log(params.a)
    if largest(abs(loc)) > LARGEST_DOUBLE:
        raise InvalidRequestError("The mode is past the range of a double. Lower 'scale'.", "scale")
    return named(stats.gumbel_r, (), loc, params.scale)


class ThreePoints(Fields):
    low: Real = Field(description="The least value.", validation_alias=also("low", "left", "min"))
    mode: Real = Field(description="The likeliest value.")
    high: Real = Field(
        description="The greatest value.", validation_alias=also("high", "right", "max")
    )

    def width_and_peak(self) -> tuple[Any, Any] | None:
        """The mode as a share of the width; or None where the three points are one."""
        listed = list_length(self.low, self.mode, self.high)
        if np.any(self.mode < self.low) or np.any(self.mode > self.high):
            raise InvalidRequestError("'mode' must be from 'low' to 'high'.", "mode")
        width = self.high - self.low
        if largest(width) == 0 and not listed:
            return None
        if smallest(width) == 0 or largest(width) > LARGEST_DOUBLE:
            raise InvalidRequestError(
                "'high' - 'low' must be above 0, and within the range of a double.", "high"
            )
        return width, (self.mode - self.low) / width


@distribution("triangular", example={"low": 1, "mode": 2, "high": 5}, quick=True)
def triangular(params: ThreePoints) -> Continuous:
    """A density that rises in a line from `low` to `mode`, and falls in one to `high`."""
    if (found := params.width_and_peak()) is None:
        return Uniform(params.low, params.low)
    return named(stats.triang, (found[1],), params.low, found[0])


@distribution("pert", example={"low": 1, "mode": 2, "high": 5}, quick=True)
def pert(params: ThreePoints) -> Continuous:
    """The beta law on `low` to `high` whose mean is (low + 4 mode + high) / 6."""
    if (found := params.width_and_peak()) is None:
        return Uniform(params.low, params.low)
    return Beta(1 + 4 * found[1], 5 - 4 * found[1], params.low, found[0])
