"""Names for the array types that the engine passes around."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Doubles: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Words: TypeAlias = NDArray[np.uint64]
Bytes: TypeAlias = NDArray[np.uint8]
Flags: TypeAlias = NDArray[np.bool_]

LARGEST_DOUBLE = float(np.finfo(np.float64).max)
SMALLEST_NORMAL = 2.0**-1022
LARGEST_INTEGER = 2**63 - 1
LARGEST_SAFE_INTEGER = 2**53 - 1


@dataclass(frozen=True)
class Ragged:
    """Rows of unequal length, laid end to end."""

    items: Doubles
    lengths: Integers

    def __len__(self) -> int:
        return len(self.lengths)

    @property
    def offsets(self) -> Integers:
        return np.concatenate([[0], np.cumsum(self.lengths)])

    def rows(self) -> list[Doubles]:
        return np.split(self.items, self.offsets[1:-1]) if len(self) else []


@dataclass(frozen=True)
class Table:
    """Named columns of one length, in order. Each has a row a variate."""

    columns: dict[str, Array | Ragged]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))


Values: TypeAlias = Array | Ragged | Table


def join(blocks: list[Any]) -> Any:
    """Lay blocks of variates end to end."""
    first: Values = blocks[0]
    if len(blocks) == 1:
        return first
    if isinstance(first, Table):
        names = first.columns
        return Table({name: join([block.columns[name] for block in blocks]) for name in names})
    if isinstance(first, Ragged):
        items = np.concatenate([block.items for block in blocks])
        return Ragged(items, np.concatenate([block.lengths for block in blocks]))
    return np.concatenate(blocks)


def rows_of(values: Values, start: int, stop: int) -> Any:
    if isinstance(values, Table):
        return Table({name: rows_of(each, start, stop) for name, each in values.columns.items()})
    if isinstance(values, Ragged):
        offsets = values.offsets
        return Ragged(values.items[offsets[start] : offsets[stop]], values.lengths[start:stop])
    return values[start:stop]
