"""The lognormal distribution."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field
from scipy import stats

from app.engine.bases.scipy_backed import ScipyContinuous
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Array
from app.engine.core.distribution import list_length
from app.engine.core.fields import Fields, also
from app.engine.core.numbers import NonNegative, PerVariate, Positive, Real, smallest
from app.engine.core.parameters import LocationScale
from app.engine.distributions.continuous.normal import ZIGGURAT_TRIALS, Normal
from app.engine.kernels import ziggurat as kernels
from app.engine.methods.compiled import kernel_sampler, ziggurat_method


class Lognormal(ScipyContinuous):
    """loc + scale * exp(meanlog + sdlog * Z)."""

    def __init__(
        self, meanlog: PerVariate, sdlog: PerVariate, loc: PerVariate = 0.0, scale: PerVariate = 1.0
    ) -> None:
        self.listed = list_length(meanlog, sdlog, loc, scale)
        self.meanlog, self.sdlog, self.loc, self.scale = meanlog, sdlog, loc, scale

    def freeze(self) -> Any:
        median = self.scale * np.exp(self.meanlog)
        return stats.lognorm(self.sdlog + (self.sdlog == 0), self.loc, median)

    def collapse(self) -> tuple[Any, Any]:
        return self.sdlog == 0, self.loc + self.scale * np.exp(self.meanlog)

    @cached_property
    def _logarithm(self) -> Normal:
        return Normal(self.meanlog + np.log(self.scale), self.sdlog)

    @np.errstate(all="ignore")
    def _call(self, name: str, x: Array, at_a_point: Callable[[Any], Any]) -> Array:
        """Through the logarithm, since SciPy's scale is the median, which may overflow."""
        normal = self._logarithm
        if name in ("ppf", "isf"):
            quantile = normal.quantile if name == "ppf" else normal.upper_quantile
            values = self.loc + np.exp(quantile(x))
        else:
            logs = np.log(np.maximum(x - self.loc, 0))
            if name.endswith("pdf"):
                values = np.where(logs > -np.inf, normal.logpdf(logs) - logs, -np.inf)
                values = values if name == "logpdf" else np.exp(values)
            else:
                values = normal.cdf(logs) if name == "cdf" else normal.sf(logs)
        collapsed, point = self.collapse()
        return np.where(collapsed, at_a_point(point), values)

    @property
    def support(self) -> tuple[float, float]:
        return super().support if np.any(self.sdlog == 0) else (smallest(self.loc), math.inf)

    def default_method(self) -> str:
        return "ziggurat"


class LognormalParams(Fields):
    meanlog: Real = Field(
        0.0, description="The mean of the logarithm.", validation_alias=also("meanlog", "mu")
    )
    sdlog: NonNegative = Field(
        1.0,
        description="The standard deviation of the logarithm.",
        validation_alias=also("sdlog", "sigma"),
    )


class LognormParams(LocationScale):
    s: Positive = Field(description="The standard deviation of the logarithm.")


@distribution("lognormal", example={"meanlog": 0, "sdlog": 0.5}, quick=True)
def lognormal(params: LognormalParams) -> Lognormal:
    """The exponential of a normal."""
    return Lognormal(params.meanlog, params.sdlog)


@distribution("lognorm", example={"s": 0.5}, quick=True)
def lognorm(params: LognormParams) -> Lognormal:
    """The lognormal distribution, with SciPy's parameters."""
    return Lognormal(0.0, params.s, params.loc, params.scale)


@ziggurat_method(ZIGGURAT_TRIALS)
def exponentiated_ziggurat(dist: Lognormal) -> Sampler:
    """The exponential of a ziggurat normal."""
    return kernel_sampler(
        kernels.LOGNORMAL,
        *(dist.loc, dist.scale, dist.meanlog, dist.sdlog),
        nanoseconds=3.0,
        expected=Expected(trials=ZIGGURAT_TRIALS),
    )
