"""A distribution as a request describes it."""

import math
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator, Field

from app.engine.core.fields import Fields
from app.engine.core.numbers import Number, read_infinity


def _none_as_empty(value: Any) -> Any:
    return {} if value is None else value


def _infinite_as_open(ends: Any) -> Any:
    if not isinstance(ends, list) or len(ends) != 2:
        return ends
    return [
        None if isinstance(end, float | str) and read_infinity(end) == outwards else end
        for end, outwards in zip(ends, (-math.inf, math.inf), strict=True)
    ]


JsonObject: TypeAlias = Annotated[dict[str, Any], BeforeValidator(_none_as_empty)]
Interval: TypeAlias = Annotated[
    list[Annotated[float, Number()] | None],
    Field(min_length=2, max_length=2),
    BeforeValidator(_infinite_as_open),
]


class Truncation(Fields):
    """The argument `truncate` of a call form."""

    truncate: Interval


# The class keeps this name in the OpenAPI document, where generated clients depend on it.
class LawSpec(Fields):
    """A distribution, its parameters and the way to sample it."""

    distribution: str = Field(
        description="A name from `/distributions`, or the call form `gamma(shape=2.5)`.",
        examples=["gamma"],
    )
    params: JsonObject = Field(
        default_factory=dict,
        description="The distribution's parameters. A number may be a list of `n`, one a variate.",
        examples=[{"shape": 2.5}],
    )
    truncate: Interval | None = Field(
        None,
        description="A closed interval to condition on; `null` leaves an end open.",
        examples=[None],
    )
    method: str | None = Field(
        None,
        description="The algorithm; by default the distribution's fastest.",
        examples=["marsaglia_tsang"],
    )
    options: JsonObject = Field(
        default_factory=dict, description="The method's options.", examples=[{}]
    )


DistributionSpec: TypeAlias = LawSpec


def _name_as_distribution(value: Any) -> Any:
    return {"distribution": value} if isinstance(value, str) else value


# A distribution as a parameter or an option: an object, or just a name or call form.
NestedDistribution: TypeAlias = Annotated[
    DistributionSpec,
    BeforeValidator(_name_as_distribution, json_schema_input_type=DistributionSpec | str),
]
