"""The types of numeric parameters. NaN, booleans and text fail every one."""

import math
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

from app.engine.core.arrays import (
    LARGEST_DOUBLE,
    LARGEST_INTEGER,
    LARGEST_SAFE_INTEGER,
    Array,
    Doubles,
    Integers,
)
from app.engine.core.budget import checkpoint
from app.engine.core.names import quoted

_MOST_DIGITS = 40
_INFINITIES = {
    sign + word: -math.inf if sign == "-" else math.inf
    for sign in ("", "+", "-")
    for word in ("inf", "infinity")
}
# A count of degrees of freedom, or a shape, at which doubles can't tell a family from its limit.
AS_GOOD_AS_INFINITE = 1e100
_ITEMS_BETWEEN_CHECKPOINTS = 4096


@dataclass(frozen=True)
class Number:
    """An annotation that checks one number, a list of them, or either. Lists become arrays."""

    minimum: float | None = None
    maximum: float | None = None
    above: float | None = None
    below: float | None = None
    whole: bool = False
    form: Literal["one", "list", "either"] = "one"
    # Where the distribution has a limit at infinity: the size that stands for it.
    infinity: float | None = None

    def __get_pydantic_core_schema__(self, _: Any, __: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self.check)

    def __get_pydantic_json_schema__(self, _: Any, __: GetJsonSchemaHandler) -> dict[str, Any]:
        bounds = {
            "minimum": self.minimum,
            "maximum": self.maximum,
            "exclusiveMinimum": self.above,
            "exclusiveMaximum": self.below,
        }
        one = {"type": "integer" if self.whole else "number"} | {
            key: bound for key, bound in bounds.items() if bound is not None
        }
        many = {"type": "array", "items": one, "minItems": 1}
        schemas: dict[str, Any] = {"one": one, "list": many, "either": {"anyOf": [one, many]}}
        return dict(schemas[self.form])

    def check(self, value: Any) -> Any:
        is_list = isinstance(value, list | tuple | np.ndarray)
        if is_list and self.form != "one":
            return self._many(value)
        if self.form == "list":
            raise ValueError(f"must be a list of numbers, not {quoted(value)}")
        return self._one(value)

    def _one(self, value: Any) -> float | int:
        number = whole_number(value) if self.whole else _finite_number(value)
        if number is None and self.infinity and (infinite := read_infinity(value)):
            number = math.copysign(self.infinity, infinite)
        if number is None or not self._holds(number):
            raise ValueError(f"must be {self._requirement()}, not {quoted(value)}")
        return number

    def _many(self, values: Any) -> Array:
        if len(values) == 0:
            raise ValueError("must not be an empty list")
        array = self._plain_array(values)
        if array is None or not (self._holds(array.min()) and self._holds(array.max())):
            items = values.tolist() if isinstance(values, np.ndarray) else values
            checked = [self._item(index, item) for index, item in enumerate(items)]
            try:
                array = np.array(checked, dtype=np.int64 if self.whole else np.float64)
            except OverflowError:
                raise ValueError("must hold only numbers that fit in 64 bits") from None
        return array

    def _item(self, index: int, item: Any) -> float | int:
        if index % _ITEMS_BETWEEN_CHECKPOINTS == 0:
            checkpoint()
        try:
            return self._one(item)
        except ValueError as error:
            raise ValueError(f"has a bad item at index {index}: it {error}") from None

    def _plain_array(self, values: Any) -> Array | None:
        """The usual list, converted at once; None where the items need a closer look."""
        if not isinstance(values, np.ndarray):
            kinds = set(map(type, values))
            if not kinds <= ({int} if self.whole else {int, float}):
                return None
        try:
            if not self.whole:
                array = np.asarray(values, dtype=np.float64)
                return array if np.isfinite(array).all() else None
            with np.errstate(invalid="ignore"):
                array = np.asarray(values, dtype=np.int64)
        except OverflowError:
            return None
        return None if isinstance(values, np.ndarray) and (array != values).any() else array

    def _holds(self, x: Any) -> Any:
        return (
            (self.minimum is None or x >= self.minimum)
            & (self.maximum is None or x <= self.maximum)
            & (self.above is None or x > self.above)
            & (self.below is None or x < self.below)
        )

    def _requirement(self) -> str:
        bounds = {
            "at least": self.minimum,
            "above": self.above,
            "at most": self.maximum,
            "below": self.below,
        }
        said = " and ".join(f"{word} {at}" for word, at in bounds.items() if at is not None)
        noun = "a whole number" if self.whole else "a finite number"
        return (f"{noun} that is {said}" if said else noun) + (", or inf" if self.infinity else "")


def read_infinity(value: Any) -> float | None:
    """The infinity that a number is, or that a string such as "-inf" spells. JSON has no other."""
    if isinstance(value, str):
        return _INFINITIES.get(value.lower())
    return value if isinstance(value, float) and math.isinf(value) else None


def with_infinities_spelled(value: Any) -> Any:
    """JSON has no infinity, so a request that we write has the strings that stand for it."""
    if isinstance(value, dict):
        return {name: with_infinities_spelled(item) for name, item in value.items()}
    if isinstance(value, list) and not math.isfinite(sum(x for x in value if type(x) is float)):
        return [with_infinities_spelled(item) for item in value]
    return str(value) if type(value) is float and math.isinf(value) else value


def _finite_number(value: Any) -> float | None:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return float(value) if abs(value) <= LARGEST_DOUBLE else None


def whole_number(value: Any) -> int | None:
    """The integer in `3`, `1e6` or `"18446744073709551615"`: JavaScript needs the last form."""
    if type(value) is int:
        return value
    if isinstance(value, float):
        return int(value) if math.isfinite(value) and value.is_integer() else None
    if not isinstance(value, str) or len(value) > _MOST_DIGITS:
        return None
    try:
        number = Decimal(value)
    except InvalidOperation:
        return None
    if number.is_finite() and number.adjusted() < _MOST_DIGITS and number == int(number):
        return int(number)
    return None


# Parameters of named distributions: one number, or a list with one for each variate.
PerVariate: TypeAlias = float | Doubles
Real: TypeAlias = Annotated[PerVariate, Number(form="either")]
Positive: TypeAlias = Annotated[PerVariate, Number(above=0, form="either")]
PositiveOrInfinite: TypeAlias = Annotated[
    PerVariate, Number(above=0, form="either", infinity=AS_GOOD_AS_INFINITE)
]
NonNegative: TypeAlias = Annotated[PerVariate, Number(minimum=0, form="either")]
Probability: TypeAlias = Annotated[PerVariate, Number(minimum=0, maximum=1, form="either")]
Count: TypeAlias = Annotated[
    int | Integers, Number(minimum=0, maximum=LARGEST_INTEGER, whole=True, form="either")
]
Shift: TypeAlias = Annotated[
    int | Integers,
    Number(minimum=-LARGEST_INTEGER, maximum=LARGEST_INTEGER, whole=True, form="either"),
]

OneReal: TypeAlias = Annotated[float, Number()]
OnePositive: TypeAlias = Annotated[float, Number(above=0)]
RealList: TypeAlias = Annotated[Doubles, Number(form="list")]
WeightList: TypeAlias = Annotated[Doubles, Number(minimum=0, form="list")]


def largest(value: Any) -> Any:
    """The greatest value of a parameter, without NumPy's overhead for a single number."""
    return value.max().item() if isinstance(value, np.ndarray) else value


def smallest(value: Any) -> Any:
    return value.min().item() if isinstance(value, np.ndarray) else value


Chance = Annotated[PerVariate, Number(above=0, maximum=1, form="either")]

Size = Annotated[Any, Number(minimum=1, maximum=LARGEST_INTEGER, whole=True, form="either")]


def wire_integer(value: int) -> int | str:
    """A string from 2^53 up, where JavaScript would round a number."""
    return value if value <= LARGEST_SAFE_INTEGER else str(value)
