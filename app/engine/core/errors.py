"""The one exception tree. Every refusal says where the fault is and what to change."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

Step: TypeAlias = str | int


@dataclass(frozen=True)
class Fault:
    """What is wrong with one field of a request."""

    path: tuple[Step, ...]
    detail: str

    @property
    def pointer(self) -> str:
        """The path as a JSON Pointer (RFC 6901)."""
        return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in self.path)


class VariateError(Exception):
    """A refusal. `kind` is part of the wire contract: it ends the problem's `type`."""

    kind: ClassVar[str] = "invalid-request"
    title: ClassVar[str] = "The request is not valid"

    def __init__(self, detail: str, *path: Step, others: Sequence[Fault] = ()) -> None:
        super().__init__(detail)
        self.faults = [Fault(path, detail), *others]
        # Whole request bodies that work, one for each thing that the request may have meant.
        self.suggestions: list[dict[str, Any]] = []

    @property
    def detail(self) -> str:
        return " ".join(fault.detail for fault in self.faults)


class InvalidRequestError(VariateError):
    """A field has a value that cannot be used."""


class UnknownNameError(VariateError):
    kind = "unknown-name"
    title = "No such name"


class InapplicableMethodError(VariateError):
    kind = "inapplicable-method"
    title = "The method does not apply"


class LimitError(VariateError):
    kind = "limit-exceeded"
    title = "The request is past a limit"


class DrawError(VariateError):
    """A draw that had begun could not give right values."""

    kind = "draw-failed"
    title = "The draw failed"


class AbandonedError(VariateError):
    kind = "abandoned"
    title = "Nobody is waiting for the result"


class located:  # noqa: N801 - read as a phrase, like `suppress`
    """Put the faults raised inside under `prefix`, so that nested code names only its own part."""

    __slots__ = ("_prefix",)

    def __init__(self, *prefix: Step) -> None:
        self._prefix = prefix

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, VariateError):
            error.faults = [Fault(self._prefix + each.path, each.detail) for each in error.faults]
