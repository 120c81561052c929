"""What a call may mean, and the refusal that lists each meaning."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from app.engine.catalogue import registry
from app.engine.catalogue.parameter_names import family, named_in_family, own_name, senses
from app.engine.catalogue.registry import Declaration
from app.engine.core.arrays import LARGEST_SAFE_INTEGER
from app.engine.core.call_form import Call, call_text
from app.engine.core.errors import InvalidRequestError, Reading
from app.engine.core.names import quoted

# Arguments that libraries take in the call, and that are fields of the request here.
_REQUEST_FIELDS = {"size": "n", "n": "n", "seed": "seed", "random_state": "seed"}
_ENDS = {"low": 0, "lower": 0, "min": 0, "high": 1, "upper": 1, "max": 1}
_MOST_ITEMS_SHOWN, _LONGEST_VALUE_SHOWN = 20, 80


@dataclass(frozen=True)
class Meaning:
    distribution: str
    # None where they would have to be worked out from values that are not numbers.
    arguments: dict[str, Any] | None
    # What tells it from the other meanings.
    words: str = ""
    # The libraries that read the call in this way.
    libraries: tuple[str, ...] = ()
    # The sample size and the seed, where the call has them.
    fields: Mapping[str, Any] = field(default_factory=dict)
    # Whether it may be taken without asking, where it is the only meaning.
    certain: bool = True

    @property
    def is_plain(self) -> bool:
        """Whether it is no more than a distribution and its parameters."""
        arguments = self.arguments
        return (
            self.certain
            and not self.fields
            and arguments is not None
            and "truncate" not in arguments
        )

    @property
    def said(self) -> str:
        *others, last = self.libraries or ("",)
        libraries = f"as in {', '.join(others)}{' and ' * bool(others)}{last}" if last else ""
        fields = ", ".join(f"{name}={quoted(value)}" for name, value in self.fields.items())
        parts = [self.words, libraries, fields and f"with {fields} beside it in the request"]
        return ", ".join(filter(None, parts))

    def truncated(self, ends: Any) -> "Meaning":
        if ends is None or self.arguments is None:
            return self
        return replace(self, arguments=self.arguments | {"truncate": ends})

    def __str__(self) -> str:
        text = shown(Call(self.distribution, named=self.arguments or {}))
        if self.arguments is None:
            text = f"{self.distribution}(...)"
        return f"{text}, {self.said}" if self.said else text

    def reading(self, as_object: bool) -> Reading:
        """In the form that the request has: with `params`, or as a call."""
        params = dict(self.arguments or {})
        value = {"distribution": self.distribution, "params": params}
        if as_object and "truncate" in params:
            value["truncate"] = params.pop("truncate")
        return Reading(str(self), value, fields=self.fields, sense=self.said, as_call=not as_object)


def is_long(value: Any) -> bool:
    if isinstance(value, list | np.ndarray | dict) and len(value) > _MOST_ITEMS_SHOWN:
        return True
    return isinstance(value, list) and any(map(is_long, value))


def shown(call: Call) -> str:
    """A call for a message, with its long values left out."""

    def short(value: Any) -> Any:
        return _LeftOut() if is_long(value) or len(str(value)) > _LONGEST_VALUE_SHOWN else value

    named = {name: short(value) for name, value in call.named.items()}
    return call_text(call.name, named, [short(value) for value in call.positional])


class _LeftOut:
    def __str__(self) -> str:
        return "..."


def in_own_names(meaning: Meaning) -> Iterator[Meaning]:
    """The same under our own names: none if they don't fit, several if they are ambiguous."""
    declared = registry.declared_as(meaning.distribution)
    if declared is None:
        return
    if meaning.arguments is None:
        yield meaning
        return
    arguments = dict(meaning.arguments)
    truncate = arguments.pop("truncate", None)
    if found := named_in_family(declared, arguments):
        # A library's call that lacks a parameter is not that library's call.
        if found.is_complete or not meaning.libraries:
            own = replace(meaning, distribution=found.declared.name, arguments=found.arguments)
            yield own.truncated(truncate)
        return
    for member in family(declared):
        for words, renamed in senses(member, arguments):
            sense = replace(meaning, distribution=member.name, arguments=renamed, words=words)
            yield from in_own_names(replace(sense, certain=False).truncated(truncate))
    ends = {
        typed: _ENDS[typed]
        for typed in arguments
        if typed in _ENDS and not own_name(declared, typed)
    }
    if (
        ends
        and truncate is None
        and len({*ends.values()}) == len(ends)
        and _is_open_ended(declared)
    ):
        interval = {index: arguments[typed] for typed, index in ends.items()}
        rest = {name: value for name, value in arguments.items() if name not in ends}
        cut = replace(meaning, arguments=rest, words="conditioned on that range")
        yield from in_own_names(cut.truncated([interval.get(0), interval.get(1)]))
        return
    for typed in reversed(arguments):
        if typed in _REQUEST_FIELDS and _REQUEST_FIELDS[typed] not in meaning.fields:
            rest = {name: value for name, value in arguments.items() if name != typed}
            name = own_name(declared, typed)
            if name is None or (typed == "size" and name in {own_name(declared, n) for n in rest}):
                fields = {**meaning.fields, **request_field(typed, arguments[typed])}
                moved = replace(meaning, arguments=rest, fields=fields)
                yield from in_own_names(moved.truncated(truncate))
                return


def _is_open_ended(declared: Declaration) -> bool:
    """Whether bounds could only be a truncation. A beta's or a uniform's would be its own range."""
    return declared.name not in ("beta", "uniform", "randint", "triang", "truncnorm")


def request_field(name: str, value: Any) -> dict[str, Any]:
    """A library's sample size or seed as our field. A size such as (3, 4) is 12 values."""
    if value is None:
        return {}
    if isinstance(value, list) and all(type(item) is int for item in value):
        value = math.prod(value) if len(value) < 32 else value
    if isinstance(value, float) and value.is_integer() and value <= LARGEST_SAFE_INTEGER:
        value = int(value)
    return {_REQUEST_FIELDS[name]: value}


def distinct(meanings: Iterable[Meaning]) -> list[Meaning]:
    """Meanings that come to the same request are one, which names all their libraries."""
    found: list[Meaning] = []
    for meaning in meanings:
        for index, other in enumerate(found):
            if _same(meaning, other):
                libraries = tuple(dict.fromkeys(other.libraries + meaning.libraries))
                found[index] = replace(other, libraries=libraries)
                break
        else:
            found.append(meaning)
    return found


def _same(one: Meaning, other: Meaning) -> bool:
    if one.arguments is None or other.arguments is None:
        return False
    alike = one.distribution == other.distribution and one.fields == other.fields
    return alike and _at_one(one.arguments) == _at_one(other.arguments)


def _at_one(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A rate of 1 is a scale of 1, and a variance of 1 is an sd of 1."""
    same = {"rate": "scale", "variance": "sd"}
    return {
        same.get(name, name) if type(value) in (int, float) and value == 1 else name: (
            value if isinstance(value, int | float | str | list) else id(value)
        )
        for name, value in arguments.items()
    }


def refusal(
    typed: str, meanings: list[Meaning], as_object: bool, *path: str
) -> InvalidRequestError:
    if len(meanings) == 1:
        detail = f"{quoted(typed)} is written another way here: {meanings[0]}."
    else:
        listed = "; or ".join(map(str, meanings))
        detail = f"{quoted(typed)} has {len(meanings)} readings. Send the one you mean: {listed}."
    error = InvalidRequestError(detail, *path)
    error.readings = [each.reading(as_object) for each in meanings if each.arguments is not None]
    return error
