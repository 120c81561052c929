"""Limits on work, and the deadline that long loops check."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from threading import Event
from types import TracebackType
from typing import Self

from app.engine.core.errors import AbandonedError, LimitError


@dataclass(frozen=True)
class Limits:
    """What one request may ask of the engine. The service fills these from its settings."""

    max_formula_length: int = 4096
    max_nesting: int = 8
    max_setup_seconds: float = 5.0
    max_trials: int = 100_000
    max_table_size: int = 10_000_000
    max_vector_length: int = 10_000_000
    max_model_lines: int = 5_000
    max_row_numbers: int = 10_000_000
    max_compound_terms: int = 100_000_000
    max_given_trials: int = 1_000_000


class WouldBlock(Exception):  # noqa: N818 - a signal to the caller, not an error
    """Work that was tried on the event loop turns out to need a thread."""


@dataclass
class Budget:
    """The allowance of the work that runs inside `with budget:`.

    Seconds are the thread's processor time, so that a busy machine refuses nothing that an idle
    one would serve. A budget inside another is held to both.
    """

    limits: Limits = field(default_factory=Limits)
    seconds: float = math.inf
    activity: str = "The work"
    abandoned: Event | None = None
    quick_only: bool = False
    _outer: "Budget | None" = field(init=False, default=None, repr=False)

    def __enter__(self) -> Self:
        self._started = time.thread_time()
        self._outer = _current.get()
        self._token = _current.set(self)
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        _current.reset(self._token)

    def check(self) -> None:
        if self.abandoned is not None and self.abandoned.is_set():
            raise AbandonedError("The client has gone, so the work was stopped.")
        if self.seconds < math.inf and time.thread_time() - self._started > self.seconds:
            raise LimitError(
                f"{self.activity} took more than {self.seconds:g} s. "
                "Ask for a simpler distribution, a cheaper method or fewer values."
            )
        if self._outer is not None:
            self._outer.check()


_UNLIMITED = Budget()
_current: ContextVar[Budget] = ContextVar("budget", default=_UNLIMITED)


def limits() -> Limits:
    return _current.get().limits


def checkpoint() -> None:
    """Stop work that is past its deadline or unwanted. Every long loop calls this each round."""
    _current.get().check()


def slow_work_ahead() -> None:
    """Say that what follows may take more than a fraction of a millisecond."""
    if _current.get().quick_only:
        raise WouldBlock


@contextmanager
def uncounted() -> Iterator[None]:
    """Keep work that is not the request's own, such as compiling, out of its deadlines."""
    began = time.thread_time()
    try:
        yield
    finally:
        spent, budget = time.thread_time() - began, _current.get()
        while budget._outer is not None:
            budget._started += spent
            budget = budget._outer


def allow_seconds(seconds: float) -> None:
    """Let a distribution whose set-up is known to be slow declare a longer deadline of its own."""
    budget = _current.get()
    budget.seconds = max(budget.seconds, seconds)
