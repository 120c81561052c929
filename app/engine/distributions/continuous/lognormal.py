"""The lognormal distribution."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from pydantic import Field
from scipy import special, stats

from app.engine.bases.scipy_backed import ScipyContinuous
from app.engine.catalogue.estimates import (
    Percentile,
    Spread,
    above_origin,
    by_moments,
    by_percentiles,
    line_through,
    precision_form,
    require_above,
    variance_form,
)
from app.engine.catalogue.fits import POSITIVE, REAL, Family, Start, fit, mean_and_sd
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spellings import Form, Solved, spell
from app.engine.core.arrays import Array, Doubles
from app.engine.core.distribution import list_length
from app.engine.core.fields import Fields, also
from app.engine.core.numbers import NonNegative, PerVariate, Positive, Real, smallest
from app.engine.core.parameters import LocationScale
from app.engine.distributions.continuous.normal import ZIGGURAT_TRIALS, Normal
from app.engine.kernels import ziggurat as kernels
from app.engine.methods.compiled import kernel_sampler, ziggurat_method
from app.engine.numerics.log_masses import LOG_ROOT_TWO_PI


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


@distribution("lognormal", example={"meanlog": 0, "sdlog": 0.5}, aliases=["lnorm"], quick=True)
def lognormal(params: LognormalParams) -> Lognormal:
    """A positive amount, such as a cost, whose logarithm is normal."""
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


def _from_moments(mean: Doubles, spread: Spread) -> Solved:
    require_above(mean, 0, "mean")
    cv = spread.sd / mean
    # Past these bounds the square of `cv` would underflow or overflow.
    variance = np.where(cv < 1e100, np.log1p(cv * cv), 2 * np.log(cv))
    return {
        "meanlog": np.log(mean) - variance / 2,
        "sdlog": np.where(cv < 1e-100, cv, np.sqrt(variance)),
    }


def _from_mean(mean: Doubles, sdlog: Doubles) -> Solved:
    require_above(mean, 0, "mean")
    return {"meanlog": np.log(mean) - sdlog * sdlog / 2, "sdlog": sdlog}


def _from_percentile(sdlog: Doubles, percentiles: list[Percentile]) -> Solved:
    (given,) = above_origin(percentiles, 0)
    return {"meanlog": np.log(given.x) - sdlog * special.ndtri(given.p), "sdlog": sdlog}


def _through(percentiles: list[Percentile]) -> Solved:
    logs = [each._replace(x=np.log(each.x)) for each in above_origin(percentiles, 0)]
    return dict(zip(_NATURAL, line_through(logs, special.ndtri), strict=True))


_NATURAL = ("meanlog", "sdlog")
_OF_LOGARITHM, _OF_VALUES = "the logarithm's mean and sd", "the values' own mean and sd"
spell(
    "lognormal",
    order="meanlog sdlog",
    aliases={
        "meanlog": "mean_log log_mean logmean",
        "sdlog": "sd_log log_sd logsd",
        "precision": "tau",
    },
    ambiguous={
        "mean sigma": {"meanlog sdlog": f"{_OF_LOGARITHM}, as in NumPy", "mean sd": _OF_VALUES},
        "mu sd": {"meanlog sdlog": _OF_LOGARITHM, "mean sd": _OF_VALUES},
        "mu std": {"meanlog sdlog": _OF_LOGARITHM, "mean sd": _OF_VALUES},
        "mu variance": {
            "mean variance": "the values' own mean and variance",
            "meanlog varlog": "the logarithm's mean and variance",
        },
        "meanlog sd": {"meanlog sdlog": _OF_LOGARITHM},
    },
    forms=(
        *by_moments(_from_moments, _NATURAL),
        by_percentiles(2, _through, _NATURAL),
        Form(("mean", "sdlog"), _from_mean, _NATURAL),
        Form(("sdlog",), _from_percentile, _NATURAL, percentiles=range(1, 2)),
        precision_form("sdlog"),
        variance_form("varlog", "sdlog"),
    ),
    relatives=("lognorm",),
)
spell(
    "lognorm",
    aliases={"s": "sigma sdlog shape"},
    orders={"s loc": "as in SciPy", "meanlog sdlog": _OF_LOGARITHM},
    relatives=("lognormal",),
)


@fit("lognormal", "lognorm")
class LognormalFit(Family):
    parameters: ClassVar = {"meanlog": REAL, "sdlog": POSITIVE}
    conversions: ClassVar = {"s": ("sdlog", float), "scale": ("meanlog", np.log)}
    support = (0, math.inf)

    def starts(self, x: Doubles) -> list[Start]:
        return [mean_and_sd(np.log(x))]

    def logpdf(self, x: Doubles, meanlog: Any, sdlog: Any) -> Any:
        logs = np.log(x)
        z = (logs - meanlog) / sdlog
        return -0.5 * z * z - logs - (np.log(sdlog) + LOG_ROOT_TWO_PI)

    def logcdf(self, x: Doubles, meanlog: Any, sdlog: Any) -> Any:
        return special.log_ndtr((np.log(x) - meanlog) / sdlog)

    def logsf(self, x: Doubles, meanlog: Any, sdlog: Any) -> Any:
        return special.log_ndtr((meanlog - np.log(x)) / sdlog)
