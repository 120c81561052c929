"""From a distribution's description to the distribution, its method and its sampler."""

import math
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.engine.catalogue import registry
from app.engine.catalogue.binding import Bound, other_readings
from app.engine.catalogue.reading import bind_spec
from app.engine.catalogue.registry import Method, NoOptions
from app.engine.catalogue.sampler import Sampler
from app.engine.catalogue.spec import DistributionSpec, Truncation
from app.engine.catalogue.typed import Range, built
from app.engine.core.budget import Budget, checkpoint, limits, slow_work_ahead
from app.engine.core.call_form import Call
from app.engine.core.distribution import Discrete, Distribution, Univariate
from app.engine.core.errors import (
    AbandonedError,
    InapplicableMethodError,
    InvalidRequestError,
    LimitError,
    Step,
    UnknownNameError,
    VariateError,
    located,
)
from app.engine.core.names import folded, quoted, suggestion
from app.engine.core.numbers import whole_number, with_infinities_spelled
from app.engine.formulas.parser import parse

_MODULE = re.compile(r"\b(?:np|numpy|math)\.")
_SECONDS_FOR_A_TRIAL, _SECONDS_FOR_ALL_TRIALS = 0.5, 2.0
_depth: ContextVar[int] = ContextVar("nesting_depth", default=0)


@dataclass(frozen=True)
class Resolved:
    """A distribution that is built but not yet set up for drawing."""

    spec: DistributionSpec
    name: str
    # As given, with those of the call form; but estimates are solved, and aliases that the
    # distribution's own fields lack are replaced.
    params: dict[str, Any]
    dist: Distribution
    # Whether it is a parameter or an option of another.
    is_nested: bool = False


def resolve(spec: DistributionSpec, censor: Range | None = None) -> Resolved:
    """A caller that will pile the mass outside a range on its ends gives that range as `censor`."""
    call, bound = bind_spec(spec)
    declared = bound.declared
    if not declared.quick:
        slow_work_ahead()
    if bound.truncate is not None:
        spec = _with_truncation(spec, bound.truncate)
    try:
        with located("params"):
            params = _parameters(bound, call, spec.params)
            parsed = declared.params.parse(params)
        dist = built(declared.build, parsed, spec.truncate, censor)
    except InvalidRequestError as error:
        if not error.readings and error.faults[0].path[:1] == ("params",):
            error.readings = other_readings(call, spec.params)
        raise
    if bound.warnings:
        dist.warnings = (*dist.warnings, *bound.warnings)
    return Resolved(spec, declared.name, params, dist, _depth.get() > 0)


def _with_truncation(spec: DistributionSpec, ends: Any) -> DistributionSpec:
    if spec.truncate is not None:
        raise InvalidRequestError("'truncate' is given twice. Give it once.", "truncate")
    checked = Truncation.parse({"truncate": _arithmetic_done(ends)})
    return spec.model_copy(update={"truncate": checked.truncate})


def _parameters(bound: Bound, call: Call, given: Mapping[str, Any]) -> dict[str, Any]:
    params = bound.arguments
    if call.positional or call.named:
        # Only a call form may have arithmetic, such as log(100), where a number belongs.
        texts = {id(value) for value in given.values()}
        for name, value in params.items():
            if type(value) in (str, list) and id(value) not in texts and bound.is_numeric(name):
                params[name] = _arithmetic_done(value)
    if bound.form is not None:
        params = bound.solved(params)
    for name in bound.may_be_infinite:
        if name in params:
            params[name] = with_infinities_spelled(params[name])
    return params


def _arithmetic_done(value: Any) -> Any:
    if isinstance(value, list):
        return [_arithmetic_done(item) for item in value]
    if not isinstance(value, str) or whole_number(value) is not None:
        return value
    slow_work_ahead()
    try:
        return float(parse(_MODULE.sub("", value), ["_"])(np.nan))
    except InvalidRequestError:
        return value


def choose_method(resolved: Resolved) -> Method:
    dist = resolved.dist
    name = dist.default_method() if resolved.spec.method is None else resolved.spec.method
    chosen = registry.methods_of(type(dist)).get(folded(name))
    if chosen is None:
        objection: str | None = "it is a method for other distributions"
    else:
        objection = chosen.objects_to(dist)
        if objection is None:
            return chosen
    slow_work_ahead()
    unopposed = registry.applicable_methods(dist)
    names = [each.name for each in unopposed]
    cure = _methods_to_use(resolved, unopposed)
    if chosen is None and all(folded(each.name) != folded(name) for each in registry.methods()):
        raise UnknownNameError(
            f"There is no method {quoted(name)}.{suggestion(name, names)} {cure}", "method"
        )
    raise InapplicableMethodError(
        f"The method {quoted(name)} can't sample this {resolved.name} distribution: {objection}. "
        f"{cure}",
        "method",
    )


def _methods_to_use(resolved: Resolved, unopposed: list[Method]) -> str:
    """Only a set-up shows whether a density suits a method, so each is tried, for a short time."""
    plain = replace(resolved, spec=resolved.spec.model_copy(update={"options": {}}))
    stop = time.thread_time() + _SECONDS_FOR_ALL_TRIALS
    working: list[str] = []
    for each in unopposed:
        left = min(stop - time.thread_time(), _SECONDS_FOR_A_TRIAL) if working else math.inf
        if each.generator is None and left > 0 and _sets_up(plain, each, left):
            working.append(each.name)
    others = [
        f" With the generator {each.generator!r}, {each.name!r} applies too."
        for each in unopposed
        if each.generator and not resolved.is_nested
    ]
    listed = f"Methods that apply: {', '.join(working)}." if working else "No method applies."
    return listed + "".join(others)


def _sets_up(resolved: Resolved, method: Method, seconds: float) -> bool:
    if method.quick and method.dist_type is Discrete:
        # A table of masses may be huge, and its length is all that it can object to.
        return True
    try:
        with Budget(limits(), seconds):
            return set_up(resolved, method).group == 1 or not resolved.is_nested
    except AbandonedError:
        raise
    except VariateError:
        return False


def set_up(resolved: Resolved, chosen: Method) -> Sampler:
    if not chosen.quick:
        slow_work_ahead()
    options = None
    if resolved.spec.options or chosen.options is not NoOptions:
        with located("options"):
            options = chosen.options.parse(resolved.spec.options)
    dist = resolved.dist
    sampler = chosen.set_up(dist, options)
    # A table of masses is no more exact than the masses are.
    from_masses = chosen.dist_type is Discrete and sampler.error_bound is None
    if from_masses and isinstance(dist, Discrete) and dist.function_error:
        return replace(sampler, error_bound=dist.function_error)
    return sampler


@contextmanager
def _one_deeper(*path: Step) -> Iterator[None]:
    checkpoint()
    depth, most = _depth.get() + 1, limits().max_nesting
    if depth > most:
        raise LimitError(f"Distributions nest at most {most} deep. Flatten this one.", *path)
    token = _depth.set(depth)
    try:
        with located(*path):
            yield
    finally:
        _depth.reset(token)


def nested_distribution(
    spec: DistributionSpec, *path: Step, censor: Range | None = None
) -> Resolved:
    """Build a distribution that is a parameter or an option of another. Faults are put under
    `path`.
    """
    with _one_deeper(*path):
        return resolve(spec, censor)


def nested_sampler(resolved: Resolved, *path: Step) -> Sampler:
    """Set up a nested distribution, to draw on whichever lanes its owner hands it."""
    with _one_deeper(*path):
        chosen = choose_method(resolved)
        sampler = set_up(resolved, chosen)
        if sampler.group > 1:
            raise InapplicableMethodError(
                f"The method {chosen.name!r} ties neighbouring variates together, so it can't be "
                "used inside another distribution. Choose another.",
                "method",
            )
        return sampler


def named_distribution(name: str, **params: Any) -> Univariate:
    """A distribution of the catalogue, to serve as a marginal."""
    dist = resolve(DistributionSpec(distribution=name, params=params)).dist
    assert isinstance(dist, Univariate)
    return dist
