"""The normal and lognormal laws."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field
from scipy import stats

from app.engine.arrays import Array
from app.engine.catalogue import distribution, method
from app.engine.distributions.truncated_normal import TruncatedNormal
from app.engine.fields import Fields, also
from app.engine.functions.scipy_backed import ScipyContinuous
from app.engine.kernels import ziggurat as kernels
from app.engine.law import list_length
from app.engine.methods.compiled import cannot_overflow, kernel_sampler
from app.engine.numbers import NonNegative, PerVariate, Positive, Real, smallest
from app.engine.parameters import LocationScale
from app.engine.sampler import Expected, Sampler

ZIGGURAT_SOURCE = "Marsaglia and Tsang 2000"
# The layers' total area, over that under the density.
ZIGGURAT_TRIALS = float(
    kernels.LAYERS * kernels.NORMAL_EDGES[0] * kernels.NORMAL_HEIGHTS[1] / math.sqrt(math.pi / 2)
)
# No 52-bit uniform takes the ziggurat's tail further than this.
_REACH = 14.0


class Normal(ScipyContinuous):
    def __init__(self, mean: PerVariate, sd: PerVariate) -> None:
        self.listed = list_length(mean, sd)
        self.mean, self.sd = mean, sd

    def freeze(self) -> Any:
        return stats.norm(self.mean, self.sd + (self.sd == 0))

    def collapse(self) -> tuple[Any, Any]:
        return self.sd == 0, self.mean

    def restricted(self, low: float, high: float) -> TruncatedNormal | None:
        return None if self.listed else TruncatedNormal(self, low, high)

    def default_method(self) -> str:
        return "ziggurat"


class NormalParams(Fields):
    mean: Real = Field(0.0, description="The mean.", validation_alias=also("mean", "mu", "loc"))
    sd: NonNegative = Field(
        1.0, description="The standard deviation.", validation_alias=also("sd", "sigma", "scale")
    )


@distribution("normal", example={"mean": 0, "sd": 1}, aliases=["gaussian"], quick=True)
def normal(params: NormalParams) -> Normal:
    """The normal (Gaussian) law."""
    return Normal(params.mean, params.sd)


@distribution("norm", example={"loc": 0, "scale": 1}, quick=True)
def norm(params: LocationScale) -> Normal:
    """The normal law, with SciPy's parameters."""
    return Normal(params.loc, params.scale)


@method(
    "ziggurat",
    source=ZIGGURAT_SOURCE,
    cost=f"{ZIGGURAT_TRIALS:.4f} trials",
    takes_lists=True,
    quick=True,
)
def ziggurat(law: Normal) -> Sampler:
    """Rejection from 1,024 layers of equal area, with an exact tail."""
    return kernel_sampler(
        kernels.NORMAL,
        law.mean,
        law.sd,
        nanoseconds=2.0,
        expected=Expected(trials=ZIGGURAT_TRIALS),
        finite=cannot_overflow(law.mean, law.sd, _REACH),
    )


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
    """The lognormal law, with SciPy's parameters."""
    return Lognormal(0.0, params.s, params.loc, params.scale)


@method(
    "ziggurat",
    source=ZIGGURAT_SOURCE,
    cost=f"{ZIGGURAT_TRIALS:.4f} trials",
    takes_lists=True,
    quick=True,
)
def exponentiated_ziggurat(law: Lognormal) -> Sampler:
    """The exponential of a ziggurat normal."""
    return kernel_sampler(
        kernels.LOGNORMAL,
        *(law.loc, law.scale, law.meanlog, law.sdlog),
        nanoseconds=3.0,
        expected=Expected(trials=ZIGGURAT_TRIALS),
    )
