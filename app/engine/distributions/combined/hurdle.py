"""A distribution whose chance of 0 is given outright."""

from dataclasses import replace
from functools import partial

import numpy as np
from pydantic import Field

from app.engine.bases.differences import point_below
from app.engine.bases.finite import Finite
from app.engine.bases.truncated import truncated
from app.engine.catalogue.nesting import on_the_line, one_part
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.resolve import Resolved
from app.engine.catalogue.spec import NestedDistribution
from app.engine.catalogue.spellings import spell
from app.engine.core.distribution import Continuous, Discrete, Moments, Univariate
from app.engine.core.errors import InvalidRequestError, located
from app.engine.core.fields import Fields
from app.engine.distributions.combined.mixture.functions import UnivariateMixture, mixture_type
from app.engine.distributions.combined.zero_inflated import (
    OneChance,
    ZeroInflated,
    with_extra_zeros,
)

_LEAST_REST = 1e-4


def _may_be_zero(dist: Univariate) -> bool:
    if isinstance(dist, Continuous):
        return 0 in dist.atoms
    if isinstance(dist, Discrete):
        return bool(dist.pmf(np.zeros(1, dist.dtype))[0] > 0)
    return dist.support[0] <= 0 <= dist.support[1]


def _without_zero(part: Resolved, of: Univariate) -> Resolved:
    """`of`, given that it is not 0."""
    if not _may_be_zero(of):
        return part
    if (redrawn := of.without_zero()) is not None:
        return replace(part, dist=redrawn)
    step = -point_below(of, 0)
    logs = np.concatenate([of.logcdf(np.array([-step])), of.logsf(np.zeros(1))])
    held = logs > -np.inf
    if not held.any():
        raise InvalidRequestError(
            "This distribution is always 0, so it has no other values to give. Choose another."
        )
    ends = [(None, -step), (step, None)]
    sides = [replace(part, dist=truncated(of, *ends[side])) for side in np.flatnonzero(held)]
    if len(sides) == 1:
        return sides[0]
    dists, weights = [side.dist for side in sides], np.exp(logs - np.logaddexp(*logs))
    spec = part.spec.model_copy(update={"method": None, "options": {}})
    return replace(part, spec=spec, dist=mixture_type(dists)(dists, weights, sides))


def _moments(of: Discrete, p: float) -> Moments:
    """As `of` with more zeros or fewer, unless it has so many that this would cancel."""
    zero = np.zeros(1, of.dtype)
    rest = 1 - of.pmf(zero)[0]
    if rest < _LEAST_REST:
        return Moments()
    weights = np.array([1 - (1 - p) / rest, (1 - p) / rest])
    return UnivariateMixture([Finite(zero, np.ones(1)), of], weights).moments()


class HurdleParams(Fields):
    of: NestedDistribution = Field(
        description="The distribution of the other values. Its own zeros are left out."
    )
    p: OneChance = Field(description="The whole chance of 0.")


@distribution(
    "hurdle", example={"of": "gamma(shape=2, scale=3)", "p": 0.4}, aliases=["zero_altered"]
)
def hurdle(params: HurdleParams) -> ZeroInflated:
    """0 with chance `p`, and otherwise a variate of another distribution that is not 0."""
    part = one_part(params.of, "of")
    of = on_the_line(part, "of")
    with located("of"):
        dist = with_extra_zeros(part if params.p == 1 else _without_zero(part, of), params.p)
    if isinstance(of, Discrete) and dist.of is not of:
        dist.find_moments = partial(_moments, of, params.p)
    return dist


spell("hurdle", order="of p", aliases={"of": "dist base_dist", "p": "pobs0 p0 hu"})
