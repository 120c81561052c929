"""What every format does."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from app.engine.core.arrays import Array, Ragged, Table, Values
from app.engine.core.distribution import Distribution

Piece: TypeAlias = bytes | memoryview


def columns_of(dist: Distribution) -> Mapping[str, Distribution]:
    """What is not a table is written as a table with the one column `value`."""
    return {"value": dist} if dist.columns is None else dist.columns


def is_one_number(dist: Distribution) -> bool:
    return not (dist.columns or dist.shape or dist.ragged or dist.labels)


def columns_in(values: Values, dist: Distribution) -> list[Array | Ragged]:
    """The values of each of `columns_of(dist)`."""
    if isinstance(values, Table):
        return [values.columns[name] for name in columns_of(dist)]
    return [values]


def items_of(values: Array | Ragged, column: Distribution) -> Array:
    """A column's numbers end to end, in the type that the file declares for them."""
    items = values.items if isinstance(values, Ragged) else values
    return items.ravel().astype(column.dtype, casting="safe", copy=False)


def blank(dist: Distribution, rows: int) -> Any:
    """Zeros in place of variates of a fixed shape, for rows whose bytes are not sent."""
    if dist.columns is not None:
        return Table({name: blank(column, rows) for name, column in dist.columns.items()})
    return np.zeros((rows, *dist.shape), dist.dtype)


class Run(NamedTuple):
    """Bytes of a group that hold something of each row in turn, `stride` bytes a row."""

    start: int
    stride: int


class Extent(NamedTuple):
    """The place that a group of rows takes in a file."""

    rows: int
    size: int
    # Where present, no other byte of the group depends on the values.
    runs: tuple[Run, ...] | None = None
    # What else the format's index says of the group.
    parts: tuple[tuple[int, ...], ...] = ()


class Encoder(ABC):
    """Writes `n` variates of a distribution as a head, any number of groups, and a tail."""

    name: ClassVar[str]
    media_type: ClassVar[str]
    is_text: ClassVar[bool] = False
    # Whether the same values give the same bytes, however they were cut into chunks.
    is_repeatable: ClassVar[bool] = True
    numbers_in_a_chunk: int

    def __init__(self, dist: Distribution, n: int) -> None:
        self.dist, self.n = dist, n

    @property
    def content_type(self) -> str:
        return self.media_type + ("; charset=utf-8" if self.media_type.startswith("text/") else "")

    def head(self) -> bytes:
        return b""

    @abstractmethod
    def encode(self, values: Values, first_index: int) -> Piece:
        """One group of rows. Several threads may call this at once."""

    def extent(self, rows: int) -> Extent | None:
        """The extent of so many rows, where it does not depend on their values."""
        return None

    def tail(self) -> bytes:
        return b""


class IndexedEncoder(Encoder):
    """A format whose tail is an index of its groups, with an entry of one size for each."""

    # Whether a group's size follows from its number of rows.
    is_fixed: bool

    def __init__(self, dist: Distribution, n: int) -> None:
        super().__init__(dist, n)
        # Readers pay for each column of each group, so a wide table gets larger groups.
        self.numbers_in_a_chunk = min(max(2**18, 2**14 * len(columns_of(dist))), 2**20)

    @abstractmethod
    def group(self, values: Values) -> tuple[Piece, Extent]: ...

    def encode(self, values: Values, first_index: int) -> Piece:
        return self.group(values)[0]

    def extent(self, rows: int) -> Extent | None:
        return self.group(blank(self.dist, rows))[1] if self.is_fixed else None

    @abstractmethod
    def index_opening(self, groups: int) -> bytes: ...

    @abstractmethod
    def index_entry(self, extent: Extent, position: int) -> bytes: ...

    @abstractmethod
    def index_closing(self, index_size: int) -> bytes:
        """The end of the file, after an opening and entries that take `index_size` bytes."""
