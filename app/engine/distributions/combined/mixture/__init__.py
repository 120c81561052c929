"""The `mixture` declaration: its weights, labels and checks."""

from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.bases.finite import check_some_weight, pooled_law
from app.engine.catalogue.nesting import MOST_PARTS, parts, with_atoms_shown
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.resolve import Resolved, choose_method
from app.engine.catalogue.spec import NestedLaw
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Discrete, Label, Law
from app.engine.core.errors import InvalidRequestError, located
from app.engine.core.fields import Fields
from app.engine.core.numbers import RealList
from app.engine.distributions.combined.mixture.functions import Mixture, mixture_type
from app.engine.distributions.combined.mixture.negative_weights import check_not_negative

# Past this, cancellation would leave the mixture's functions under ten digits.
_MOST_POSITIVE_WEIGHT = 1e6


class MixtureParams(Fields):
    components: Annotated[list[NestedLaw], Field(min_length=1, max_length=MOST_PARTS)] = Field(
        description="The laws to mix: all of numbers, all of labels, or all of like vectors."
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
    """A weighted sum of other laws."""
    weights = _normalised(params.weights, len(params.components))
    components = parts(params.components, "components")
    for index, component in enumerate(components):
        with located("components", index):
            _check_alike(component, components[0].law)
            if component.spec.method is not None:
                choose_method(component)
    if components[0].law.labels is None:
        laws = [with_atoms_shown(component.law) for component in components]
        law = mixture_type(laws)(laws, weights, components)
    else:
        law = _labelled(components, weights)
    if law.has_negative_weights:
        with located("weights"):
            check_not_negative(law)
    return law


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


def _check_alike(component: Resolved, first: Law) -> None:
    if component.law.ragged:
        raise InvalidRequestError(
            "Paths of unequal length can't be mixed. Give the process 'events', not 'horizon'."
        )
    if component.law.gives != first.gives:
        raise InvalidRequestError(
            f"This {component.name} law gives {component.law.gives}, and the first component "
            f"gives {first.gives}. Mix laws of one kind."
        )


def _labelled(components: list[Resolved], weights: Doubles) -> Mixture:
    """The mixture over all the labels, in the order in which they first appear."""
    codes: dict[Label, int] = {}
    laws, recodings = [], []
    for component in components:
        law = component.law
        recoding = np.array([codes.setdefault(label, len(codes)) for label in law.labels or ()])
        if isinstance(law, Discrete):
            table = law.mass_table()
            law = pooled_law(recoding[table.values], table.weights)
        laws.append(law)
        recodings.append(recoding)
    mixed = mixture_type(laws)(laws, weights, components, recodings)
    mixed.labels = tuple(codes)
    return mixed
