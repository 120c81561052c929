"""A distribution with an extra chance of 0."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from app.engine.bases.differences import point_below
from app.engine.bases.finite import Finite
from app.engine.bases.tabulated import quantile_at_tail
from app.engine.catalogue.nesting import on_the_line, one_part, total_error
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.resolve import Resolved, nested_sampler
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spec import NestedDistribution
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Array, Doubles, Flags
from app.engine.core.distribution import Discrete, MassTable, Moments, Univariate
from app.engine.core.errors import located
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number
from app.engine.distributions.combined.mixture.functions import mixture_type
from app.engine.generators.lanes import Lanes
from app.engine.methods.by_inversion import check_inverted
from app.engine.methods.inversion import DerivedInverse, Inverse, inverse_of

OneChance = Annotated[float, Number(minimum=0, maximum=1)]


class ZeroInflated(DerivedInverse):
    """0 with chance `p`, and otherwise a variate of `of`."""

    def __init__(self, part: Resolved, of: Univariate, p: float) -> None:
        self.part, self.of, self.p = part, of, p
        self.dtype, self.warnings = of.dtype, of.warnings
        self.quantile_is_fast = of.quantile_is_fast
        self.function_error = total_error([(1 - p, of.function_error)])
        dists = [Finite(np.zeros(1, of.dtype), np.ones(1)), of]
        mixture: Any = mixture_type(dists)(dists, np.array([p, 1 - p]))
        self.mixture = mixture
        self.find_moments: Callable[[], Moments] = mixture.moments

    def default_method(self) -> str:
        return "composition"

    @cached_property
    def tail_steps(self) -> tuple[float, float]:  # type: ignore[override]
        return self.of.tail_steps

    @property
    def rounding_error(self) -> float:
        return self.of.rounding_error

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = self.mixture.support
        return low, high

    def cdf(self, x: Array) -> Doubles:
        return self._with_zeros(self.of.cdf(x), x >= 0, x >= self.support[1])

    def sf(self, x: Array) -> Doubles:
        return self._with_zeros(self.of.sf(x), x < 0, x < self.support[0])

    def reference_cdf(self, x: Array) -> Doubles:
        return self._with_zeros(self.of.reference_cdf(x), x >= 0, x >= self.support[1])

    def _with_zeros(self, tail: Doubles, holds_zero: Flags, holds_all: Flags) -> Doubles:
        return np.where(holds_all, 1.0, np.minimum((1 - self.p) * tail + self.p * holds_zero, 1.0))

    def far_log_tail(self, x: Array, upper: bool) -> Doubles:
        return np.asarray(self.mixture.far_log_tail(x, upper))

    def moments(self) -> Moments:
        return self.find_moments()

    def quantile(self, p: Doubles) -> Array:
        return self._at_tail(partial(quantile_at_tail, self.of), p, np.zeros(p.shape, bool))

    def upper_quantile(self, p: Doubles) -> Array:
        return self._at_tail(partial(quantile_at_tail, self.of), p, np.ones(p.shape, bool))

    def inverse(self) -> Inverse:
        with located("params", "of"):
            check_inverted(self.part, "Inversion")
        inner = inverse_of(self.of)
        return Inverse(
            partial(self._at_tail, inner.at_tail), inner.error_bound, inner.nanoseconds + 40
        )

    @cached_property
    def _tails_at_zero(self) -> Doubles:
        """The mass below 0, up to 0, above 0, and from 0 up."""
        x = np.array([point_below(self, 0), 0], self.dtype)
        return np.concatenate([self.cdf(x), self.sf(x)[::-1]])

    def _at_tail(self, at_tail: Any, tail: Doubles, upper: Flags) -> Array:
        below, up_to, above, from_zero = self._tails_at_zero
        negative = np.where(upper, tail >= from_zero, tail <= below) & (self.support[0] < 0)
        positive = np.where(upper, tail < above, tail > up_to)
        ends = (tail == 0) | (tail == 1)
        top = ends & (upper == (tail == 0))
        negative, positive = negative & ~top, positive | (top & (self.support[1] > 0))
        negative |= top & (self.support[1] < 0)
        positive |= ends & ~top & (self.support[0] > 0)
        values, rest = np.zeros(tail.shape, self.dtype), negative | positive
        if rest.any():
            tail, upper, positive = tail[rest], upper[rest], positive[rest]
            past_zero = upper != positive
            near = np.clip((tail - self.p * past_zero) / (1 - self.p), 0, 1)
            far = np.clip((1 - tail - self.p * ~past_zero) / (1 - self.p), 0, 1)
            # At a step of the cdf, rounding must not take the other tail's side of it.
            turned = (far < near) & (self.dtype is not np.int64)
            values[rest] = at_tail(np.where(turned, far, near), upper != turned)
        return values


class DiscreteZeroInflated(ZeroInflated, Discrete):
    def pmf(self, k: Array) -> Doubles:
        return np.asarray(self.mixture.pmf(k))

    def logpmf(self, k: Array) -> Doubles:
        return np.asarray(self.mixture.logpmf(k))

    def table_size(self) -> float:
        return float(self.mixture.table_size())

    def longest_run(self) -> float:
        return float(self.mixture.longest_run())

    def mass_table(self) -> MassTable:
        table: MassTable = self.mixture.mass_table()
        return table


def with_extra_zeros(part: Resolved, p: float) -> ZeroInflated:
    of = on_the_line(part, "of")
    return (DiscreteZeroInflated if isinstance(of, Discrete) else ZeroInflated)(part, of, p)


class ZeroInflatedParams(Fields):
    of: NestedDistribution = Field(description="The distribution of the other values.")
    p: OneChance = Field(description="The extra chance of 0, besides any that `of` has.")


@distribution("zero_inflated", example={"of": "poisson(2)", "p": 0.3})
def zero_inflated(params: ZeroInflatedParams) -> ZeroInflated:
    """0 with chance `p`, and otherwise a variate of another distribution, which may be 0 too."""
    return with_extra_zeros(one_part(params.of, "of"), params.p)


spell("zero_inflated", order="of p", aliases={"of": "dist base_dist", "p": "pstr0 zprob gate zi"})


@method("composition", source="Devroye 1986, II.4.1", cost="1 uniform and 1 variate of `of`")
def composition(dist: ZeroInflated) -> Sampler:
    """Draw from `of` by its own method, and put 0 in the value's place with chance `p`."""
    inner = nested_sampler(dist.part, "params", "of")

    def draw(lanes: Lanes) -> Array:
        with lanes.tally.as_input():
            values = inner.draw(lanes)
        return np.where(lanes.uniform() < dist.p, 0, values)

    return replace(
        inner, draw=draw, expected=Expected(), curves=None, nanoseconds=inner.nanoseconds + 25
    )
