"""A line's distribution: the call form, with formulas among its arguments."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, Literal, TypeAlias, get_args, get_origin

from app.engine.catalogue import registry
from app.engine.catalogue.binding import bind
from app.engine.catalogue.registry import Declaration
from app.engine.catalogue.spec import DistributionSpec
from app.engine.core.budget import checkpoint
from app.engine.core.call_form import Call, call_text, parse_call
from app.engine.core.errors import InvalidRequestError, Reading, UnknownNameError, VariateError
from app.engine.core.fields import Fields
from app.engine.core.names import quoted
from app.engine.core.numbers import Number
from app.engine.formulas import Constant, parse_expression
from app.engine.formulas.expression_parser import FUNCTION_NAMES, check_names_in
from app.engine.formulas.foreign_syntax import rewritings
from app.engine.formulas.operations import NUMBERS
from app.engine.formulas.parser import offer_rewritings
from app.engine.formulas.tokens import MOST_DEPTH, NAME, TEXT
from app.engine.models.lines import Piece, slip, within

# What an argument is for: one number or a list of them, one a variate; a distribution; a formula
# for the distribution to read; one of a few words; or any other value.
Role: TypeAlias = Literal["per_variate", "number", "distribution", "formula", "word", "value"]

_MARK = re.compile(rf"""{TEXT}|[(\[{{}}\]),:'"]""")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_HEAD = re.compile(r"[\w. -]++(?=\s*+(?:\(|$))")
_KEYWORD = re.compile(r"([^\W\d][\w.]*)\s*=(?!=)")
_INTEGER = re.compile(r"[-+]?[0-9]{1,40}")
_DECIMAL = re.compile(r"[-+]?[0-9]{0,40}\.[0-9]{1,40}")
_READ_NAME = re.compile(rf"(?<![\w.])(?>{NAME})(?!\s*\()")
_WORDS = {"true": True, "false": False, "null": None, "none": None}
# The names that a distribution's own formulas give a meaning, where a column is not seen.
_OWN_VARIABLES = {
    "from_cf": "ti",
    "from_hazard": "t",
    "from_pmf": "k",
    "from_quantile": "u",
    "from_series": "xk",
    "poisson_process": "t",
}
# These have names of their own inside, and see none of the model's.
_CLOSED = ("model", "formula")


@dataclass(frozen=True, eq=False)
class Slot:
    """An argument that is a formula in columns, and so has a value for each row."""

    piece: Piece
    uses: tuple[str, ...]
    # Whether it stands for a column that a quoted formula reads.
    is_quoted: bool = False


@dataclass(frozen=True)
class Template:
    """A distribution whose arguments are as in JSON, but may hold slots and other templates."""

    declared: Declaration
    arguments: dict[str, Any]
    truncate: Any = None
    method: Any = None
    options: Any = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    # Where each argument starts in the line.
    places: Mapping[str, int] = field(default_factory=dict)

    @cached_property
    def slots(self) -> list[Slot]:
        return list(slots_in([self.arguments, self.truncate, self.options]))

    def role(self, name: str) -> Role:
        return _roles(self.declared.params).get(name, "per_variate")

    def spec(self, values: Mapping[Slot, Any]) -> DistributionSpec:
        return DistributionSpec.parse(_filled(self, values))


def slots_in(value: Any) -> Iterator[Slot]:
    if isinstance(value, Slot):
        yield value
    elif isinstance(value, Template):
        yield from value.slots
    elif isinstance(value, list | dict):
        items = value.values() if isinstance(value, dict) else value
        for each in items:
            if not isinstance(each, int | float | str):
                yield from slots_in(each)


def _filled(value: Any, values: Mapping[Slot, Any]) -> Any:
    if isinstance(value, Slot):
        return values[value]
    if isinstance(value, Template):
        described = {"params": value.arguments, "truncate": value.truncate}
        chosen = {"method": value.method, "options": value.options}
        return {"distribution": value.declared.name, **_filled(described | chosen, values)}
    if isinstance(value, dict):
        return {name: _filled(each, values) for name, each in value.items()}
    return [_filled(each, values) for each in value] if isinstance(value, list) else value


@cache
def _roles(params: type[Fields]) -> dict[str, Role]:
    def marks(annotation: Any) -> list[Any]:
        return [annotation, *(mark for each in get_args(annotation) for mark in marks(each))]

    def role(name: str) -> Role:
        info = params.model_fields[name]
        found = [*info.metadata, *marks(info.annotation)]
        forms = [each.form for each in found if isinstance(each, Number)]
        if any(each is DistributionSpec for each in found):
            return "distribution"
        if any(get_origin(each) is Literal for each in found):
            return "word"
        if name in ("constants", "variables"):
            return "value"
        if "constants" in params.model_fields and any(each is str for each in found):
            return "formula"
        if forms and get_origin(info.annotation) is not list:
            return "per_variate" if "either" in forms else "number"
        return "value"

    return {spelling: role(name) for spelling, name in params.spellings().items()}


def split(piece: Piece, separator: str = ",") -> list[Piece]:
    """The parts between the separators that are outside all brackets and quotes."""
    parts, opened, start = [], list[re.Match[str]](), 0
    for mark in _MARK.finditer(piece.text):
        here = piece.part(mark.start())
        if mark[0] in _CLOSERS:
            opened.append(mark)
            if len(opened) > MOST_DEPTH:
                raise slip(here, f"Brackets nest at most {MOST_DEPTH} deep. Flatten this.")
        elif mark[0] in _CLOSERS.values():
            if not opened or _CLOSERS[opened.pop()[0]] != mark[0]:
                raise slip(here, f"This {mark[0]!r} closes nothing. Remove it.")
        elif mark[0] in ("'", '"'):
            raise slip(here, "This quote is never closed.")
        elif mark[0] == separator and not opened:
            parts.append(piece.part(start, mark.start()))
            start = mark.end()
    if opened:
        last = opened[-1]
        problem = f"This {last[0]!r} is never closed. Add {_CLOSERS[last[0]]!r}."
        raise slip(piece.part(last.start()), problem)
    last_part = piece.part(start)
    return [*parts, last_part] if last_part.text else parts


def _inside(piece: Piece, opener: str) -> list[Piece] | None:
    """The items of a piece that is all within one pair of these brackets."""
    depth = 0
    if piece.text.startswith(opener):
        for mark in _MARK.finditer(piece.text):
            depth += (mark[0] in _CLOSERS) - (mark[0] in _CLOSERS.values())
            if not depth:
                return split(piece.part(1, -1)) if mark.end() == len(piece.text) else None
    return None


def _unquoted(piece: Piece) -> Piece | None:
    return piece.part(1, -1) if re.fullmatch(TEXT, piece.text) else None


@dataclass(frozen=True)
class Scope:
    """The names that a line can read."""

    columns: Collection[str]
    constants: Mapping[str, Constant]

    def has(self, name: str) -> bool:
        return name in self.columns or name in self.constants

    def columns_in(self, piece: Piece) -> tuple[str, ...]:
        """Those that a formula reads. Its syntax and names are checked, but not yet its kinds."""
        with within(piece):
            try:
                return self._columns_in(piece.text)
            except InvalidRequestError as error:
                names = [*self.columns, *self.constants]
                candidates = rewritings(piece.text, names, NUMBERS, FUNCTION_NAMES)
                offer_rewritings(error, piece.text, candidates, self._columns_in)
                raise

    def _columns_in(self, text: str) -> tuple[str, ...]:
        names = check_names_in(text, self.columns, self.constants)
        return tuple(name for name in names if name in self.columns)

    def slot_or_value(self, piece: Piece, *, keeps_lists: bool = False) -> Any:
        if uses := self.columns_in(piece):
            return Slot(piece, uses)
        with within(piece):
            found = parse_expression(piece.text, {}, self.constants)
            return Slot(piece, ()) if keeps_lists and found.kind.shape else found.constant()

    def template(self, piece: Piece) -> Template:
        checkpoint()
        split(piece)
        head = _HEAD.match(piece.text)
        rest = piece.part(head.end() if head else 0)
        items = _inside(rest, "(") if rest.text else []
        if head is None or items is None:
            raise slip(
                piece,
                "One distribution goes here, such as normal(0, 1). Do any arithmetic on another "
                "line, with '='.",
            )
        with within(piece):
            return self._bound(piece, _call(head[0].rstrip(), items))

    def _bound(self, piece: Piece, call: Call) -> Template:
        settings = {name: call.named.pop(name, None) for name in ("method", "options")}
        try:
            plain = {name: _plain(each) for name, each in call.named.items()}
            bound = bind(Call(call.name, tuple(map(_plain, call.positional)), plain))
        except VariateError as error:
            if isinstance(error, UnknownNameError) and self.has(call.name):
                raise slip(piece, f"{quoted(call.name)} is not a distribution. Use '='.") from None
            error.readings = [_as_edit(each, piece) for each in error.readings]
            raise
        found = Template(bound.declared, {}, warnings=tuple(bound.warnings))
        given = bound.arguments
        if found.declared.name in _CLOSED:
            arguments = {name: _literal(each) for name, each in given.items()}
        else:
            arguments = self._arguments(found, given)
        pieces = call.named | {name: x for name, x in given.items() if isinstance(x, Piece)}
        return replace(
            found,
            arguments=arguments,
            truncate=self._value(bound.truncate, "number"),
            method=_literal(settings["method"]),
            options=_literal(settings["options"]) or {},
            places={name: each.start for name, each in pieces.items()},
        )

    def _arguments(self, found: Template, given: Mapping[str, Any]) -> dict[str, Any]:
        formulas = {
            name: each
            for name, each in given.items()
            if found.role(name) == "formula" and isinstance(each, Piece)
        }
        arguments = {
            name: self._value(each, found.role(name))
            for name, each in given.items()
            if name not in formulas
        }
        own = arguments.get("variables") or _OWN_VARIABLES.get(found.declared.name, "x")
        own = {each for each in own if isinstance(each, str)} if isinstance(own, str | list) else ()
        read: dict[str, Any] = {}
        for name, each in formulas.items():
            arguments[name] = self._formula(each, own, read)
        constants = arguments.get("constants", {})
        if read and isinstance(constants, dict):
            arguments["constants"] = read | constants
        return arguments

    def _formula(self, piece: Piece, own: Collection[str], read: dict[str, Any]) -> Any:
        """A formula for the distribution to read. The model's names in it are added to `read`."""
        if (items := _inside(piece, "[")) is not None:
            return [self._formula(each, own, read) for each in items]
        text = _unquoted(piece)
        names = list(_READ_NAME.finditer(re.sub(TEXT, _blank, (text or piece).text)))
        mine = [each[0] for each in names if each[0] in own]
        if text is None and not mine:
            return self._value(piece, "number")
        if text is None and any(map(self.has, mine)):
            raise slip(
                piece,
                f"{quoted(mine[0])} could be the model's, or this distribution's own variable. Put "
                "the formula in quotes for the second, or rename the model's.",
            )
        text = text or piece
        for match in names:
            if match[0] not in own and self.has(match[0]):
                value = self.slot_or_value(text.part(*match.span()))
                is_slot = isinstance(value, Slot)
                read.setdefault(match[0], replace(value, is_quoted=True) if is_slot else value)
        return text.text

    def _value(self, piece: Piece | Any, role: Role) -> Any:
        if isinstance(piece, list):
            return [self._value(each, role) for each in piece]
        if not isinstance(piece, Piece):
            return piece
        text = piece.text
        if text.lower() in _WORDS and not self.has(text):
            return _WORDS[text.lower()]
        if _INTEGER.fullmatch(text):
            return int(text)
        if role != "per_variate" and (items := _inside(piece, "[")) is not None:
            return [self._value(each, role) for each in items]
        if role == "number" and (items := _inside(piece, "(")) and len(items) > 1:
            return [self._value(each, role) for each in items]
        if (items := _inside(piece, "{")) is not None:
            return _literal(piece) if role == "distribution" else dict(map(self._entry, items))
        inner = _unquoted(piece)
        if role == "distribution" and not self._is_formula(inner or piece):
            return self.template(inner or piece)
        if role in ("word", "value") and inner:
            return text[1:-1]
        if role == "word" and re.fullmatch(NAME, text) and not self.has(text):
            return text
        return self.slot_or_value(inner or piece, keeps_lists=role == "per_variate")

    def _entry(self, item: Piece) -> tuple[str, Any]:
        sides = split(item, ":")
        if len(sides) != 2:
            raise slip(item, "Write each entry as name: value.")
        return (_unquoted(sides[0]) or sides[0]).text, self._value(sides[1], "value")

    def _is_formula(self, piece: Piece) -> bool:
        """Where a distribution or a count may stand. A name with brackets is a distribution's."""
        head = _HEAD.match(piece.text)
        if head is None or self.has(piece.text):
            return True
        try:
            registry.find_distribution(head[0])
        except UnknownNameError:
            is_call = _inside(piece.part(head.end()), "(") is not None
            return not is_call or head[0].rstrip() in FUNCTION_NAMES
        return False


def _blank(match: re.Match[str]) -> str:
    return " " * len(match[0])


def _literal(piece: Piece | Any) -> Any:
    if not isinstance(piece, Piece):
        return piece
    with within(piece):
        return parse_call(f"value({piece.text})").positional[0]


def _call(name: str, items: list[Piece]) -> Call:
    positional, named = [], dict[str, Piece]()
    for item in items:
        keyword = _KEYWORD.match(item.text)
        value = item.part(keyword.end()) if keyword else item
        if not value.text:
            raise slip(value, "A value is missing here.")
        if keyword is None and named:
            raise slip(item, "This value needs a name, since it follows one that has.")
        if keyword is None:
            positional.append(value)
        elif named.setdefault(keyword[1], value) is not value:
            raise slip(item, f"{quoted(keyword[1])} is given twice. Give it once.")
    return Call(name, tuple(positional), named)


def _as_edit(reading: Reading, piece: Piece) -> Reading:
    """A reading of a call, as new text for it."""
    if reading.replaced is not None:
        text = piece.text.replace(reading.replaced, reading.value, 1)
    else:
        text = call_text(reading.value["distribution"], reading.value["params"])
    return Reading(reading.meaning, text, replaced=piece.text, sense=reading.sense)


def _plain(piece: Piece) -> Piece | int | float:
    """A number as itself, since whether a call is ambiguous may depend on it."""
    if _INTEGER.fullmatch(piece.text):
        return int(piece.text)
    return float(piece.text) if _DECIMAL.fullmatch(piece.text) else piece
