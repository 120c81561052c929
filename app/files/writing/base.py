"""What every format does."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, TypeAlias

from app.engine.core.arrays import Array, Ragged, Table, Values
from app.engine.core.distribution import Distribution

Piece: TypeAlias = bytes | memoryview


def columns_of(dist: Distribution) -> Mapping[str, Distribution]:
    """What is not a table is written as a table with the one column `value`."""
    return {"value": dist} if dist.columns is None else dist.columns


def columns_in(values: Values, dist: Distribution) -> list[Array | Ragged]:
    """The values of each of `columns_of(dist)`."""
    if isinstance(values, Table):
        return [values.columns[name] for name in columns_of(dist)]
    return [values]


def items_of(values: Array | Ragged, column: Distribution) -> Array:
    """A column's numbers end to end, in the type that the file declares for them."""
    items = values.items if isinstance(values, Ragged) else values
    return items.ravel().astype(column.dtype, casting="safe", copy=False)


class Encoder(ABC):
    """Writes `n` variates of a distribution as a head, any number of chunks, and a tail."""

    name: ClassVar[str]
    media_type: ClassVar[str]
    numbers_in_a_chunk: ClassVar[int]
    # The size of the whole download, where it is known in advance.
    length: int | None = None

    def __init__(self, dist: Distribution, n: int) -> None:
        self.dist, self.n = dist, n

    @property
    def content_type(self) -> str:
        return self.media_type + ("; charset=utf-8" if self.media_type.startswith("text/") else "")

    def head(self) -> bytes:
        return b""

    @abstractmethod
    def encode(self, values: Values, first_index: int) -> Piece:
        """One chunk. Several threads may call this at once."""

    def tail(self) -> bytes:
        return b""
