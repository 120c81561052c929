"""Reading a request's `distribution`, which may have been pasted from another language."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from app.engine.catalogue import registry
from app.engine.catalogue.binding import Bound, bind, bind_own_names, meanings_of
from app.engine.catalogue.libraries import is_qualified, signatures_named
from app.engine.catalogue.libraries.signature import counted
from app.engine.catalogue.meanings import Meaning, distinct, in_own_names, refusal, request_field
from app.engine.catalogue.spec import DistributionSpec
from app.engine.catalogue.typed import TypedFields
from app.engine.core.call_form import Call, parse_call
from app.engine.core.errors import InvalidRequestError
from app.engine.core.names import quoted

_LONGEST = 4096
_JULIA_WRAPPERS = ("rand", "truncated", "Truncated")
_ASSIGNMENT = re.compile(r"\s*(?:(?:real|int)\s+)?\w+\s*(?:<-|=|~)\s*")
_GENERATOR = re.compile(r"(?:\w+\.)*(?:default_rng|RandomState)\((\d{0,20})\)\.")
_METHOD = re.compile(r"(.*\))\s*\.(?:rvs|r?sample)(\(.*\))", re.DOTALL)
_SQUARE = re.compile(r"^(\w+?)(?:Distribution)?\s*\[(.*)\]$")
_COLON = re.compile(r"(?<=[(,])(\s*[^\W\d]\w*)\s*:(?!:)")
_R_RANGE = re.compile(r"(?<=[(=])\s*(-?\d{1,9}):(\d{1,9})\b")
_PIECE = re.compile(r""""[^"]*"|'[^']*'|.""", re.DOTALL)
_KEYWORD = re.compile(r"\s*(?:\w\w+\s*=(?!=))?")
_R_WORDS = re.compile(r"(?<==)\s*([TF])\b|\b(\d+)L\b")


def bind_spec(spec: DistributionSpec) -> tuple[Call, Bound]:
    """A request's call, and its distribution with all the arguments by name."""
    call = _read_call(spec.distribution, spec.params)
    return call, bind_own_names(call, spec.params) or bind(call, spec.params, in_spec=True)


def _read_call(text: str, given: Mapping[str, Any]) -> Call:
    """Parse a request's `distribution`, which has the parameters `given` beside it.

    A call in another language's syntax is refused with what it means there.
    """
    try:
        call = parse_call(text)
    except InvalidRequestError as error:
        _refuse_if_foreign(text, given)
        raise _unreadable(text, error) from None
    is_odd = not call.name.isidentifier() or call.name in _JULIA_WRAPPERS
    if is_odd and not registry.declared_as(call.name):
        _refuse_if_foreign(text, given)
    return call


def _unreadable(text: str, error: InvalidRequestError) -> InvalidRequestError:
    """An argument such as `3x^2` may be a formula. In quotes, the formula's own reader gets it."""
    name, _, rest = text.strip().partition("(")
    declared = registry.declared_as(name.strip()) if len(text) <= _LONGEST else None
    if declared and issubclass(declared.params, TypedFields) and rest.endswith(")"):
        edited = f"{name}({','.join(map(_quoted_if_unreadable, _arguments(rest[:-1])))})"
        if _is_readable(edited):
            detail = (
                f"Can't read {quoted(text)}. Put a formula in quotes, and write a product with *, "
                "as in from_pdf('3*x^2', support=[0, 1])."
            )
            return InvalidRequestError(detail, "distribution").offering(
                "the formula in quotes", edited, "distribution"
            )
    return InvalidRequestError(error.detail, "distribution")


def _arguments(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    arguments, depth = [""], 0
    for piece in _PIECE.findall(text):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        if piece == "," and depth == 0:
            arguments.append("")
        else:
            arguments[-1] += piece
    return arguments


def _quoted_if_unreadable(argument: str) -> str:
    if _is_readable(f"call({argument})"):
        return argument
    keyword = found[0] if (found := _KEYWORD.match(argument)) else ""
    return keyword + repr(argument[len(keyword) :].strip())


def _is_readable(text: str) -> bool:
    try:
        parse_call(text)
    except InvalidRequestError:
        return False
    return True


def _refuse_if_foreign(text: str, given: Mapping[str, Any]) -> None:
    if len(text) > _LONGEST:
        return
    try:
        meanings = _meanings(text, given)
    except (InvalidRequestError, ValueError, RecursionError):
        return
    if meanings:
        raise refusal(text, meanings, bool(given), "distribution")


def _meanings(
    typed: str, given: Mapping[str, Any], libraries: tuple[str, ...] = ()
) -> list[Meaning]:
    text, fields = typed.strip().removesuffix(";"), dict[str, Any]()
    if found := _ASSIGNMENT.match(text):
        text = text[found.end() :]
    if found := _GENERATOR.match(text):
        text, fields = "np." + text[found.end() :], {"seed": int(found[1])} if found[1] else {}
    if found := _METHOD.fullmatch(text):
        text, method = found[1], parse_call("rvs" + found[2])
        fields |= _size_and_seed(method)
        libraries = ("SciPy",) if ".rvs" in typed else ("PyTorch",)
    text = _COLON.sub(r"\1=", _SQUARE.sub(r"\1(\2)", text))
    text = _R_RANGE.sub(lambda ends: str(counted(int(ends[1]), int(ends[2]))), text)
    text = _R_WORDS.sub(lambda word: word[2] or str(word[1] == "T"), text)
    call = parse_call(text)
    call = replace(call, named=call.named | dict(given))
    if call.name in _JULIA_WRAPPERS and call.positional and isinstance(call.positional[0], str):
        return _julia_wrapper(call)
    if not libraries and not is_qualified(call.name):
        if text == typed.strip():
            return []
        if "~" not in typed or not typed.rstrip().endswith(";"):
            return [replace(each, certain=False) for each in meanings_of(call)]
        libraries = ("Stan",)
    return _of_libraries(call, libraries, fields)


def _of_libraries(call: Call, libraries: tuple[str, ...], fields: dict[str, Any]) -> list[Meaning]:
    known = [
        each for each in signatures_named(call.name) if each.library in libraries or not libraries
    ]
    read = [each.read(call, own_keywords=False) for each in known]
    found = distinct(each for meaning in read if meaning for each in in_own_names(meaning))
    return [replace(each, fields={**each.fields, **fields}) for each in found]


def _size_and_seed(method: Call) -> dict[str, Any]:
    given = dict(zip(("size", "random_state"), method.positional, strict=False)) | method.named
    size = given.get("size", given.get("sample_shape"))
    return request_field("size", size) | request_field("seed", given.get("random_state"))


def _julia_wrapper(call: Call) -> list[Meaning]:
    inner, *rest = call.positional
    found = _meanings(inner, {}, ("Julia",))
    if call.name == "rand":
        return [replace(each, fields=request_field("size", rest or None)) for each in found]
    ends = rest or [call.named.get("lower"), call.named.get("upper")]
    return [each.truncated([None if end == "nothing" else end for end in ends]) for each in found]
