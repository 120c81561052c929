"""The one exception tree. Every refusal says where the fault is and what to change."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self, TypeAlias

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


@dataclass(frozen=True)
class Reading:
    """One thing that a refused request may have meant, as an edit of that request."""

    # In words.
    meaning: str
    # What to put at `path`. An object's fields are merged into the one there, and None removes one.
    value: Any
    path: tuple[Step, ...] = ()
    # Where given, `value` takes the place of only this part of the text at `path`.
    replaced: str | None = None
    # Fields for the top level of the request, such as `n`.
    fields: Mapping[str, Any] = field(default_factory=dict)
    # What makes it the same choice as a reading of another part of the request.
    sense: str = ""
    # Whether a distribution in `value` is better written as a call form.
    as_call: bool = False
    # Whether it rests only on the values having been refused.
    is_guess: bool = False


class VariateError(Exception):
    """A refusal. `kind` is part of the wire contract: it ends the problem's `type`."""

    kind: ClassVar[str] = "invalid-request"
    title: ClassVar[str] = "The request is not valid"

    def __init__(self, detail: str, *path: Step, others: Sequence[Fault] = ()) -> None:
        super().__init__(detail)
        self.faults = [Fault(path, detail), *others]
        # The API makes a suggestion of each reading that turns out to work.
        self.readings: list[Reading] = []
        # A sentence about the suggestions, for the end of `detail`.
        self.advice = ""
        # Whole request bodies that work, one for each thing that the request may have meant.
        self.suggestions: list[dict[str, Any]] = []

    def offering(self, meaning: str, value: Any, *path: Step) -> Self:
        """With the edit that follows its advice, where that is one definite request."""
        self.readings.append(Reading(meaning, value, path))
        return self

    @property
    def detail(self) -> str:
        return " ".join(filter(None, [*(fault.detail for fault in self.faults), self.advice]))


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
            error.readings = [
                replace(each, path=self._prefix + each.path) for each in error.readings
            ]
