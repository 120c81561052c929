"""The call form, `gamma(shape=2.5, scale=2)`. It is parsed and read as data, never run."""

import ast
import keyword
import math
import operator
import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np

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
# `lambda=4`, `p2.5=1` and `2^31` are natural things to type, and Python's parser would refuse or
# misread them.
_UNLIKE_PYTHON = re.compile(
    r"""("[^"]*"|'[^']*')|\^|\b(""" + "|".join(keyword.kwlist) + r"|p\d{1,2}\.\d{1,20})(?=\s*=[^=])"
)
# Python's parser warns of a bad escape, and of a word straight after a number. Hushing it is slow.
_MAY_WARN = re.compile(r"\\|[\d.][a-zA-Z]")
_KEYWORD_MARK, _POINT_MARK = "__keyword", "__point"
_ARITHMETIC = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
# Modules whose `inf`, `pi` and `log` mean what ours do, and functions that only wrap a value.
_MODULES = frozenset({"np", "numpy", "math", "torch"})
_WRAPPERS = frozenset({"array", "asarray", "tensor", "Tensor", "float"})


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
    source = "call(" + rest.rstrip().replace("\u2212", "-")
    try:
        with warnings.catch_warnings(action="ignore") if _MAY_WARN.search(rest) else nullcontext():
            tree = _tree(source)
        if not (isinstance(tree, ast.Call) and isinstance(tree.func, ast.Name)):
            raise SyntaxError("there is text after the closing bracket")
        return Call(name.strip(), tuple(map(_value, tree.args)), _named(tree.keywords))
    except SyntaxError as error:
        raise InvalidRequestError(f"Can't read {quoted(text)}: {error.msg}. {_EXAMPLE}") from None
    except (ValueError, ArithmeticError, RecursionError, MemoryError):
        raise InvalidRequestError(f"Can't read {quoted(text)}. {_EXAMPLE}") from None


def _tree(source: str) -> ast.expr:
    # Most calls are Python already, and looking for what is not costs as much as parsing does.
    if "^" not in source:
        try:
            return ast.parse(source, mode="eval").body
        except SyntaxError:
            pass
    return ast.parse(_UNLIKE_PYTHON.sub(_as_python, source), mode="eval").body


def call_text(name: str, params: Mapping[str, Any], positional: Sequence[Any] = ()) -> str:
    """The call form that has these arguments."""
    named = (f"{key}={_written(value)}" for key, value in params.items())
    return f"{name}({', '.join([*map(_written, positional), *named])})"


def _written(value: Any) -> str:
    match value:
        case list() | tuple() | np.ndarray():
            return f"[{', '.join(map(_written, value))}]"
        case dict():
            return "{" + ", ".join(f"{k!r}: {_written(item)}" for k, item in value.items()) + "}"
        case None:
            return "null"
    return repr(value) if type(value) is str else str(value)


def _as_python(match: re.Match[str]) -> str:
    if match[2]:
        return match[2].replace(".", _POINT_MARK) + _KEYWORD_MARK
    return match[1] or "**"


def _as_typed(name: str) -> str:
    if not name.endswith(_KEYWORD_MARK):
        return name
    return name.removesuffix(_KEYWORD_MARK).replace(_POINT_MARK, ".")


def _named(keywords: list[ast.keyword]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for argument in keywords:
        if argument.arg is None:
            raise SyntaxError("** is not allowed")
        name = _as_typed(argument.arg)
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
            if not isinstance(operand, ast.Constant | ast.List | ast.Tuple | ast.Dict):
                return _text(node)
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _ARITHMETIC:
            a, b = _value(left), _value(right)
            if {type(a), type(b)} <= {int, float}:
                return _worked_out(sign, a, b)
            if {type(a), type(b)} <= {int, float, str}:
                return _text(node)
        case ast.Attribute(value=ast.Name(id=module), attr=word) if module in _MODULES:
            return _CONSTANTS.get(word.lower(), word)
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return [_value(item) for item in items]
        case ast.Dict(keys=keys, values=values):
            return {str(_value(key)): _value(item) for key, item in zip(keys, values, strict=True)}
        case ast.Call(func=ast.Name(id="c"), args=items, keywords=[]):
            return [_value(item) for item in items]
        case ast.Call(func=ast.Name(id=word) | ast.Attribute(attr=word), args=[inner]) if (
            word in _WRAPPERS
        ):
            wrapped = _value(inner)
            return float(wrapped) if word == "float" and isinstance(wrapped, str) else wrapped
        case ast.Call(func=ast.Name() | ast.Attribute()):
            return _text(node)
    raise SyntaxError("a value must be a number, a quoted string, a list or another call")


def _text(node: ast.expr) -> str:
    """A formula, or a nested distribution or generator, stays text for whoever takes it to read."""
    for inner in ast.walk(node):
        if isinstance(inner, ast.keyword) and inner.arg:
            inner.arg = _as_typed(inner.arg)
    return ast.unparse(node)


def _worked_out(sign: ast.operator, a: float, b: float) -> float:
    # A whole power is exact, so its size is checked before it is worked out.
    too_long = isinstance(sign, ast.Pow) and abs(a) > 1 and b * math.log2(abs(a)) > _MOST_BITS
    result: float = math.inf if too_long else _ARITHMETIC[type(sign)](a, b)
    if isinstance(result, complex) or not math.isfinite(result):
        raise SyntaxError("its arithmetic gives no finite number")
    return result
