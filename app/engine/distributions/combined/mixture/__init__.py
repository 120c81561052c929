"""The `mixture` declaration: its weights, labels and checks."""

from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.bases.finite import check_some_weight, pooled_finite
from app.engine.catalogue.nesting import MOST_PARTS, parts, with_atoms_shown
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.resolve import Resolved, choose_method
from app.engine.catalogue.spec import NestedDistribution
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Discrete, Distribution, Label
from app.engine.core.errors import InvalidRequestError, located
from app.engine.core.fields import Fields
from app.engine.core.numbers import RealList
from app.engine.distributions.combined.mixture.functions import Mixture, mixture_type
from app.engine.distributions.combined.mixture.negative_weights import check_not_negative
from app.engine.distributions.combined.mixture.tables import TableMixture

# Past this, cancellation would leave the mixture's functions under ten digits.
_MOST_POSITIVE_WEIGHT = 1e6


class MixtureParams(Fields):
    components: Annotated[list[NestedDistribution], Field(min_length=1, max_length=MOST_PARTS)] = (
        Field(
            description="The distributions to mix: all of numbers, all of labels, or all of like "
            "vectors."
        )
    )
    weights: RealList | None = Field(
        None,
        description="One weight a component, on any scale; equal by default. Some may be negative, "
        "as long as the density is not.",
    )


@distribution(
    "mixture",
    example={"components": ["normal(mean=-2)", "normal(mean=3, sd=0.5)"], "weights": [0.7, 0.3]},
)
def mixture(params: MixtureParams) -> Mixture:
    """A value from one of several distributions, chosen at random by its weight."""
    weights = _normalised(params.weights, len(params.components))
    components = parts(params.components, "components")
    for index, component in enumerate(components):
        with located("components", index):
            _check_alike(component, components[0].dist)
            if component.spec.method is not None:
                choose_method(component)
    if components[0].dist.columns is not None:
        return TableMixture(components, weights)
    if components[0].dist.labels is None:
        dists = [with_atoms_shown(component.dist) for component in components]
        dist = mixture_type(dists)(dists, weights, components)
    else:
        dist = _labelled(components, weights)
    if dist.has_negative_weights:
        with located("weights"):
            check_not_negative(dist)
    return dist


def _normalised(weights: Doubles | None, count: int) -> Doubles:
    if weights is None:
        return np.full(count, 1 / count)
    if len(weights) != count:
        raise InvalidRequestError(
            f"There are {count} components and {len(weights)} weights. Give one weight for each.",
            "weights",
        )
    check_some_weight(weights, "weights")
    scaled = weights / np.abs(weights).max()
    if not scaled.sum() * _MOST_POSITIVE_WEIGHT > scaled[scaled > 0].sum():
        raise InvalidRequestError(
            "The weights must have a positive sum, of over a millionth of the positive ones. "
            "Make the negative ones smaller.",
            "weights",
        )
    return np.asarray(scaled / scaled.sum())


def _check_alike(component: Resolved, first: Distribution) -> None:
    if component.dist.ragged:
        raise InvalidRequestError(
            "Paths of unequal length can't be mixed. Give the process 'events', not 'horizon'."
        )
    if component.dist.gives != first.gives:
        raise InvalidRequestError(
            f"This {component.name} distribution gives {component.dist.gives}, and the first "
            f"component gives {first.gives}. Mix distributions of one kind."
        )


def _labelled(components: list[Resolved], weights: Doubles) -> Mixture:
    """The mixture over all the labels, in the order in which they first appear."""
    codes: dict[Label, int] = {}
    dists, recodings = [], []
    for component in components:
        dist = component.dist
        recoding = np.array([codes.setdefault(label, len(codes)) for label in dist.labels or ()])
        if isinstance(dist, Discrete):
            table = dist.mass_table()
            dist = pooled_finite(recoding[table.values], table.weights)
        dists.append(dist)
        recodings.append(recoding)
    mixed = mixture_type(dists)(dists, weights, components, recodings)
    mixed.labels = tuple(codes)
    return mixed
