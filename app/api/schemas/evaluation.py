"""Requests for a distribution's functions, and their replies."""

from typing import Annotated, Any, TypeAlias, get_args

from pydantic import BaseModel, BeforeValidator, Field, PlainValidator

from app.api.schemas.sampling import DrawFacts
from app.api.schemas.shared_fields import as_in
from app.engine.catalogue.spec import DistributionSpec
from app.engine.core.arrays import LARGEST_DOUBLE
from app.engine.core.distribution import Label
from app.engine.core.fields import fold_choice
from app.engine.core.names import folded, quoted
from app.engine.requests.evaluation import Function

_OTHER_NAMES = {"ppf": "quantile", "isf": "upper_quantile"}


def _function(name: Any) -> Any:
    known = _OTHER_NAMES.get(folded(name), name) if isinstance(name, str) else name
    return fold_choice(known, get_args(Function))


def _points(points: Any) -> list[Label]:
    if not isinstance(points, list):
        raise ValueError(f"must be a list of points, not {quoted(points)}")
    for index, point in enumerate(points):
        if not (
            type(point) is str or (type(point) in (int, float) and abs(point) <= LARGEST_DOUBLE)
        ):
            raise ValueError(
                f"has a bad item at index {index}: it must be a finite number, not {quoted(point)}"
            )
    return points


Points: TypeAlias = Annotated[
    list[Label], PlainValidator(_points, json_schema_input_type=list[float | str])
]


class EvaluateRequest(DistributionSpec):
    """A distribution, one of its functions, and where to evaluate it."""

    function: Annotated[Function, BeforeValidator(_function)] = Field(
        description="`sf` is 1 - `cdf`, and `upper_quantile` is its inverse. Both stay accurate "
        "far into the upper tail. The names that start with `log` are natural logarithms, which "
        "stay accurate where the plain function underflows to 0.",
        examples=["cdf"],
    )
    at: Points = Field(
        description="Numbers; probabilities for a quantile; labels for a distribution that has "
        "them.",
        examples=[[0.5, 1, 2]],
    )


class EvaluateReply(BaseModel):
    """A function's values."""

    values: list[float | int | str] = Field(
        description="One for each point. An infinite value is given as the largest finite double, "
        "with its sign and a warning. So the logarithm of 0 is -1.7976931348623157e308.",
        examples=[[0.037, 0.151, 0.451]],
    )
    distribution: str = as_in(DrawFacts, "distribution")
    params: dict[str, Any] = as_in(DrawFacts, "params")
    truncate: list[float | None] | None = as_in(DrawFacts, "truncate")
    function: Function = Field(description="The function's name.", examples=["cdf"])
    error_bound: float | None = Field(
        description="Where the distribution's functions are numerical, their error in probability.",
        examples=[None],
    )
    warnings: list[str] = as_in(DrawFacts, "warnings")
