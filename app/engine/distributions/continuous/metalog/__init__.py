"""The metalog distribution (Keelin 2016), which passes through the percentiles that it is given."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator
from scipy import special

from app.engine.bases.quantile_moments import quantile_moments
from app.engine.catalogue.estimates import require
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import LARGEST_DOUBLE, Doubles
from app.engine.core.distribution import Continuous, Moments, list_length
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number, PerVariate, Real, largest, smallest
from app.engine.distributions.continuous.metalog import series
from app.engine.distributions.continuous.metalog.bounds import bounded, log_stretch, unbounded
from app.engine.generators.lanes import Lanes


class Metalog(Continuous):
    def __init__(self, coefficients: tuple[PerVariate, ...], low: Any, high: Any) -> None:
        self.listed = list_length(*coefficients, low, high)
        self.coefficients, self.low, self.high = coefficients, low, high

    def default_method(self) -> str:
        return "inversion"

    @property
    def support(self) -> tuple[float, float]:
        return (
            -math.inf if self.low is None else smallest(self.low),
            math.inf if self.high is None else largest(self.high),
        )

    @property
    def landmarks(self) -> tuple[float, ...]:  # type: ignore[override]
        return () if self.listed else tuple(self.quantile(np.array([0.1, 0.5, 0.9])).tolist())

    @np.errstate(all="ignore")
    def _log_odds(self, x: Doubles) -> Doubles:
        return series.inverse(self.coefficients, unbounded(x, self.low, self.high))

    def cdf(self, x: Doubles) -> Doubles:
        return np.asarray(special.expit(self._log_odds(x)))

    def sf(self, x: Doubles) -> Doubles:
        return np.asarray(special.expit(-self._log_odds(x)))

    def logcdf(self, x: Doubles) -> Doubles:
        return np.asarray(special.log_expit(self._log_odds(x)))

    def logsf(self, x: Doubles) -> Doubles:
        return np.asarray(special.log_expit(-self._log_odds(x)))

    @np.errstate(all="ignore")
    def logpdf(self, x: Doubles) -> Doubles:
        log_odds = self._log_odds(x)
        logs = special.log_expit(log_odds) + special.log_expit(-log_odds)
        logs += log_stretch(x, self.low, self.high) - np.log(
            series.slope(self.coefficients, log_odds)
        )
        return np.where(np.isinf(log_odds), -np.inf, logs)

    def pdf(self, x: Doubles) -> Doubles:
        return np.exp(self.logpdf(x))

    @np.errstate(all="ignore")
    def _at(self, log_odds: Doubles) -> Doubles:
        return bounded(series.value(self.coefficients, log_odds), self.low, self.high)

    def quantile(self, p: Doubles) -> Doubles:
        return self._at(special.logit(p))

    def upper_quantile(self, p: Doubles) -> Doubles:
        return self._at(-special.logit(p))

    def moments(self) -> Moments:
        return quantile_moments(self)


def _series(value: Any) -> tuple[PerVariate, ...]:
    if not isinstance(value, list) or not 2 <= len(value) <= series.MOST_TERMS:
        raise ValueError(f"must be a list of 2 to {series.MOST_TERMS} numbers")
    return tuple(Number(form="either").check(each) for each in value)


class MetalogParams(Fields):
    coefficients: Annotated[
        tuple[PerVariate, ...], PlainValidator(_series, json_schema_input_type=list[float])
    ] = Field(
        description="Keelin's a1, a2, ... Give three or more percentiles in their place, such as "
        "`p10`, `p50` and `p90`."
    )
    low: Real | None = Field(None, description="A lower bound; by default there is none.")
    high: Real | None = Field(None, description="An upper bound; by default there is none.")


@distribution("metalog", example={"coefficients": [50, 9, 5]})
def metalog(params: MetalogParams) -> Metalog:
    """A smooth distribution through any three or more percentiles (Keelin 2016)."""
    dist = Metalog(params.coefficients, params.low, params.high)
    if params.low is not None and params.high is not None:
        width = params.high - params.low
        said = "'high' - 'low' must be above 0, and within the range of a double."
        require((width > 0) & (width <= LARGEST_DOUBLE), said, "high")
    least, log_odds = series.least_slope(dist.coefficients)
    require(
        least > 0,
        "These coefficients give no distribution: the quantile function does not rise at "
        "p = {:.4g}. Raise the second one.",
        "coefficients",
        special.expit(log_odds),
    )
    return dist


@method("inversion", source="Keelin 2016", cost="1 uniform", takes_lists=True, quick=True)
def inversion(dist: Metalog) -> Sampler:
    """The quantile function, which is a short series, at a uniform."""

    def draw(lanes: Lanes) -> Doubles:
        low, high = (end if end is None else lanes.own(end) for end in (dist.low, dist.high))
        coefficients = [lanes.own(each) for each in dist.coefficients]
        return bounded(series.value(coefficients, special.logit(lanes.uniform())), low, high)

    return Sampler(draw, Expected(uniforms=1), nanoseconds=30.0 + 4 * len(dist.coefficients))
