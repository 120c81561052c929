"""Constants for expressions: numbers, text, and lists or matrices of either."""

from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import AfterValidator, Field, PlainValidator

from app.engine.core.arrays import LARGEST_DOUBLE, LARGEST_INTEGER, Array
from app.engine.core.fields import counted_first
from app.engine.core.names import quoted
from app.engine.formulas.items import Kind
from app.engine.formulas.parser import MOST_CONSTANTS, check_names

_MOST_AXES = 3


@dataclass(frozen=True)
class Constant:
    kind: Kind
    # One row, which stands for all.
    row: Array


def constant(value: Any) -> Constant:
    """Check a constant as JSON gives it. Raises `ValueError`, as a validator does."""
    shape, cells = list[int](), [value]
    while cells and len(shape) < _MOST_AXES and all(type(each) is list for each in cells):
        if len(set(map(len, cells))) > 1:
            raise ValueError("must have rows of one length")
        shape.append(len(cells[0]))
        cells = [cell for each in cells for cell in each]
    types = set(map(type, cells))
    if types == {str} and not any("\0" in each for each in cells):
        codes: dict[str, int] = {}
        row = np.array([codes.setdefault(each, len(codes)) for each in cells])
        return Constant(Kind(tuple(shape), labels=tuple(codes)), row.reshape(1, *shape))
    if not types or not types <= {int, float}:
        raise ValueError(
            f"must be a number, a string, or a list or matrix of either, not {quoted(value)}"
        )
    if not all(abs(each) <= LARGEST_DOUBLE for each in cells):
        raise ValueError("must hold only finite numbers")
    whole = types == {int} and max(map(abs, cells)) <= LARGEST_INTEGER
    row = np.array(cells, np.int64 if whole else np.float64)
    return Constant(Kind(tuple(shape), whole=whole), row.reshape(1, *shape))


_Item: TypeAlias = float | str
ListConstants: TypeAlias = Annotated[
    dict[
        str,
        Annotated[
            Constant,
            PlainValidator(
                constant, json_schema_input_type=_Item | list[_Item] | list[list[_Item]]
            ),
        ],
    ],
    Field(max_length=MOST_CONSTANTS),
    counted_first(MOST_CONSTANTS),
    AfterValidator(check_names),
]
