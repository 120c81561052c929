"""The parameters that distributions given by formulas share."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Self

from pydantic import ConfigDict, Field, model_validator

from app.engine.catalogue.spec import Interval
from app.engine.catalogue.typed import TypedFields
from app.engine.core.errors import InvalidRequestError, Reading, located
from app.engine.core.fields import Fields
from app.engine.core.numbers import OneReal
from app.engine.formulas import Constants, Formula, parse
from app.engine.formulas.precise import PreciseFormula

_MOST_POINTS = 1000


def ends_of(
    support: list[float | None] | None, default_low: float = -math.inf, *, discrete: bool = False
) -> tuple[float, float]:
    low, high = support or (None, None)
    low, high = default_low if low is None else low, math.inf if high is None else high
    if not (low < high or (discrete and low == high)):
        raise InvalidRequestError(
            f"'support' runs from {low:g} to {high:g}. Put the lower of two ends first.",
            "support",
        ).offering("the ends swapped", (support or [])[::-1], "support")
    return low, high


def one_of(params: Fields, first: str, second: str) -> str:
    """The one of two fields that is given."""
    given = [name for name in (first, second) if getattr(params, name) is not None]
    if len(given) != 1:
        fault = ", not both" if given else ""
        raise InvalidRequestError(f"Give {first!r} or {second!r}{fault}.", first)
    return given[0]


class FormulaFields(TypedFields):
    may_cancel: ClassVar[bool] = True

    constants: Constants = Field(
        default_factory=dict, description="Numbers, by the names that the formulas use for them."
    )

    def formula(self, field: str, variable: str) -> Formula:
        with located(field):
            return self.parsed(getattr(self, field), variable)

    def parsed(self, text: str, variable: str) -> Formula:
        formula = parse(text, [variable], self.constants)
        return PreciseFormula(formula, self._ends()) if self._precise else formula

    def _ends(self) -> list[float]:
        return []

    def one_of(self, first: str, second: str) -> str:
        return one_of(self, first, second)


class SearchedFields(FormulaFields):
    support: Interval | None = Field(
        None, description="The ends of the range; `null` leaves one open. By default both are."
    )
    points: Annotated[list[OneReal], Field(max_length=_MOST_POINTS)] = Field(
        default_factory=list, description="Hints: places at or near modes, poles and jumps."
    )

    def _ends(self) -> list[float]:
        return [end for end in self.support or () if end is not None]

    def truncated_to_support(self) -> Iterator[Reading]:
        if self.support is not None:
            yield Reading("'truncate' set to the support", {"truncate": self.support})

    def narrowed(
        self, low: float, high: float, default_low: float = -math.inf, *, discrete: bool = False
    ) -> Self | None:
        """With only that part of the support. None if that is all of it, or nothing."""
        first, last = whole = ends_of(self.support, default_low, discrete=discrete)
        low, high = max(low, first), min(high, last)
        if (low, high) == whole or not (low < high or (discrete and low == high)):
            return None
        points = [point for point in self.points_within(whole) if low <= point <= high]
        return self.model_copy(update={"support": [low, high], "points": points})

    def points_within(self, support: tuple[float, float]) -> tuple[float, ...]:
        for index, point in enumerate(self.points):
            if not support[0] <= point <= support[1]:
                raise InvalidRequestError(
                    f"The point {point:g} is outside the support. Remove it, or widen 'support'.",
                    "points",
                    index,
                )
        return tuple(self.points)


class EitherFields(SearchedFields):
    """For a distribution that is given by either of two fields.

    The usual one is declared with no default, so that a call form can give it without its name.
    """

    model_config = ConfigDict(json_schema_extra=lambda schema: schema.pop("required"))

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any) -> Any:
        usual = {name: None for name, info in cls.model_fields.items() if info.is_required()}
        return usual | given if isinstance(given, dict) else given
