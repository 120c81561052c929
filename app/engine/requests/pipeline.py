"""The one loop over a sample's chunks, behind downloads, summaries and the command line."""

from collections import deque
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Generic, TypeVar

from app.engine.requests.draw import Draw

Pending = TypeVar("Pending")

_MOST_CHUNKS_AHEAD = 8


def most_chunks_ahead(threads: int) -> int:
    return min(threads + 1, _MOST_CHUNKS_AHEAD)


def chunks_ahead(draw: Draw, threads: int) -> int:
    """How many chunks to have in hand. A sequential generator's must be drawn one by one."""
    return most_chunks_ahead(threads) if draw.source.seekable else 1


class Pipeline(Generic[Pending]):
    """Keeps a few chunks submitted to threads. Wait for `pending[0]`, then call `advance`."""

    def __init__(
        self, submit: Callable[[range], Pending], chunks: Iterable[range], ahead: int
    ) -> None:
        self._submitted = map(submit, chunks)
        self.pending = deque(islice(self._submitted, ahead))

    def advance(self) -> None:
        self.pending.popleft()
        self.pending.extend(islice(self._submitted, 1))
