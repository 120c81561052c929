"""Lets a set-up say how much memory it is about to take, which a short request does not show."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

Result = TypeVar("Result")

# The points and weights, what a method makes of them, and its working copies.
_BYTES_A_TABLE_ENTRY = 52


class NeedsMemory(Exception):  # noqa: N818 - a signal to the caller, not an error
    """The work stopped short of taking `size` bytes in all. It may be run again with them."""

    def __init__(self, size: int) -> None:
        self.size = size


@dataclass
class _Allowance:
    size: int
    taken: int = 0


_current: ContextVar[_Allowance | None] = ContextVar("allowance", default=None)


def within_memory(size: int, work: Callable[[], Result]) -> Result:
    token = _current.set(_Allowance(size))
    try:
        return work()
    finally:
        _current.reset(token)


def memory_ahead(size: float) -> None:
    """Say that what follows takes about `size` more bytes."""
    if allowance := _current.get():
        allowance.taken += int(size)
        if allowance.taken > allowance.size:
            raise NeedsMemory(allowance.taken)


def table_ahead(entries: float) -> None:
    memory_ahead(entries * _BYTES_A_TABLE_ENTRY)
