"""What every format does."""

from abc import ABC, abstractmethod
from typing import ClassVar, TypeAlias

from app.engine.core.arrays import Values
from app.engine.core.distribution import Distribution

Piece: TypeAlias = bytes | memoryview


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
