"""From the readings of a refused request to whole requests, each of which is known to work."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

import numpy as np

from app.engine.catalogue import registry
from app.engine.catalogue.binding import bind
from app.engine.catalogue.resolve import resolve
from app.engine.catalogue.spec import DistributionSpec
from app.engine.core.budget import Budget, checkpoint, limits
from app.engine.core.call_form import call_text, parse_call
from app.engine.core.errors import (
    AbandonedError,
    InapplicableMethodError,
    InvalidRequestError,
    LimitError,
    Reading,
    Step,
    UnknownNameError,
    VariateError,
)
from app.engine.core.fields import Fields
from app.engine.core.numbers import with_infinities_spelled
from app.engine.requests.draw import check_count
from app.engine.requests.plan import Planner

Body: TypeAlias = dict[str, Any]

_CURABLE = (InvalidRequestError, UnknownNameError, InapplicableMethodError)
_MOST_SUGGESTIONS = 8
_MOST_ATTEMPTS = 200
# After this many choices between readings, a choice that recurs is made as it was before.
_FREE_CHOICES = 2
_LONGEST_CALL = 1000
_MOST_STRAY_FIELDS = 20
_OTHER_FIELD_NAMES = {
    **dict.fromkeys(("dist", "name", "family", "type"), "distribution"),
    **dict.fromkeys(("parameters", "args", "kwargs"), "params"),
    **dict.fromkeys(("N", "count", "samples", "n_samples", "num_samples", "sample_size"), "n"),
}


@dataclass
class Suggester:
    """`check` raises the refusal that a body would get; or gives the body, perhaps completed."""

    model: type[Fields]
    check: Callable[[Body], Body]
    _found: list[Body] = field(default_factory=list)
    _attempts: int = 0

    @classmethod
    def of_requests(cls, model: type[Fields], planner: Planner) -> Self:
        """A suggestion must be one that can be set up."""

        def check(edited: Body) -> Body:
            asked: Any = model.parse(edited)
            if not hasattr(asked, "n"):
                resolve(asked)
                return edited
            plan = planner.plan(asked, getattr(asked, "design", "iid"))
            if plan.dist.listed and "n" not in asked.model_fields_set:
                return edited | {"n": plan.dist.listed}
            check_count(plan, asked.n)
            return edited

        return cls(model, check)

    def has_readings(self, error: VariateError, body: Body) -> bool:
        return isinstance(error, _CURABLE) and next(self._readings(error, body), None) is not None

    @np.errstate(all="ignore")
    def add_to(self, error: VariateError, body: Body) -> None:
        said = []
        try:
            with Budget(limits(), limits().max_setup_seconds, "Set-up"):
                for reading in self._readings(error, body):
                    before = len(self._found)
                    self._follow(body, reading, (reading.sense,))
                    if len(self._found) > before and reading.meaning not in error.detail:
                        said.append(reading.meaning)
        except LimitError:
            # Out of time: the refusal matters more than the rest of the suggestions.
            pass
        error.suggestions += self._found
        if said:
            error.advice = f"'suggestions' has the request with {'; or with '.join(said)}."

    def _follow(self, body: Body, reading: Reading, chosen: tuple[str, ...]) -> None:
        if self._attempts >= _MOST_ATTEMPTS or len(self._found) >= _MOST_SUGGESTIONS:
            return
        self._attempts += 1
        checkpoint()
        try:
            edited = _edited(body, reading.path, reading) | self._request_fields(body, reading)
        except (LookupError, TypeError, VariateError):
            return
        if "n" in reading.fields and "n" in edited:
            edited.pop("size", None)
        try:
            working = with_infinities_spelled(self.check(edited))
        except AbandonedError:
            raise
        except VariateError as error:
            readings = [each for each in self._readings(error, edited) if not each.is_guess]
            if len(chosen) >= _FREE_CHOICES:
                readings = [each for each in readings if each.sense in chosen][:1] or readings
            for each in readings:
                self._follow(edited, each, (*chosen, each.sense))
        else:
            if working not in self._found:
                self._found.append(working)

    def _request_fields(self, body: Body, reading: Reading) -> Body:
        """A sample size in a call is the request's, unless the call is inside another."""
        if reading.path:
            return {}
        unwanted = ("seed",) if body.get("session") or "random_state" in body else ()
        fields = self.model.model_fields.keys() - unwanted
        return {name: value for name, value in reading.fields.items() if name in fields}

    def _readings(self, error: VariateError, body: Body) -> Iterator[Reading]:
        yield from error.readings
        path = error.faults[0].path
        if error.readings or not path:
            return
        # The distribution that is at fault is the object that holds the bad field or `params`.
        for place in dict.fromkeys([path[:-1], path[:-2]]):
            spec = _at(body, place)
            if isinstance(spec, dict) and spec.keys() & {"distribution", *_OTHER_FIELD_NAMES}:
                known = DistributionSpec if place else self.model
                yield from _misplaced_fields(spec, known.spellings(), place)
                return


def _at(node: Any, path: tuple[Step, ...]) -> Any:
    try:
        for step in path:
            node = node[step]
    except (LookupError, TypeError):
        return None
    return node


def _misplaced_fields(
    spec: Body, known: Mapping[str, str], path: tuple[Step, ...]
) -> Iterator[Reading]:
    stray = [name for name in spec if name not in known]
    if len(stray) > _MOST_STRAY_FIELDS:
        return
    for name in stray:
        ours = _OTHER_FIELD_NAMES.get(name)
        if ours in known and ours not in spec:
            yield Reading(f"{ours!r} for {name!r}", {name: None, ours: spec[name]}, path)
            if ours == "distribution":
                return
    typed, params = spec.get("distribution"), spec.get("params") or {}
    if not isinstance(typed, str):
        return
    if isinstance(params, list) and "(" not in typed:
        called = {"distribution": call_text(typed, {}, params), "params": None}
        yield Reading("the parameters in a call", called, path)
    if not isinstance(params, dict):
        return
    # The binomial's `n` and `size` are also fields of the request.
    shared = [[each] for each in ("size", "n") if each in spec and each in known]
    declared = registry.declared_as(typed.partition("(")[0])
    takes_one = declared and declared.params.model_fields.keys() & {"size", "n"}
    for moved in [stray, *(stray + more for more in shared if takes_one)]:
        if moved and not params.keys() & moved:
            edit = dict.fromkeys(moved) | {"params": params | {each: spec[each] for each in moved}}
            yield Reading(f"{', '.join(map(repr, moved))} moved into 'params'", edit, path)


def _edited(node: Any, path: tuple[Step, ...], reading: Reading) -> Any:
    """A copy of `node` with the reading put in at `path`."""
    if path == ("distribution",) and isinstance(node, str):
        path = ()
    if not path:
        return _replaced(node, reading)
    step = path[0]
    if step == "params" and (isinstance(node, str) or _is_call(node)):
        opened = _edited(_opened(node), path, reading)
        has_params = isinstance(node, dict) and node.get("params")
        return opened if has_params else _as_call(opened, isinstance(node, str))
    if isinstance(node, list) and isinstance(step, int):
        return [*node[:step], _edited(node[step], path[1:], reading), *node[step + 1 :]]
    if isinstance(node, str) and reading.replaced:
        return _replaced(node, reading)
    return node | {step: _edited(node[step], path[1:], reading)}


def _is_call(node: Any) -> bool:
    return isinstance(node, dict) and "(" in node.get("distribution", "")


def _opened(node: Body | str) -> Body:
    """A distribution with the arguments of its call form moved into `params`, where paths lead."""
    spec: Body = {"distribution": node} if isinstance(node, str) else node
    bound = bind(parse_call(spec["distribution"]), spec.get("params"))
    truncate = {} if bound.truncate is None else {"truncate": bound.truncate}
    return spec | {"distribution": bound.declared.name, "params": bound.arguments | truncate}


def _as_call(spec: Body, bare: bool) -> Body | str:
    text = call_text(spec["distribution"], spec["params"])
    if len(text) > _LONGEST_CALL:
        return spec
    rest = {name: value for name, value in spec.items() if name != "params"}
    return text if bare and len(rest) == 1 else rest | {"distribution": text}


def _replaced(node: Any, reading: Reading) -> Any:
    if reading.replaced is not None:
        if isinstance(node, list):
            index = next(
                (at for at, each in enumerate(node) if reading.replaced in each), len(node)
            )
            return _edited(node, (index,), reading)
        if not isinstance(node, str) or reading.replaced not in node:
            raise LookupError(reading.replaced)
        return node.replace(reading.replaced, reading.value, 1)
    if not isinstance(reading.value, dict):
        return reading.value
    merged = ({} if isinstance(node, str) else node) | reading.value
    spec = {
        name: value
        for name, value in merged.items()
        if value is not None or name not in reading.value
    }
    return _as_call(spec, isinstance(node, str)) if reading.as_call else spec
