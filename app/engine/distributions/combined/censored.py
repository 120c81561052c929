"""A distribution whose values beyond two ends are moved onto those ends."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import Field

from app.engine.bases.counting import table_moments
from app.engine.bases.differences import point_below
from app.engine.bases.finite import Finite, pooled_finite
from app.engine.bases.truncated import truncated
from app.engine.catalogue.nesting import on_the_line, one_part
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.resolve import Resolved, nested_sampler
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spec import NestedDistribution
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import LARGEST_SAFE_INTEGER, Array, Doubles
from app.engine.core.distribution import Discrete, MassTable, Moments, Univariate
from app.engine.core.errors import InvalidRequestError, located
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number
from app.engine.distributions.combined.mixture.functions import UnivariateMixture
from app.engine.generators.lanes import Lanes
from app.engine.methods.by_inversion import check_inverted
from app.engine.methods.inversion import DerivedInverse, Inverse, inverse_of

_End: TypeAlias = Annotated[float, Number(infinity=math.inf)]
ENDS_REVERSED = "'low' is above 'high'. Swap them."


class Censored(DerivedInverse):
    """min(max(X, low), high). Counts stay integers where both ends are whole."""

    def __init__(self, part: Resolved, of: Univariate, low: float, high: float) -> None:
        self.part, self.of, self.low, self.high = part, of, low, high
        ends = [end for end in (low, high) if math.isfinite(end)]
        whole = all(end.is_integer() and abs(end) <= LARGEST_SAFE_INTEGER for end in ends)
        self.dtype = of.dtype if whole else np.float64
        self.warnings, self.quantile_is_fast = of.warnings, of.quantile_is_fast
        self.function_error = of.function_error

    def default_method(self) -> str:
        return "clipping"

    def clipped(self, values: Array) -> Array:
        low, high = (None if math.isinf(end) else self.dtype(end) for end in (self.low, self.high))
        values = values.astype(self.dtype, copy=False)
        return values if low is high is None else np.clip(values, low, high)

    @cached_property
    def tail_steps(self) -> tuple[float, float]:  # type: ignore[override]
        return self.of.tail_steps

    @property
    def rounding_error(self) -> float:
        return self.of.rounding_error

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = (min(max(end, self.low), self.high) for end in self.of.support)
        return low, high

    def _between(self, x: Array, inside: Doubles, before: float, after: float) -> Doubles:
        return np.where(x < self.low, before, np.where(x >= self.high, after, inside))

    def cdf(self, x: Array) -> Doubles:
        return self._between(x, self.of.cdf(x), 0.0, 1.0)

    def sf(self, x: Array) -> Doubles:
        return self._between(x, self.of.sf(x), 1.0, 0.0)

    def reference_cdf(self, x: Array) -> Doubles:
        return self._between(x, self.of.reference_cdf(x), 0.0, 1.0)

    def logcdf(self, x: Array) -> Doubles:
        return self._between(x, self.of.logcdf(x), -math.inf, 0.0)

    def logsf(self, x: Array) -> Doubles:
        return self._between(x, self.of.logsf(x), 0.0, -math.inf)

    def quantile(self, p: Doubles) -> Array:
        return self.clipped(self.of.quantile(p))

    def upper_quantile(self, p: Doubles) -> Array:
        return self.clipped(self.of.upper_quantile(p))

    def inverse(self) -> Inverse:
        with located("params", "of"):
            check_inverted(self.part, "Inversion")
        inner = inverse_of(self.of)
        return replace(inner, at_tail=lambda tail, upper: self.clipped(inner.at_tail(tail, upper)))

    @cached_property
    def end_masses(self) -> Doubles:
        """The mass of `of` that is below `low`, and that is above `high`."""
        low = np.ceil(self.low) if self.of.dtype is np.int64 else self.low
        below = 0.0 if math.isinf(low) else self.of.cdf(np.array([point_below(self.of, low)]))[0]
        above = 0.0 if math.isinf(self.high) else self.of.sf(np.array([self.high]))[0]
        return np.array([below, above])

    @cached_property
    def inside(self) -> Univariate | None:
        """`of` between the ends; None where it has no mass there, or too little to work out."""
        with suppress(InvalidRequestError):
            kept = truncated(self.of, self.low, self.high)
            return kept if isinstance(kept, Univariate) else None
        return None

    def moments(self) -> Moments:
        dists: list[Any] = [Finite(np.array([end]), np.ones(1)) for end in (self.low, self.high)]
        with suppress(InvalidRequestError):
            rest = max(0.0, 1 - self.end_masses.sum())
            if self.inside is not None:
                weights = np.append(self.end_masses, rest)
                return UnivariateMixture([*dists, self.inside], weights).moments()
            if rest <= self.rounding_error:
                return UnivariateMixture(dists, self.end_masses).moments()
        return Moments()


class DiscreteCensored(Censored, Discrete):
    of: Discrete

    def pmf(self, k: Array) -> Doubles:
        own = np.where((k >= self.low) & (k <= self.high) & self._may_hold(k), self.of.pmf(k), 0.0)
        below, above = self.end_masses
        return np.asarray(own + below * (k == self.low) + above * (k == self.high))

    def logpmf(self, k: Array) -> Doubles:
        between = (k > self.low) & (k < self.high) & self._may_hold(k)
        return np.where(between, self.of.logpmf(k), np.log(self.pmf(k)))

    def _may_hold(self, k: Array) -> Any:
        return self.of.dtype is not np.int64 or k == np.floor(k)

    def table_size(self) -> float:
        return 2 + (self.inside.table_size() if isinstance(self.inside, Discrete) else 0)

    def mass_table(self) -> MassTable:
        held = self.end_masses > 0
        points = [np.array([self.low, self.high])[held].astype(self.dtype)]
        masses = [self.end_masses[held]]
        if isinstance(self.inside, Discrete):
            table = self.inside.mass_table()
            scaled = table.weights / table.weights.max()
            heaviest = table.values[scaled.argmax(), None]
            points.append(table.values.astype(self.dtype))
            masses.append(scaled * self.of.pmf(heaviest))
        pooled = pooled_finite(np.concatenate(points), np.concatenate(masses))
        return MassTable(pooled.points, pooled.weights)

    def moments(self) -> Moments:
        return table_moments(self) if math.isfinite(self.high - self.low) else super().moments()


class CensoredParams(Fields):
    of: NestedDistribution = Field(description="The distribution of the values before censoring.")
    low: _End | None = Field(None, description="Any lower value becomes this one.")
    high: _End | None = Field(None, description="Any higher value becomes this one.")


@distribution("censored", example={"of": "normal(1, 2)", "low": 0, "high": 4}, aliases=["clipped"])
def censored(params: CensoredParams) -> Censored:
    """Another distribution, with the mass beyond `low` and `high` piled up on those ends."""
    if params.low is None and params.high is None:
        raise InvalidRequestError("Give 'low', 'high' or both.", "high")
    low = -math.inf if params.low is None else params.low
    high = math.inf if params.high is None else params.high
    if low > high or low == math.inf or high == -math.inf:
        raise InvalidRequestError(ENDS_REVERSED, "low")
    part = one_part(params.of, "of", censor=(low, high))
    of = on_the_line(part, "of")
    return (DiscreteCensored if isinstance(of, Discrete) else Censored)(part, of, low, high)


spell(
    "censored",
    order="of low high",
    aliases={"of": "dist", "low": "lower left min a_min", "high": "upper right max a_max"},
)


@method("clipping", source="Tobin 1958", cost="1 variate of `of`")
def clipping(dist: Censored) -> Sampler:
    """Draw from `of` by its own method, and move a value that is beyond an end onto it."""
    inner = nested_sampler(dist.part, "params", "of")

    def draw(lanes: Lanes) -> Array:
        with lanes.tally.as_input():
            return dist.clipped(inner.draw(lanes))

    return replace(
        inner, draw=draw, expected=Expected(), curves=None, nanoseconds=inner.nanoseconds + 2
    )
