"""From text to an `Expression`: the formula language, with lists, indices and text added."""

import ast
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from app.engine.core.arrays import Array
from app.engine.core.distribution import Label
from app.engine.core.names import quoted, suggestion
from app.engine.core.vectors import check_length as check_width
from app.engine.formulas import items, operations
from app.engine.formulas.compiled import compiled
from app.engine.formulas.constants import Constant
from app.engine.formulas.expression import Expression, Stage
from app.engine.formulas.formula import Formula
from app.engine.formulas.items import REDUCTIONS, Kind
from app.engine.formulas.parser import Reader, check_length
from app.engine.formulas.program import Program, Step
from app.engine.formulas.tokens import Token, tokenize

_OTHER_NAMES = {"len": "length", "count": "length", "std": "sd", "product": "prod"}
# Steps that are not item by item. A reduction's step is its name with this before it.
OF_A_ROW = "row's "
_ROW_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "list": items.listed,
    "index": items.item,
    "cumsum": items.running_sum,
    "exact": items.exact,
    **{OF_A_ROW + name: function for name, function in REDUCTIONS.items()},
}
_MOST_LABELS_SHOWN = 8
FUNCTION_NAMES = (*Reader.functions, *REDUCTIONS, *_OTHER_NAMES, "cumsum")


def _tokens(text: str) -> list[Token]:
    check_length(text)
    return tokenize(text, lists_and_text=True)


def check_names_in(text: str, names: Collection[str], constants: Collection[str]) -> list[str]:
    """The names that a formula reads. Refuse any name or function that is not known."""
    reader, found = _NameChecker(text, names, constants), dict[str, None]()
    for token, after in pairwise([*reader.tokens, Token("symbol", ")", len(text))]):
        if token.kind == "name":
            reader.check(token, is_called=after.text == "(")
            found |= {} if after.text == "(" else {token.text: None}
    return list(found)


class _NameChecker(Reader):
    functions = FUNCTION_NAMES

    def __init__(self, text: str, *names: Collection[str]) -> None:
        super().__init__(text, _tokens(text), (), operations.NUMBERS)
        self.names = (*names, self.numbers)

    def known_names(self) -> list[str]:
        return [name for each in self.names for name in each]

    def check(self, token: Token, *, is_called: bool) -> None:
        self.at, is_known = token, any(token.text in each for each in self.names)
        if is_called:
            self.variables = (token.text,) if is_known else ()
            self._function(token.text)
        elif not is_known:
            raise self._fault(self._unknown(token.text))


def parse_expression(
    text: str,
    kinds: Mapping[str, Kind],
    constants: Mapping[str, Constant] | None = None,
) -> Expression:
    """Read a formula in the names of `kinds`. Errors carry no path."""
    reader = ExpressionReader(text, kinds, constants or {})
    return reader.expression(reader.read(reader.tree(), 0))


class ExpressionReader(Reader):
    """Works out each step's `Kind` as it goes. Text is held as indices into `labels`."""

    functions = FUNCTION_NAMES

    def __init__(
        self, text: str, kinds: Mapping[str, Kind], constants: Mapping[str, Constant]
    ) -> None:
        names = check_names_in(text, kinds, constants)
        used = tuple(name for name in names if name in kinds)
        super().__init__(text, _tokens(text), used, operations.NUMBERS)
        self.given, self.constants = kinds, constants
        self.lists = [name for name in names if name in constants]
        self.steps: list[Step] = []
        self.kinds: list[Kind] = []
        self.labels: dict[Label, int] = {}

    def _operand(self, node: ast.expr, depth: int) -> int:
        self.check_depth(node, depth)
        match node:
            case ast.List(elts=members):
                places = [self.read(each, depth) for each in members]
                self.at = self.token_of(node)
                return self._add(Step("list", tuple(places)))
            case ast.Subscript(value=value, slice=inside):
                place = self.read(value, depth)
                indices = inside.elts if isinstance(inside, ast.Tuple) else [inside]
                for index in indices:
                    at = self.read(index, depth)
                    if len(indices) > 1 and not self.kinds[at].is_single:
                        raise self._fault("each of several indices must be one number.")
                    place = self._add(Step("index", (place, at)))
                return place
        return super()._operand(node, depth)

    def _leaf(self, token: Token) -> int:
        if token.kind == "text":
            if "\0" in token.text:
                raise self._fault("text can't hold a NUL. Remove it.")
            code = self.labels.setdefault(token.text[1:-1], len(self.labels))
            return self._add(Step("text", number=code), Kind(labels=(token.text[1:-1],)))
        if token.text in self.variables or token.text not in self.constants:
            return super()._leaf(token)
        kind = self.constants[token.text].kind
        if kind.is_single and kind.labels is None:
            value = self.constants[token.text].row.item()
            if float(value) == value:
                return self._number(float(value))
        return self._add(Step("constant", number=self.lists.index(token.text)), kind)

    def _call(self, name: str, places: list[int]) -> int:
        name = _OTHER_NAMES.get(name, name)
        if name == "mod" and places and self.kinds[places[0]].whole:
            places[0] = self._add(Step("exact", (places[0],)), self.kinds[places[0]])
        if name in ("min", "max") and len(places) > 1:
            return super()._call(name, places)
        if name not in REDUCTIONS and name != "cumsum":
            return super()._call(name, places)
        if len(places) != 1:
            raise self._fault(f"{name} takes one list. Write {name}([a, b]) for several values.")
        return self._add(Step(name if name == "cumsum" else OF_A_ROW + name, tuple(places)))

    def _add(self, step: Step, kind: Kind | None = None) -> int:
        if step not in self.places:
            kind = kind or self._kind_of(step)
            check_width(kind.width)
            for label in kind.labels or ():
                self.labels.setdefault(label, len(self.labels))
            self.steps.append(step)
            self.kinds.append(kind)
        return super()._add(step)

    def _kind_of(self, step: Step) -> Kind:
        operation, kinds = step.operation, [self.kinds[each] for each in step.arguments]
        if operation == "variable":
            return self.given[self.variables[int(step.number.real)]]
        if operation == "number":
            return Kind(whole=step.number.real.is_integer())
        if operation == "index":
            return self._indexed(kinds[0], kinds[1], self.steps[step.arguments[1]])
        if operation == "list":
            if any(each.shape != kinds[0].shape or each.ragged is not None for each in kinds):
                raise self._fault("the items of a list must all be of one fixed size.")
            return replace(self._either(kinds), shape=(len(kinds), *kinds[0].shape))
        if operation in _ROW_FUNCTIONS:
            return self._of_a_row(operation.removeprefix(OF_A_ROW), *kinds)
        shape, ragged = self._together(kinds)
        if operation == "where":
            self._need_numbers(kinds[:1])
            return replace(self._either(kinds[1:]), shape=shape, ragged=ragged)
        if operation == "==":
            self._check_comparable(*kinds)
        else:
            self._need_numbers(kinds)
        whole = operation in operations.KEEP_WHOLE or self._is_whole_power(step)
        whole = operation in operations.MAKE_WHOLE or (whole and all(x.whole for x in kinds))
        return Kind(shape, ragged, whole)

    def _is_whole_power(self, step: Step) -> bool:
        # A negative exponent is a step of its own, "negate".
        exponent = self.steps[step.arguments[-1]]
        return (
            step.operation == "pow"
            and exponent.operation == "number"
            and (exponent.number.real >= 0)
        )

    def _together(self, kinds: list[Kind]) -> tuple[tuple[int, ...], float | None]:
        several = [each for each in kinds if not each.is_single]
        if all(each.ragged is not None for each in several):
            return (), max((each.ragged or 0.0 for each in several), default=None)
        longest = max(several, key=lambda each: len(each.shape))
        for each in several:
            if each.ragged is not None or longest.shape[-len(each.shape) :] != each.shape:
                raise self._fault(f"{longest} and {each} can't be combined item by item.")
        return longest.shape, None

    def _either(self, kinds: list[Kind]) -> Kind:
        if all(each.labels is None for each in kinds):
            return Kind(whole=all(each.whole for each in kinds))
        if any(each.labels is None for each in kinds):
            raise self._fault("this mixes text with numbers. Make all the choices one or other.")
        return Kind(labels=tuple(dict.fromkeys(x for each in kinds for x in each.labels or ())))

    def _need_numbers(self, kinds: Iterable[Kind]) -> None:
        if any(each.labels is not None for each in kinds):
            raise self._fault(
                "text is used here as a number. It can only be compared with '==' or '!=', and "
                "chosen with where(...)."
            )

    def _check_comparable(self, a: Kind, b: Kind) -> None:
        if (a.labels is None) != (b.labels is None):
            raise self._fault("this compares text with a number. Put the label in quotes.")
        if a.labels and b.labels and not set(a.labels) & set(b.labels):
            few, many = sorted((b.labels, a.labels), key=len)
            shown = ", ".join(map(quoted, many[:_MOST_LABELS_SHOWN]))
            hint = suggestion(str(few[0]), map(str, many))
            raise self._fault(f"{quoted(few[0])} is not among the labels {shown}.{hint}")

    def _of_a_row(self, name: str, kind: Kind) -> Kind:
        if kind.is_single:
            others = f", or two or more values as in {name}(a, b)" if name in ("min", "max") else ""
            raise self._fault(
                f"{name} takes a list{others}, and this is {kind}. A formula sees one row at a "
                "time; /summary describes whole columns."
            )
        if name in ("first", "last"):
            return Kind(whole=kind.whole, labels=kind.labels)
        if name == "length":
            return Kind(whole=True)
        self._need_numbers([kind])
        if name == "cumsum":
            if kind.ragged is not None:
                raise self._fault("cumsum takes a list of fixed length.")
            return kind
        return Kind(whole=name in ("any", "all") or (kind.whole and name not in ("mean", "sd")))

    def _indexed(self, kind: Kind, index: Kind, step: Step) -> Kind:
        self._need_numbers([index])
        if kind.is_single:
            raise self._fault(f"only a list has items, and this is {kind}.")
        if index.ragged is not None or (kind.ragged is not None and index.shape):
            raise self._fault(f"{kind} can't be indexed by {index}.")
        if step.operation == "number" and kind.shape and step.number.real >= kind.shape[0]:
            raise self._fault(f"the items here are counted from 0 to {kind.shape[0] - 1}.")
        return replace(kind, shape=(*index.shape, *kind.shape[1:]), ragged=None)

    def expression(self, result: int) -> Expression:
        """Each stretch of steps that work item by item becomes one `Formula`."""
        stages: list[Stage] = []
        made: dict[int, int] = {}
        nanoseconds = 0.0

        def added(apply: Callable[..., Any], *arguments: int) -> int:
            stages.append(Stage(apply, arguments))
            return len(self.variables) + len(stages) - 1

        def value_of(place: int) -> int:
            nonlocal nanoseconds
            if place in made:
                return made[place]
            step, kind = self.steps[place], self.kinds[place]
            if step.operation == "variable":
                found = coded(int(step.number.real), kind)
            elif step.operation == "constant":
                row = self.constants[self.lists[int(step.number.real)]].row
                found = coded(added(partial(np.asarray, row)), kind)
            elif step.operation in _ROW_FUNCTIONS:
                found = added(_ROW_FUNCTIONS[step.operation], *map(value_of, step.arguments))
                nanoseconds += 3 + self._widths(step)
            else:
                formula, inputs = self._formula(place)
                function = compiled(formula)
                found = added(partial(_item_by_item, function), *map(value_of, inputs))
                nanoseconds += formula.nanoseconds * kind.width
            made[place] = found
            return found

        def coded(found: int, kind: Kind) -> int:
            return _recoding(added, found, [self.labels[each] for each in kind.labels or ()])

        last, kind = value_of(result), self.kinds[result]
        if kind.labels is not None:
            own = {label: code for code, label in enumerate(kind.labels)}
            _recoding(added, last, [own.get(each, 0) for each in self.labels])
        widest = max(self._widths(step) for step in self.places) or 1.0
        widest = max(widest, kind.width)
        return Expression(self.text, self.variables, kind, stages, widest, nanoseconds)

    def _widths(self, step: Step) -> float:
        """The items that a step reads in one row. A look-up in a list reads few of them."""
        places = step.arguments[1:] if step.operation == "index" else step.arguments
        return max((self.kinds[each].width for each in places), default=0.0)

    def _formula(self, result: int) -> tuple[Formula, list[int]]:
        """The steps that lead to `result` item by item, and the places of their inputs."""

        def plain(place: int, step: Step) -> Step:
            if step.operation == "text":
                return Step("number", number=float(step.number.real))
            is_input = (
                step.operation in ("variable", "constant") or step.operation in _ROW_FUNCTIONS
            )
            return Step("variable", number=place) if is_input else step

        steps = Program(
            [plain(*each) for each in enumerate(self.steps[: result + 1])], result
        ).steps
        inputs = [int(step.number.real) for step in steps if step.operation == "variable"]
        steps = [
            replace(step, number=inputs.index(int(step.number.real)))
            if step.operation == "variable"
            else step
            for step in steps
        ]
        program = Program(steps, len(steps) - 1)
        return Formula(self.text, tuple(map(str, inputs)), program, has_complex=False), inputs


def _item_by_item(formula: Callable[..., Array], *columns: items.Column) -> items.Column:
    return items.item_by_item(formula, columns) if columns else formula().reshape(1)


def _recoding(added: Callable[..., int], place: int, codes: list[int]) -> int:
    if codes == list(range(len(codes))):
        return place
    table: Array = np.array(codes, np.float64)
    return added(partial(items.recoded, new_codes=table), place)
