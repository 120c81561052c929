"""Summary requests and replies."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from app.api.schemas.sampling import DrawFacts, Index, SampleRequest
from app.api.schemas.shared_fields import as_in
from app.engine.core.fields import also
from app.engine.core.names import quoted
from app.engine.core.numbers import Number
from app.engine.requests.plan import Plan
from app.summary.questions import DEFAULT_QUANTILES, Questions
from app.summary.report import Summary

_MOST_IN_A_LIST = 1_001


def _as_list(given: Any) -> Any:
    """One number stands for a list of one, as R's encoders write it."""
    if isinstance(given, list) and len(given) > _MOST_IN_A_LIST:
        raise ValueError(f"must have at most {_MOST_IN_A_LIST:,} numbers, not {len(given):,}")
    return [given] if isinstance(given, int | float) else given


def _not_a_percentage(given: Any) -> Any:
    if isinstance(given, int | float) and 1 < given <= 100:
        raise ValueError(f"must be from 0 to 1: for {quoted(given)}%, give {given / 100:.10g}")
    return given


class _ExactNumber(Number):
    """An integer stays one, so that it can be compared with values past 2^53."""

    def check(self, value: Any) -> Any:
        number = super().check(value)
        return value if type(value) is int else number


_Level = Annotated[float, Number(minimum=0, maximum=1), BeforeValidator(_not_a_percentage)]
_Threshold = Annotated[Any, _ExactNumber()]


class SummaryRequest(SampleRequest):
    """A sampling request, and what to find out about its values."""

    n: Index = as_in(
        SampleRequest,
        "n",
        "It may be as large as a download's. The default follows the length of lists of "
        "parameters.",
        default=100_000,
        examples=[100_000],
        validation_alias=also("n", "size"),
    )
    quantiles: Annotated[list[_Level], BeforeValidator(_as_list)] = Field(
        list(DEFAULT_QUANTILES),
        description="The p of each quantile, from 0 to 1.",
        examples=[[0.5, 0.99]],
    )
    thresholds: Annotated[list[_Threshold], BeforeValidator(_as_list)] = Field(
        [], description="Values whose chance of being passed is wanted.", examples=[[10]]
    )
    sensitivity: str | None = Field(
        None,
        description="A model's column, to get the Sobol indices of its inputs.",
        examples=[None],
    )

    def questions(self) -> Questions:
        return Questions(self.quantiles, self.thresholds, self.sensitivity)

    def fitted_to(self, plan: Plan) -> "SummaryRequest":
        """With no `n`, lists of parameters are drawn once through."""
        if "n" in self.model_fields_set or not plan.dist.listed:
            return self
        return self.model_copy(update={"n": plan.dist.listed})


class SummaryReply(Summary, DrawFacts):
    """A description of the values, with all that is needed to draw them again."""
