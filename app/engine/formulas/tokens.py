"""The words of a formula, and the slips that show between one word and the next."""

import re
from dataclasses import dataclass
from typing import Literal

from app.engine.core.errors import InvalidRequestError
from app.engine.core.names import quoted

MOST_DEPTH = 64
NAME = r"[^\W\dπ⁰¹²³⁴-⁹][^\Wπ⁰¹²³⁴-⁹]*"
WORD_OPERATORS = ("and", "or", "not")

_TOKEN = re.compile(
    r"(?P<space>[\s\u200b\ufeff]+)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+\u2212]?[0-9]+)?)"
    r"|(?P<raised>⁻?[⁰¹²³⁴-⁹]+)"
    rf"|(?P<name>[π∞]|{NAME})"
    r"|(?P<symbol>\*\*|[<>=!]=|.)",
    re.DOTALL,
)
TEXT = "'[^']*'" + '|"[^"]*"'
_TOKEN_OR_TEXT = re.compile(rf"(?P<text>{TEXT})|{_TOKEN.pattern}", re.DOTALL)
_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_SPELLINGS = {
    **dict.fromkeys("\u2212\u2010\u2011\u2013", "-"),
    **dict.fromkeys("\u00d7\u00b7\u22c5\u2217", "*"),
    **{"^": "**", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!=", "π": "pi", "∞": "inf"},
}
_SYMBOLS = {"+", "-", "*", "/", "**", "<", ">", "<=", ">=", "==", "!=", "(", ")", ","}
_PREFIXES = {"+", "-", "not", "("}
_CLOSERS = {"(": ")", "[": "]"}
_HINTS = {
    "=": "Give only the right-hand side, or compare with '=='.",
    "!": "Write factorial(k), or 'not'.",
    "&": "Write 'and'.",
    "|": "Write abs(x), or 'or'.",
    "%": "Write mod(a, b).",
    "√": "Write sqrt(x).",
    **dict.fromkeys("?:", "Write where(condition, a, b)."),
    **dict.fromkeys("[]{}", "Use round brackets."),
    ".": "Write a function's name alone, as in exp(x).",
}
_CONTEXT = 20


@dataclass(frozen=True)
class Token:
    kind: Literal["number", "name", "symbol", "text"]
    # In its usual spelling.
    text: str
    # Where it starts in what the user typed, from 0.
    start: int


class FormulaError(InvalidRequestError):
    """A slip at one place in a formula. A model words it afresh, by line and column."""

    start: int
    problem: str


def fault(text: str, start: int, problem: str) -> FormulaError:
    """An error that gives the position, counted from 1, and the text from there on."""
    rest = text[start : start + _CONTEXT]
    place = f"at {quoted(rest)}" if rest.strip() else "at the end"
    error = FormulaError(f"At position {start + 1} of the formula ({place}): {problem}")
    error.start, error.problem = start, problem
    return error


def tokenize(text: str, *, lists_and_text: bool = False) -> list[Token]:
    """Tokens in which values and operators alternate, and brackets match."""
    tokens: list[Token] = []
    for match in (_TOKEN_OR_TEXT if lists_and_text else _TOKEN).finditer(text):
        word, start = _SPELLINGS.get(match[0], match[0]), match.start()
        if match.lastgroup == "text":
            tokens.append(Token("text", match[0], start))
        elif lists_and_text and word in ("[", "]"):
            tokens.append(Token("symbol", word, start))
        elif match.lastgroup == "number":
            tokens.append(Token("number", word.replace("\u2212", "-"), start))
        elif match.lastgroup == "raised":
            power = Token("number", word.translate(_RAISED), start)
            tokens += [Token("symbol", "**", start), power]
        elif word in _SYMBOLS or word in WORD_OPERATORS:
            tokens.append(Token("symbol", word, start))
        elif match.lastgroup == "name":
            tokens.append(Token("name", word, start))
        elif match.lastgroup == "symbol":
            hint = _HINTS.get(word, "Remove it.")
            raise fault(text, start, f"{quoted(word)} has no meaning here. {hint}")
    if not tokens:
        raise InvalidRequestError("The formula is empty. Write one such as exp(-x^2/2).")
    _check_order(text, tokens)
    _check_brackets(text, tokens)
    return tokens


def _check_order(text: str, tokens: list[Token]) -> None:
    before = Token("symbol", "(", 0)
    for token in [*tokens, Token("symbol", ")", len(text))]:
        starts_value = token.kind != "symbol" or token.text in ("(", "not")
        if before.kind == "symbol" and before.text not in _CLOSERS.values():
            if not starts_value and token.text not in _PREFIXES and token.text != "[":
                raise fault(text, token.start, "a number, a name or '(' is missing here.")
        elif starts_value and not (before.kind == "name" and token.text == "("):
            raise fault(text, token.start, _missing_operator(before, token))
        before = token


def _missing_operator(before: Token, token: Token) -> str:
    if token.text in ("if", "else"):
        return "there is no 'if'. Write where(condition, a, b)."
    product = quoted(f"{before.text}*{token.text}")
    call = ", and a function takes brackets" if before.kind == "name" else ""
    return f"an operator is missing. A product is written {product}{call}."


def _check_brackets(text: str, tokens: list[Token]) -> None:
    # Each open bracket, and whether it may hold commas.
    opened: list[tuple[Token, bool]] = []
    for index, token in enumerate(tokens):
        if token.text in _CLOSERS:
            is_call = index > 0 and tokens[index - 1].kind == "name"
            opened.append((token, is_call or token.text == "["))
            if len(opened) > MOST_DEPTH:
                raise too_deep(text, token.start)
        elif token.text in _CLOSERS.values():
            if not opened or _CLOSERS[opened.pop()[0].text] != token.text:
                opener = "(" if token.text == ")" else "["
                problem = f"this {token.text!r} closes nothing. Remove it, or add {opener!r}."
                raise fault(text, token.start, problem)
        elif token.text == "," and not (opened and opened[-1][1]):
            problem = "a comma only separates a function's arguments. Write decimals as 1.5."
            raise fault(text, token.start, problem)
    if opened:
        last = opened[-1][0]
        problem = f"this {last.text!r} is never closed. Add {_CLOSERS[last.text]!r}."
        raise fault(text, last.start, problem)


def too_deep(text: str, start: int) -> InvalidRequestError:
    return fault(text, start, f"a formula nests at most {MOST_DEPTH} deep. Flatten it.")
