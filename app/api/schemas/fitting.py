"""What to fit to a file."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from app.api.schemas.files import FileQuery, typed_number
from app.api.schemas.sampling import DownloadQuery
from app.engine.core.errors import InvalidRequestError
from app.engine.core.numbers import Number
from app.fitting.job import Question
from app.fitting.observations import EVERYWHERE
from app.fitting.resampling import Bootstrap

_LEAST_RESAMPLES = 99
_Text = Annotated[str, Field(max_length=1000)]


def _whole(text: Any) -> Any:
    is_whole = isinstance(text, str) and text.isascii() and text.isdecimal() and len(text) < 40
    return int(text) if is_whole else typed_number(text)


class FitQuery(FileQuery):
    """Which distributions to fit, and what is known of how the data were recorded."""

    candidates: Annotated[list[_Text], Field(max_length=50)] = Field(
        [],
        description="The families to try, each a name or a call form that holds some parameters "
        "fixed, such as `weibull(shape=2)`. By default, the common ones that suit the data.",
        examples=[["gamma", "lognormal"]],
    )
    censored: str | None = Field(
        None,
        description="A column that is 1 where the value is only a lower bound.",
        examples=[None],
    )
    upper: str | None = Field(
        None,
        description="A column of upper bounds, for interval data. An empty bound is an open end.",
        examples=[None],
    )
    truncate: str | None = Field(
        None,
        description="`[low, high]`, as JSON: values outside it could not have been seen.",
        examples=["[null,null]"],
    )
    columns: Literal["all"] | None = Field(
        None, description="`all` learns a model of the whole table.", examples=[None]
    )
    seed: Annotated[
        int, Number(minimum=0, maximum=2**64 - 1, whole=True), BeforeValidator(_whole)
    ] = Field(0, description="The seed of the bootstrap.", examples=[0])
    resamples: Annotated[
        int, Number(minimum=0, maximum=9999, whole=True), BeforeValidator(_whole)
    ] = Field(
        Bootstrap.resamples,
        description=f"How many resamples each p-value rests on: {_LEAST_RESAMPLES} or more, or 0 "
        "for no p-values.",
        examples=[Bootstrap.resamples],
    )

    @model_validator(mode="after")
    def _go_together(self) -> Self:
        if 0 < self.resamples < _LEAST_RESAMPLES:
            raise ValueError(f"Give 'resamples' as 0, or as {_LEAST_RESAMPLES} or more.")
        for name in ("column", "candidates", "censored", "upper", "truncate"):
            if self.columns and getattr(self, name):
                raise ValueError(f"{name!r} is for a fit of one column. Remove it, or columns=all.")
        return self

    def question(self) -> Question:
        return Question(
            self.hints(),
            self.candidates,
            self.censored or None,
            self.upper or None,
            self._window(),
            self.columns is not None,
            Bootstrap(self.seed, self.resamples),
        )

    def _window(self) -> tuple[float, float]:
        if self.truncate is None:
            return EVERYWHERE
        given = {"distribution": "uniform", "truncate": self.truncate}
        low, high = DownloadQuery.parse(given).as_request().truncate or (None, None)
        window = -math.inf if low is None else low, math.inf if high is None else high
        if window[0] >= window[1]:
            raise InvalidRequestError("'truncate' must have its low end first.", "truncate")
        return window
