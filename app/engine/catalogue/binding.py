"""From a call to a distribution and its parameters by name.

A call with one reading is bound. One with several is refused with each of them, and never guessed.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from app.engine.catalogue import registry
from app.engine.catalogue.estimates import solve
from app.engine.catalogue.libraries import signatures_named
from app.engine.catalogue.libraries.python import is_positive_in_scipy
from app.engine.catalogue.libraries.signature import Signature
from app.engine.catalogue.meanings import Meaning, distinct, in_own_names, is_long, refusal, shown
from app.engine.catalogue.parameter_names import (
    Named,
    family,
    named_in_family,
    names_of,
    own_name,
    usual_order,
)
from app.engine.catalogue.registry import Declaration
from app.engine.catalogue.spellings import Form, spellings_of
from app.engine.core.budget import slow_work_ahead
from app.engine.core.call_form import Call
from app.engine.core.errors import InvalidRequestError, Reading, UnknownNameError, located
from app.engine.core.names import folded, nearest, quoted

# More than any distribution has. A longer list is refused by its fields, which read only a few.
_MOST_NAMES = 64


class Bound(NamedTuple):
    declared: Declaration
    # By the names of the distribution's fields, or of the estimates of `form`.
    arguments: dict[str, Any]
    form: Form | None = None
    # The call's own argument `truncate`.
    truncate: Any = None
    warnings: tuple[str, ...] = ()

    @property
    def estimates(self) -> list[str]:
        """The arguments that `solved` replaces. Each is a number, or an array of one a row."""
        return self.form.taken(self.arguments) if self.form else []

    def solved(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The distribution's own parameters, from the value of each of `arguments`."""
        return solve(self.form, values) if self.form else dict(values)

    def is_numeric(self, name: str) -> bool:
        return name in names_of(self.declared.name).numbers or name in self.estimates

    @property
    def may_be_infinite(self) -> tuple[str, ...]:
        return names_of(self.declared.name).unbounded


def bind_own_names(call: Call, given: Mapping[str, Any]) -> Bound | None:
    """The usual request, quickly: only names that the fields take, which are left as they are."""
    declared = registry.declared_as(call.name)
    if declared is None:
        return None
    names, arguments = names_of(declared.name), dict(given)
    if call.positional or call.named:
        arguments = dict(zip(names.required, call.positional, strict=False)) | call.named
        arguments.update(given)
        if len(arguments) < len(call.positional) + len(call.named) + len(given):
            return None
    if not arguments.keys() <= names.own.keys():
        return None
    caution = spellings_of(declared.name).caution
    warning = caution and caution(call, arguments)
    return Bound(declared, arguments, None, None, (warning,) if warning else ())


def bind(call: Call, given: Mapping[str, Any] | None = None, *, in_spec: bool = False) -> Bound:
    """Name a call's arguments, and those `given` beside it, as its distribution does.

    The arguments may be anything, such as formulas that have no value yet. Unknown names are left
    for the distribution's fields to refuse. With `in_spec`, faults point into a request.
    """
    given = given or {}
    call, truncate = _merged(call, given, in_spec)
    declared = registry.declared_as(call.name)
    if declared and len(call.named) > _MOST_NAMES:
        return Bound(declared, call.named)
    placed = _placed(call, declared)
    meanings = distinct(each for meaning in placed for each in in_own_names(meaning))
    if len(meanings) == 1 and meanings[0].is_plain:
        return _bound(call, meanings[0], truncate)
    meanings = meanings or _library_meanings(call, declared)
    at = ("distribution",) if in_spec else ()
    if meanings:
        typed = shown(call)
        raise refusal(typed, [each.truncated(truncate) for each in meanings], bool(given), *at)
    if not placed:
        raise _unplaced(call, declared, *at)
    with located(*(("params",) if in_spec else ())):
        return _unfit(placed[0], truncate)


def meanings_of(call: Call) -> list[Meaning]:
    """Each thing that a call may mean, whether or not it would be accepted."""
    call, truncate = _merged(call, {}, False)
    declared = registry.declared_as(call.name)
    found = distinct(each for meaning in _placed(call, declared) for each in in_own_names(meaning))
    return [each.truncated(truncate) for each in found or _library_meanings(call, declared)]


def other_readings(call: Call, given: Mapping[str, Any]) -> list[Reading]:
    """What libraries would mean by a call whose values our own reading refuses."""
    if len(given) + len(call.named) > _MOST_NAMES:
        return []
    if any(map(is_long, (*call.positional, *call.named.values(), *given.values()))):
        return []
    call, truncate = _merged(call, given, False)
    meanings = _library_meanings(call, registry.declared_as(call.name))
    readings = [each.truncated(truncate).reading(bool(given)) for each in meanings]
    return [replace(each, is_guess=True) for each in readings]


def _merged(call: Call, given: Mapping[str, Any], in_spec: bool) -> tuple[Call, Any]:
    for name in call.named.keys() & given.keys():
        raise _given_twice(name, *(("distribution",) if in_spec else ()))
    named = call.named | dict(given)
    truncate = named.pop("truncate", None)
    return replace(call, named=named), truncate


def _given_twice(name: str, *path: str) -> InvalidRequestError:
    return InvalidRequestError(f"{quoted(name)} is given twice. Give it once.", *path)


def _bound(call: Call, meaning: Meaning, truncate: Any) -> Bound:
    declared = registry.find_distribution(meaning.distribution)
    found = named_in_family(declared, meaning.arguments or {})
    assert isinstance(found, Named)
    caution = spellings_of(declared.name).caution
    warning = caution and caution(call, found.arguments | call.named)
    warnings = (warning,) if warning else ()
    return Bound(found.declared, found.arguments, found.form, truncate, warnings)


def _orders(declared: Declaration, count: int) -> list[tuple[tuple[str, ...], str]]:
    """The orders of our own that have a place for `count` arguments, each with its words."""
    required = names_of(declared.name).required
    if count <= len(required):
        return [(required, "")]
    orders = spellings_of(declared.name).orders or {" ".join(usual_order(declared)): ""}
    split = [(tuple(order.split()), words) for order, words in orders.items()]
    return [(order, words) for order, words in split if len(order) >= count]


def _placed(call: Call, declared: Declaration | None) -> list[Meaning]:
    """Each way to give names to the arguments that have none."""
    orders = _orders(declared, len(call.positional)) if declared else []
    if declared is None or not orders:
        own_keywords = declared is not None
        found = [each.read(call, own_keywords) for each in _signatures(call, declared)]
        read = [meaning for meaning in found if meaning is not None]
        return read + (_with_scale(call, read[0]) if declared and len(read) == 1 else [])
    spelled = list(spellings_of(declared.name).orders)
    if len(spelled) == 1 and call.named.keys() & orders[0][0][: len(call.positional)]:
        # A required parameter is named, so those without names may be optional ones before it.
        whole = tuple(spelled[0].split())
        orders = [(whole, "")] if len(whole) >= len(call.positional) else orders
    meanings = []
    for order, words in orders:
        positional = dict(zip(order, call.positional, strict=False))
        if not positional.keys() & call.named.keys():
            meanings.append(Meaning(declared.name, positional | call.named, words))
    return meanings


def _with_scale(call: Call, scipys: Meaning) -> list[Meaning]:
    """After the shapes SciPy has a shift, where almost everyone else has the scale."""
    given = dict(scipys.arguments or {})
    is_last = "loc" in given and "loc" not in call.named and "scale" not in given
    if not (
        is_last and scipys.libraries == ("SciPy",) and is_positive_in_scipy(scipys.distribution)
    ):
        return []
    given["scale"] = given.pop("loc")
    return [Meaning(scipys.distribution, given, "the usual order")]


def _signatures(call: Call, declared: Declaration | None) -> list[Signature]:
    found = signatures_named(call.name)
    if declared is not None:
        found += [each for each in signatures_named(declared.name) if each not in found]
    return found


def _library_meanings(call: Call, declared: Declaration | None) -> list[Meaning]:
    found = [each.read(call, own_keywords=False) for each in _signatures(call, declared)]
    return distinct(each for meaning in found if meaning for each in in_own_names(meaning))


def _unplaced(call: Call, declared: Declaration | None, *path: str) -> Exception:
    if declared is None and (known := signatures_named(call.name)):
        usages = "; ".join(f"{each.usage} in {each.library}" for each in known)
        return InvalidRequestError(f"The arguments of {quoted(call.name)} are: {usages}.", *path)
    if declared is None:
        return _unknown_name(call, *path)
    for order, _ in _orders(declared, len(call.positional)):
        for name in call.named.keys() & order[: len(call.positional)]:
            return _given_twice(name, *path)
    names = ", ".join(f"{name}=..." for name in declared.params.model_fields)
    return InvalidRequestError(
        f"That is too many arguments without a name for {declared.name}. Name them: ({names}).",
        *path,
    )


def _unknown_name(call: Call, *path: str) -> UnknownNameError:
    slow_work_ahead()
    error = registry.unknown_distribution(call.name, *path)
    # Other characters may be arguments, which a change of name would drop.
    is_word = folded(call.name).isidentifier()
    for name in nearest(call.name, registry.all_names())[:is_word]:
        error.readings.append(Reading(f"the name {name!r}", name, path, replaced=call.name))
    return error


def _unfit(meaning: Meaning, truncate: Any) -> Bound:
    """Explain names that are known and don't go together. The fields explain unknown ones."""
    declared, arguments = registry.find_distribution(meaning.distribution), meaning.arguments or {}
    own = names_of(declared.name).own
    for member in family(declared):
        renamed = {typed: own_name(member, typed) for typed in arguments}
        if None in renamed.values():
            continue
        first: dict[str | None, str] = {}
        for typed, name in renamed.items():
            if first.setdefault(name, typed) != typed:
                raise InvalidRequestError(
                    f"{quoted(typed)} is another name for {quoted(first[name])}. Give only one of "
                    "them.",
                    typed,
                )
        forms = "; ".join(map(str, spellings_of(member.name).forms))
        raise InvalidRequestError(
            f"{declared.name} can't be worked out from {', '.join(arguments)}. Give its parameters "
            f"({', '.join(declared.params.model_fields)})"
            + (f", or in their place one of these: {forms}." if forms else "."),
            *[typed for typed in arguments if typed not in own][:1],
        )
    known: dict[str, Any] = {}
    for typed, value in arguments.items():
        field = own_name(declared, typed) or typed
        is_free = field in own and field not in arguments and field not in known
        known[field if is_free else typed] = value
    return Bound(declared, known, None, truncate)
