"""The categorical distribution: one of a list of numbers or labels."""

from pydantic import Field

from app.engine.bases.finite import Finite, Outcomes, check_some_weight, finite_of
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields, also
from app.engine.core.numbers import WeightList


class CategoricalParams(Fields):
    weights: WeightList = Field(
        description="One weight an outcome, on any scale.",
        validation_alias=also("weights", "p", "probabilities"),
    )
    values: Outcomes | None = Field(
        None, description="The outcomes, as numbers or strings; by default 0, 1, 2, ..."
    )


@distribution(
    "categorical", example={"weights": [2, 5, 3], "values": ["red", "green", "blue"]}, quick=True
)
def categorical(params: CategoricalParams) -> Finite:
    """One of a list of outcomes, with chances in proportion to `weights`."""
    check_some_weight(params.weights, "weights")
    if params.values is not None and len(params.values) != len(params.weights):
        raise InvalidRequestError(
            f"There are {len(params.values)} values and {len(params.weights)} weights. "
            "Give one weight for each value.",
            "values",
        )
    return finite_of(params.values, params.weights)


spell("categorical", aliases={"weights": "prob probs", "values": "labels"})
