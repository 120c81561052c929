"""A distribution whose chance of 0 is given outright."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from app.engine.bases.differences import point_below
from app.engine.bases.truncated import truncated
from app.engine.catalogue.nesting import on_the_line, one_part
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.resolve import Resolved
from app.engine.catalogue.spec import NestedDistribution
from app.engine.catalogue.spellings import spell
from app.engine.core.distribution import Continuous, Discrete, Univariate
from app.engine.core.errors import InvalidRequestError, located
from app.engine.core.fields import Fields
from app.engine.distributions.combined.mixture.functions import mixture_type
from app.engine.distributions.combined.zero_inflated import (
    OneChance,
    ZeroInflated,
    with_extra_zeros,
)


def may_be_zero(dist: Univariate) -> bool:
    if isinstance(dist, Continuous):
        return 0 in dist.atoms
    if isinstance(dist, Discrete):
        return bool(dist.pmf(np.zeros(1, dist.dtype))[0] > 0)
    return dist.support[0] <= 0 <= dist.support[1]


def _without_zero(part: Resolved, of: Univariate) -> Resolved:
    """`of`, given that it is not 0."""
    if not may_be_zero(of):
        return part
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
        return with_extra_zeros(part if params.p == 1 else _without_zero(part, of), params.p)


spell("hurdle", order="of p", aliases={"of": "dist base_dist", "p": "pobs0 p0 hu"})
