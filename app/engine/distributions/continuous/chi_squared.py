"""The chi-squared distribution."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field
from scipy import special, stats

from app.engine.bases.sharply_peaked import HUGE_SHAPE, SharplyPeaked
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import LARGEST_DOUBLE, Doubles
from app.engine.core.distribution import list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.numbers import NonNegative, PerVariate, largest, smallest
from app.engine.core.parameters import LocationScale
from app.engine.distributions.continuous.gamma import (
    LEAST_SHAPE,
    MARSAGLIA_TSANG,
    gamma_sampler,
    half_of,
)
from app.engine.distributions.continuous.gamma.rejection import times_cube
from app.engine.distributions.continuous.gamma.sums import (
    SUMS_SOURCE,
    not_a_sum,
    sum_of_exponentials,
)
from app.engine.generators.lanes import Lanes
from app.engine.methods.classical import standard_sampler
from app.engine.methods.sums import MOST_TERMS, sum_of
from app.engine.numerics.log_masses import log_gamma_density

_CHANCE_WORTH_A_WARNING = 1e-9
# Past this df the error of Wilson and Hilferty's cdf falls a little faster than 1 / df.
_LARGEST_SEARCHED_DF = 1000.0
# It covers what a search on a grid can miss of the greatest error.
_MARGIN = 1.01
_GRID = np.linspace(0, 1, 257)


class ChiSquared(SharplyPeaked):
    def __init__(self, df: PerVariate, scale: PerVariate = 1.0, loc: PerVariate = 0.0) -> None:
        self.listed = list_length(df, scale, loc)
        self.df, self.scale, self.loc = df, scale, loc

    def freeze(self) -> Any:
        return stats.chi2(np.maximum(self.df, LEAST_SHAPE), self.loc, self.scale)

    def collapse(self) -> tuple[Any, Any]:
        return self.df == 0, self.loc

    def is_sharp(self) -> bool:
        return bool(self.df / 2 > HUGE_SHAPE)

    def sharp_logpdf(self, z: Doubles) -> Doubles:
        return log_gamma_density(z / 2, self.df / 2) - math.log(2)

    def default_method(self) -> str:
        return "gamma"


class ChiSquaredParams(LocationScale):
    df: NonNegative = Field(description="The degrees of freedom. At 0, every value is `loc`.")


@distribution("chi2", example={"df": 3}, quick=True)
@distribution("chi_squared", example={"df": 5}, aliases=["chi_square", "chisq"], quick=True)
def chi_squared(params: ChiSquaredParams) -> ChiSquared:
    """The sum of the squares of `df` standard normals."""
    if largest(params.scale) > LARGEST_DOUBLE / 2:
        raise InvalidRequestError("'scale' must be below half the largest double.", "scale")
    return ChiSquared(params.df, params.scale, params.loc)


@method("gamma", source=MARSAGLIA_TSANG, cost="under 1.051 trials", takes_lists=True, quick=True)
def twice_a_gamma(dist: ChiSquared) -> Sampler:
    """Twice a gamma variate of shape df / 2."""
    return gamma_sampler(dist, half_of(dist.df), 2 * dist.scale)


@method(
    "exponential_sum",
    source=SUMS_SOURCE,
    cost="df / 2 uniforms, rounded down, and a normal if df is odd",
    valid=f"a whole df up to {2 * MOST_TERMS:,}",
    objection=lambda dist: not_a_sum("df", dist.df, dist.df / 2),
    takes_lists=True,
    quick=True,
)
def doubled_exponential_sum(dist: ChiSquared) -> Sampler:
    """Twice the sum of df / 2 exponentials, with the square of a normal for an odd df."""

    def draw(lanes: Lanes) -> Doubles:
        pairs, odd = np.divmod(np.broadcast_to(lanes.own(dist.df), lanes.size), 2)
        values = 2 * sum_of(lanes, pairs, sum_of_exponentials)
        values[odd == 1] += lanes.take(odd == 1).normal() ** 2
        return values

    expected = Expected(uniforms=None if np.any(dist.df % 2) else float(np.mean(dist.df)) / 2)
    nanoseconds = 50.0 + 4.0 * largest(dist.df)
    return standard_sampler(dist.loc, dist.scale, draw, expected, nanoseconds=nanoseconds)


def _squares(lanes: Lanes, k: int) -> Doubles:
    with lanes.spread(k) as items:
        return items.normal().reshape(-1, k).T ** 2


@method(
    "normal_squares",
    source=SUMS_SOURCE,
    cost="df normals",
    valid=f"a whole df up to {MOST_TERMS:,}",
    objection=lambda dist: not_a_sum("df", dist.df, dist.df),
    takes_lists=True,
    quick=True,
)
def normal_squares(dist: ChiSquared) -> Sampler:
    """The sum of the squares of `df` normals."""
    return standard_sampler(
        dist.loc,
        dist.scale,
        lambda lanes: sum_of(lanes, lanes.own(dist.df), _squares),
        Expected(),
        nanoseconds=50.0 + 30.0 * largest(dist.df),
    )


def _cube_of(z: Doubles, df: Any) -> Doubles:
    spread = math.sqrt(2 / 9) / np.sqrt(df)
    return np.maximum(times_cube(df, spread * (z - spread)), 0)


def _normal_at_zero(df: float) -> float:
    spread = math.sqrt(2 / 9) / math.sqrt(df)
    return spread - 1 / spread


def _wilson_hilferty_error(df: float) -> float:
    """The greatest distance between its cdf and the true one. It falls as df grows."""
    searched = min(df, _LARGEST_SEARCHED_DF)
    z = 6 + (max(_normal_at_zero(searched), -6) - 6) * _GRID
    distances = np.abs(special.chdtr(searched, _cube_of(z, searched)) - special.ndtr(z))
    return _MARGIN * float(distances.max()) * searched / df


@method(
    "wilson_hilferty",
    source="Wilson and Hilferty 1931",
    cost="1 normal",
    valid="df at least 1",
    objection=lambda dist: None if smallest(dist.df) >= 1 else "it needs df of at least 1",
    exact=False,
    takes_lists=True,
    quick=True,
)
def wilson_hilferty(dist: ChiSquared) -> Sampler:
    """The cube of a normal, or 0 where that is negative. Its cdf is off by up to 0.052 / df."""
    sampler = standard_sampler(
        dist.loc,
        dist.scale,
        lambda lanes: _cube_of(lanes.normal(), lanes.own(dist.df)),
        Expected(),
        nanoseconds=20.0,
        error_bound=_wilson_hilferty_error(smallest(dist.df)),
    )
    negative = special.ndtr(_normal_at_zero(smallest(dist.df)))
    if negative < _CHANCE_WORTH_A_WARNING:
        return sampler
    warning = (
        f"Wilson and Hilferty's cube is negative with chance {negative:.2g}. Such values are given "
        "as the lower end of the support."
    )
    return replace(sampler, warnings=(warning,))


spell("chi_squared", "chi2", aliases={"df": "k"}, relatives=("ncx2",))
spell("ncx2", "nct", aliases={"nc": "ncp nonc lambda noncentrality"})
