"""The call form, `gamma(shape=2.5, scale=2)`. It is parsed and read as data, never run."""

import ast
import keyword
import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from app.engine.core.budget import slow_work_ahead
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields
from app.engine.core.names import quoted

_LONGEST = 65_536
_LONGEST_QUICK = 256
_MOST_BITS = 1024
_EXAMPLE = "Write it like gamma(shape=2.5, scale=2)."
_CONSTANTS = {
    "true": True,
    "false": False,
    "null": None,
    "none": None,
    "inf": math.inf,
    "infinity": math.inf,
    "nan": math.nan,
}
# `lambda=4` is a natural thing to type, and Python's parser would call it a syntax error.
_KEYWORD_OR_STRING = re.compile(
    r"""("[^"]*"|'[^']*')|\b(""" + "|".join(keyword.kwlist) + r")(?=\s*=[^=])"
)
_KEYWORD_MARK = "__keyword"


@dataclass(frozen=True)
class Call:
    name: str
    positional: tuple[Any, ...] = ()
    named: dict[str, Any] = field(default_factory=dict)

    def merged(self, given: Mapping[str, Any], model: type[Fields]) -> dict[str, Any]:
        """The call's arguments together with those `given` beside it."""
        if not self.positional and not self.named:
            return dict(given)
        arguments = [*self._named_positionals(model), *self.named.items(), *given.items()]
        merged: dict[str, Any] = {}
        for name, value in arguments:
            if name in merged:
                raise InvalidRequestError(f"{quoted(name)} is given twice. Give it once.")
            merged[name] = value
        return merged

    def _named_positionals(self, model: type[Fields]) -> list[tuple[str, Any]]:
        if not self.positional:
            return []
        # Systems disagree on what an optional second number means: rate or scale, sd or variance.
        required = [name for name, info in model.model_fields.items() if info.is_required()]
        if len(self.positional) > len(required):
            names = ", ".join(f"{name}=..." for name in model.model_fields)
            raise InvalidRequestError(
                f"Only required parameters may go without a name. Name the others: ({names})."
            )
        return list(zip(required, self.positional, strict=False))


def parse_call(text: str) -> Call:
    name, bracket, rest = text.partition("(")
    if not bracket:
        return Call(name.strip())
    if len(text) > _LONGEST:
        raise InvalidRequestError(
            f"A call form has at most {_LONGEST:,} characters. POST the parameters as JSON."
        )
    if len(text) > _LONGEST_QUICK:
        slow_work_ahead()
    source = "call(" + _KEYWORD_OR_STRING.sub(_mark_keyword, rest.rstrip().replace("\u2212", "-"))
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval").body
        if not (isinstance(tree, ast.Call) and isinstance(tree.func, ast.Name)):
            raise SyntaxError("there is text after the closing bracket")
        return Call(name.strip(), tuple(map(_value, tree.args)), _named(tree.keywords))
    except SyntaxError as error:
        raise InvalidRequestError(f"Can't read {quoted(text)}: {error.msg}. {_EXAMPLE}") from None
    except (ValueError, RecursionError, MemoryError):
        raise InvalidRequestError(f"Can't read {quoted(text)}. {_EXAMPLE}") from None


def _mark_keyword(match: re.Match[str]) -> str:
    return match[1] or match[2] + _KEYWORD_MARK


def _named(keywords: list[ast.keyword]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for argument in keywords:
        if argument.arg is None:
            raise SyntaxError("** is not allowed")
        name = argument.arg.removesuffix(_KEYWORD_MARK)
        if name in named:
            raise SyntaxError(f"{quoted(name)} is given twice")
        named[name] = _value(argument.value)
    return named


def _value(node: ast.expr | None) -> Any:
    match node:
        case ast.Constant(value=int() as whole) if whole.bit_length() <= _MOST_BITS:
            return whole
        case ast.Constant(value=float() | None as value):
            return value
        case ast.Constant(value=str() as text):
            # An escape can spell half a surrogate pair, which no reply could carry.
            return text.encode().decode()
        case ast.Name(id=word):
            return _CONSTANTS.get(word.lower(), word)
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            number = _value(operand)
            if type(number) in (int, float):
                return -number if isinstance(sign, ast.USub) else number
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return [_value(item) for item in items]
        case ast.Dict(keys=keys, values=values):
            return {str(_value(key)): _value(item) for key, item in zip(keys, values, strict=True)}
        case ast.Call(func=ast.Name()):
            # A nested distribution or generator stays a call form, for whoever takes it to read.
            for inner in ast.walk(node):
                if isinstance(inner, ast.keyword) and inner.arg:
                    inner.arg = inner.arg.removesuffix(_KEYWORD_MARK)
            return ast.unparse(node)
    raise SyntaxError("a value must be a number, a quoted string, a list or another call")
