"""From text to a formula. Python's parser settles precedence, and sees only stand-in names."""

import ast
import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from itertools import pairwise
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field

from app.engine.core.budget import limits
from app.engine.core.errors import InvalidRequestError, LimitError, Reading
from app.engine.core.fields import counted_first
from app.engine.core.names import quoted, suggestion
from app.engine.core.numbers import OneReal
from app.engine.formulas import operations
from app.engine.formulas.foreign_syntax import rewritings
from app.engine.formulas.formula import Formula
from app.engine.formulas.program import Program, Step
from app.engine.formulas.tokens import (
    MOST_DEPTH,
    NAME,
    WORD_OPERATORS,
    Token,
    fault,
    tokenize,
    too_deep,
)

# Every token takes this many columns of the parser's input, so a column names a token.
_COLUMNS = 4
MOST_CONSTANTS = 1000
_MOST_NAMES_SHOWN = 12
_BINARY = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "pow"}


def check_name(name: str) -> str:
    """For validators: a name that a formula can refer to."""
    if not re.fullmatch(NAME, name) or name in WORD_OPERATORS:
        raise ValueError(
            f"A formula can't refer to {quoted(name)}. Use letters, digits and '_', with a letter "
            "first."
        )
    return name


def check_names(constants: dict[str, Any]) -> dict[str, Any]:
    return {check_name(name): value for name, value in constants.items()}


def _number_as_text(value: Any) -> Any:
    return repr(value) if type(value) in (int, float) else value


# The types of fields: a formula (a plain number is one too), and the numbers named for it.
FormulaText: TypeAlias = Annotated[
    str, BeforeValidator(_number_as_text, json_schema_input_type=str | float)
]
Constants: TypeAlias = Annotated[
    dict[str, OneReal],
    Field(max_length=MOST_CONSTANTS),
    counted_first(MOST_CONSTANTS),
    AfterValidator(check_names),
]


def check_length(text: str) -> None:
    longest = limits().max_formula_length
    if len(text) > longest:
        raise LimitError(f"A formula has at most {longest:,} characters, not {len(text):,}.")


def parse(
    text: str,
    variables: Sequence[str],
    constants: Mapping[str, float] | None = None,
    *,
    imaginary: bool = False,
) -> Formula:
    """Read a formula in `variables`. With `imaginary`, `i` is the imaginary unit.

    Errors carry no path: call it inside `located(field)`.
    """
    check_length(text)
    constants = constants or {}
    for name in (*variables, *(["i"] if imaginary else [])):
        if name in constants:
            raise InvalidRequestError(
                f"{quoted(name)} has a meaning in this formula already. Rename that constant."
            )
    numbers = {**operations.NUMBERS, **({"i": 1j} if imaginary else {}), **constants}
    try:
        return _read(text, tuple(variables), numbers)
    except InvalidRequestError as error:
        offer_rewritings(
            error,
            text,
            rewritings(text, variables, numbers, Reader.functions),
            lambda each: _read(each, tuple(variables), numbers),
        )
        raise


def offer_rewritings(
    error: InvalidRequestError, text: str, candidates: list[str], read: Callable[[str], object]
) -> None:
    """Add to a formula's refusal those of its rewritings that `read` accepts."""
    for candidate in candidates:
        with suppress(InvalidRequestError):
            read(candidate)
            error.readings.append(Reading(f"the formula {candidate!r}", candidate, replaced=text))
    if error.readings:
        error.advice = f"Did you mean {' or '.join(each.meaning for each in error.readings)}?"


def _read(text: str, variables: tuple[str, ...], numbers: Mapping[str, complex]) -> Formula:
    reader = Reader(text, tokenize(text), variables, numbers)
    result = reader.read(reader.tree(), 0)
    program = Program(list(reader.places), result)
    return Formula(text, variables, program, has_complex=bool(reader.complex))


class Reader:
    """Turns the parser's tree into steps. A repeated subexpression becomes one step."""

    functions: tuple[str, ...] = (
        *operations.FUNCTIONS,
        *operations.ALIASES,
        *operations.FIXED_ORDERS,
        *operations.RECIPROCALS,
    )

    def __init__(
        self,
        text: str,
        tokens: list[Token],
        variables: tuple[str, ...],
        numbers: Mapping[str, complex],
    ) -> None:
        self.text, self.tokens, self.variables, self.numbers = text, tokens, variables, numbers
        self.places: dict[Step, int] = {}
        self.complex: set[int] = set()
        # The steps that are a condition times something else: (condition, the rest).
        self.gated: dict[int, tuple[int, int | None]] = {}
        self.at = self.tokens[0]

    def tree(self) -> ast.expr:
        words = (token.text if token.kind == "symbol" else "v" for token in self.tokens)
        try:
            return ast.parse("".join(word.ljust(_COLUMNS) for word in words), mode="eval").body
        except SyntaxError:
            # The tokens are in order, which leaves only this mistake.
            for before, token in pairwise(self.tokens):
                if token.text == "not" and before.text not in ("(", ",", *WORD_OPERATORS):
                    self.at = token
                    break
            raise self._fault("this needs brackets round it, as in 2*(not x).") from None
        except (RecursionError, MemoryError):
            raise too_deep(self.text, 0) from None

    def read(self, node: ast.expr, depth: int) -> int:
        # A long sum or product leans left, and is not deep to the eye.
        chain: list[ast.BinOp] = []
        while isinstance(node, ast.BinOp):
            chain.append(node)
            node = node.left
        place = self._operand(node, depth + 1)
        for link in reversed(chain):
            place = self._binary(_BINARY[type(link.op)], place, self.read(link.right, depth + 1))
        return place

    def token_of(self, node: ast.expr) -> Token:
        return self.tokens[node.col_offset // _COLUMNS]

    def check_depth(self, node: ast.expr, depth: int) -> None:
        if depth > 2 * MOST_DEPTH:
            raise too_deep(self.text, self.token_of(node).start)

    def known_names(self) -> list[str]:
        return [*self.variables, *self.numbers]

    def _operand(self, node: ast.expr, depth: int) -> int:
        token = self.at = self.token_of(node)
        self.check_depth(node, depth)
        match node:
            case ast.Name():
                return self._leaf(token)
            case ast.UnaryOp(op=sign, operand=operand):
                place = self.read(operand, depth)
                if isinstance(sign, ast.UAdd):
                    return place
                return self._apply("not" if isinstance(sign, ast.Not) else "negate", place)
            case ast.BoolOp(op=word, values=values):
                joint = "and" if isinstance(word, ast.And) else "or"
                return self._fold(joint, [self.read(each, depth) for each in values])
            case ast.Compare(left=left, ops=signs, comparators=others):
                sides = pairwise([self.read(each, depth) for each in (left, *others)])
                pairs = zip(signs, sides, strict=True)
                return self._fold("and", [self._compare(sign, *pair) for sign, pair in pairs])
            case ast.Call(func=ast.Name(), args=arguments):
                name = self._function(token.text)
                places = [self.read(each, depth) for each in arguments]
                self.at = token
                return self._call(name, places)
        raise self._fault("this can't be read. Check the brackets and operators.")

    def _leaf(self, token: Token) -> int:
        name = token.text
        if token.kind == "number":
            value = float(name)
            if math.isinf(value) or (value == 0 and re.match(r"[0.]*[1-9]", name)):
                raise self._fault(
                    "this number is past the range of a double. Write it as exp(...)."
                )
            return self._number(value)
        if name in self.variables:
            return self._add(Step("variable", number=self.variables.index(name)))
        if name in self.numbers:
            return self._number(self.numbers[name])
        raise self._fault(self._unknown(name))

    def _unknown(self, name: str) -> str:
        if name in self.functions:
            return f"{name!r} is a function. Write {name}(...), or give it in 'constants'."
        known = self.known_names()
        hint = suggestion(name, known)
        if len(name) == 2 and all(letter in known for letter in name):
            hint = f" A product is written '{name[0]}*{name[1]}'."
        names = ", ".join(known[:_MOST_NAMES_SHOWN])
        return (
            f"{quoted(name)} is not known.{hint} The names here are {names}; 'constants' adds more."
        )

    def _function(self, name: str) -> str:
        if name in self.functions:
            return operations.ALIASES.get(name, name)
        if name in self.variables or name in self.numbers:
            raise self._fault(f"{quoted(name)} is not a function. A product is written with '*'.")
        raise self._fault(f"there is no function {quoted(name)}.{suggestion(name, self.functions)}")

    def _call(self, name: str, places: list[int]) -> int:
        if name in ("min", "max") and len(places) >= 2:
            return self._fold(name, places)
        arity = operations.FUNCTIONS[name].arity if name in operations.FUNCTIONS else 1
        if len(places) != arity:
            wanted = "1 argument" if arity == 1 else f"{arity} arguments"
            raise self._fault(f"{self.at.text} takes {wanted}, not {len(places)}.")
        if name in operations.FIXED_ORDERS:
            bessel, order = operations.FIXED_ORDERS[name]
            return self._apply(bessel, self._number(float(order)), *places)
        if name in operations.RECIPROCALS:
            below = self._apply(operations.RECIPROCALS[name], *places)
            return self._apply("/", self._number(1.0), below)
        return self._apply(name, *places)

    def _compare(self, sign: ast.cmpop, left: int, right: int) -> int:
        if isinstance(sign, ast.Gt | ast.GtE):
            left, right = right, left
        if isinstance(sign, ast.Eq | ast.NotEq):
            equal = self._apply("==", left, right)
            return equal if isinstance(sign, ast.Eq) else self._apply("not", equal)
        return self._apply("<" if isinstance(sign, ast.Lt | ast.Gt) else "<=", left, right)

    def _binary(self, operation: str, left: int, right: int) -> int:
        """A false condition makes its whole product 0, even where the rest is undefined."""
        if operation == "pow" and left == self.places.get(Step("number", number=math.e)):
            return self._apply("exp", right)
        if operation not in ("*", "/"):
            return self._apply(operation, left, right)
        first, a = self.gated.get(left, (None, left))
        second, b = self.gated.get(right, (None, right)) if operation == "*" else (None, right)
        conditions = [each for each in (first, second) if each is not None]
        if not conditions:
            return self._apply(operation, left, right)
        rest = self._number(1.0) if a is None else a
        if b is not None:
            rest = self._apply(operation, rest, b)
        condition = self._fold("and", conditions)
        place = self._apply("where", condition, rest, self._number(0.0))
        self.gated[place] = (condition, rest)
        return place

    def _fold(self, operation: str, places: list[int]) -> int:
        return reduce(lambda a, b: self._apply(operation, a, b), places)

    def _number(self, value: complex) -> int:
        place = self._add(Step("number", number=value if value == 1j else float(value.real)))
        if value == 1j:
            self.complex.add(place)
        return place

    def _apply(self, operation: str, *arguments: int) -> int:
        place = self._add(Step(operation, arguments))
        if operation in operations.CONDITIONS:
            self.gated[place] = (place, None)
        if self.complex.intersection(arguments):
            if not operations.OPERATIONS[operation].takes_complex or (
                operation in operations.REAL_FIRST and arguments[0] in self.complex
            ):
                raise self._fault(f"{operation!r} needs a real argument. Use abs, re or im.")
            if operation not in operations.REAL_VALUED:
                self.complex.add(place)
        return place

    def _add(self, step: Step) -> int:
        return self.places.setdefault(step, len(self.places))

    def _fault(self, problem: str) -> InvalidRequestError:
        return fault(self.text, self.at.start, problem)
