"""A distribution from its moments."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from app.engine.bases.finite import Finite
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spec import Interval
from app.engine.core.distribution import Univariate
from app.engine.core.errors import InvalidRequestError, located
from app.engine.core.fields import Fields, fold_choice
from app.engine.core.numbers import OneReal
from app.engine.distributions.custom.fields import ends_of
from app.engine.distributions.custom.from_moments.gauss_rule import gauss_rule
from app.engine.distributions.custom.from_moments.maximum_entropy import greatest_entropy

# Past this, moments that are rounded to doubles say nothing that the earlier ones don't.
_MOST_MOMENTS = 24


class FromMomentsParams(Fields):
    moments: Annotated[list[OneReal], Field(min_length=1, max_length=_MOST_MOMENTS)] = Field(
        description="Raw moments, from the first: E[X], E[X^2], ..."
    )
    kind: Annotated[
        Literal["max_entropy", "discrete"],
        BeforeValidator(lambda value: fold_choice(value, ("max_entropy", "discrete"))),
    ] = Field(
        "max_entropy",
        description="The density of greatest entropy, or the distribution on the fewest points.",
    )
    support: Interval | None = Field(
        None, description="The ends of the range; `null` leaves one open. By default both are."
    )


@distribution("from_moments", example={"moments": [0, 1, 0.3, 2.6]})
def from_moments(params: FromMomentsParams) -> Univariate:
    """A distribution that has the given moments: the smoothest density, or the Gauss quadrature
    distribution.
    """
    support = ends_of(params.support)
    try:
        return _with_moments(params, support)
    except InvalidRequestError as error:
        if params.kind != "discrete":
            error.offering("the kind 'discrete'", {"kind": "discrete"})
        raise


def _with_moments(params: FromMomentsParams, support: tuple[float, float]) -> Univariate:
    with located("moments"):
        rule = gauss_rule(params.moments, support)
        if params.kind == "discrete":
            dist = Finite(rule.points, rule.weights)
            dist.details = {"points": rule.points.tolist(), "weights": rule.weights.tolist()}
            return dist
        if rule.only:
            raise InvalidRequestError(
                f"To the digits given, only a distribution on {len(rule.points)} or fewer points "
                "has these moments, and no density does. Use the kind 'discrete', or fewer moments."
            )
        return greatest_entropy(params.moments, support)
