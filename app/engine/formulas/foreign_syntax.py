"""Formulas as other languages and textbooks write them, rewritten in our syntax.

The result is only ever offered to the user, and only once the parser has accepted it.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from app.engine.formulas.tokens import MOST_DEPTH, NAME, WORD_OPERATORS

_LONGEST = 1000
# What comes before the formula itself. A group catches the name that it gives the variable.
_HEADS = re.compile(
    r"""\s*(?:
        def\s+\w+\(\s*(\w+)\s*\)\s*:\s*return\b
      | (?:\w+\s*(?:<-|=)\s*)?
        (?: lambda\s+(\w+)\s*: | (?:function\s*|@|\\)\(\s*(\w+)\s*\) | \(?\s*(\w+)\s*\)?\s*[=-]> )
      | Pr?\(\s*\w+\s*<?=\s*(\w+)\s*\)\s*=(?!=)
      | [\w\\]+\s*[(\[]\s*([^\W_]+)_?\s*[)\]]\s*(?::=|=(?!=)|∝|\\propto)
      | \w+\s*(?:<-(?=\s)|=(?!=))
      | =
    )""",
    re.VERBOSE,
)
_SUBSTITUTIONS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (
            r"\b(?:(?:np|numpy|jnp|math|Math|cmath|torch|tf|scipy|sp|special|sympy|Base)\.|std::)",
            "",
        ),
        (r"\\(?:left|right|[,;! ])|\$|;\s*$|\breturn\b", " "),
        (r"\\(?:operatorname|mathrm|text)\{(\w+)\}", r" \1 "),
        (r"\\(?:cdot|times)|[\u00d7\u00b7\u22c5\u2217]", "*"),
        (r"\\leq?\b", "<="),
        (r"\\geq?\b", ">="),
        (r"\\[lr]?vert", "|"),
        (r"\\[dt]?frac", " frac"),
        (r"\\", " "),
        (r"[\u2212\u2010\u2011\u2013]", "-"),
        (r"(?<!\d)\.(?=[*/^(])", ""),
        (r"\*\*", "^"),
        (r"===", "=="),
        (r"&&?", " and "),
        (r"(?<=\s)\|\|(?=\s)", " or "),
        (r"\b((?:sin|cos|tan|sech|sec|log|ln)h?)\^(\d)\s*(\([^()]*\))", r"\1\3^\2"),
        (r"\b(?:C|nCr)\((?=[^()]*,)", "choose("),
        ("≤", "<="),
        ("≥", ">="),
        ("√", " sqrt "),
        ("π", " pi "),
        (r"[{\[]", "("),
        (r"[}\]]", ")"),
    )
]
# A range after the formula, as in `3x^2, 0 < x < 1`.
_CONDITION = re.compile(r"(.+?)(?:,\s*(?:for\b)?|\sfor\s)([^(),<>]+(?:[<>][^(),<>]+)+)")
_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_WORD = re.compile(rf"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|{NAME}|[<>=!]=|\S")
_OTHER_NAMES = {"fabs": "abs", "pmin": "min", "pmax": "max", "fact": "factorial", "if": "where"}
_SPACED = {*WORD_OPERATORS, "+", "<", ">", "<=", ">=", "==", "!="}


class _Item(NamedTuple):
    kind: Literal["value", "group", "function", "operator"]
    text: str

    @property
    def is_value(self) -> bool:
        return self.kind in ("value", "group")

    @property
    def bracketed(self) -> str:
        return self.text if self.kind == "group" else f"({self.text})"


def rewritings(
    text: str, variables: Sequence[str], numbers: Collection[str], functions: Collection[str]
) -> list[str]:
    """Each formula in our syntax that `text` may stand for. `1/2x` has two."""
    if len(text) > _LONGEST:
        return []
    body, argument = text.strip().strip("$"), None
    if head := _HEADS.match(body):
        body, argument = body[head.end() :], next(filter(None, head.groups()), None)
    body = re.sub("⁻?[⁰¹²³⁴-⁹]+", lambda raised: "^" + raised[0].translate(_RAISED), body)
    for pattern, replacement in _SUBSTITUTIONS:
        body = pattern.sub(replacement, body)
    if where := _CONDITION.fullmatch(body):
        body = f"({where[1]})*({where[2]})"
    found = []
    # A spreadsheet's LOG is to base 10.
    for each in (body, re.sub(r"\bLOG\(", "log10(", body)):
        words = _known_words(_WORD.findall(each), variables, numbers, functions, argument)
        for tight in (False, True):
            try:
                found.append(
                    _Rewriter(_bars_as_abs(words), functions, numbers, variables, tight).rewritten()
                )
            except (ValueError, IndexError):
                continue
    return [each for each in dict.fromkeys(found) if each != text]


def _known_words(
    words: list[str],
    variables: Sequence[str],
    numbers: Collection[str],
    functions: Collection[str],
    argument: str | None,
) -> list[str]:
    """Capitals are lowered, `xexp` is split, and the variable gets the name that we give it."""
    known = {*variables, *numbers, *functions, *WORD_OPERATORS, "frac", "else"}
    spelled = []
    for index, word in enumerate(words):
        if (
            word in known
            or word == argument
            or not re.fullmatch(NAME, word)
            or (word == "if" and index > 0 and "else" in words)
        ):
            spelled.append(word)
        else:
            name = _OTHER_NAMES.get(word.lower(), word.lower())
            spelled += [name] if name in known else _split(word, known, argument) or [word]
    strangers = {word for word in spelled if re.fullmatch(NAME, word)} - known - {"if"}
    if len(variables) == 1 and variables[0] not in spelled and len(strangers) == 1:
        (stranger,) = strangers
        if stranger == argument or len(stranger) == 1:
            return [variables[0] if word == stranger else word for word in spelled]
    return spelled


def _split(word: str, known: Collection[str], argument: str | None) -> list[str]:
    """A name that is single letters in a product, and perhaps a function after them."""
    for index, letter in enumerate(word):
        if index and word[index:] in known:
            return [*word[:index], word[index:]]
        if letter not in known and letter != argument:
            return []
    return list(word)


def _bars_as_abs(words: list[str]) -> list[str]:
    if words.count("|") % 2:
        return ["or" if word == "|" else word for word in words]
    opened: list[str] = []
    found: list[str] = []
    for word in words:
        after_value = bool(found) and (found[-1] in ")!" or found[-1][-1].isalnum())
        if word == "|" and after_value and opened[-1:] == ["|"]:
            opened.pop()
            found.append(")")
            continue
        if word in ("|", "("):
            opened.append(word)
        elif word == ")":
            opened.pop()
        found += ["abs", "("] if word == "|" else [word]
    return found


@dataclass
class _Rewriter:
    words: list[str]
    functions: Collection[str]
    numbers: Collection[str]
    variables: Sequence[str]
    # Whether a product without a sign binds tighter than `/` and `e^`, as in 1/(2x).
    tight: bool
    at: int = 0

    def rewritten(self) -> str:
        text = self._until_closed(0)
        if self.at <= len(self.words):
            raise ValueError("a bracket closes nothing")
        return text

    def _until_closed(self, depth: int) -> str:
        if depth > MOST_DEPTH:
            raise ValueError("too deep")
        arguments: list[list[_Item]] = [[]]
        while True:
            self.at += 1
            if self.at > len(self.words) and depth == 0:
                break
            word = self.words[self.at - 1]
            if word == ")":
                break
            if word == ",":
                arguments.append([])
            elif word == "(":
                arguments[-1].append(_Item("group", f"({self._until_closed(depth + 1)})"))
            else:
                arguments[-1].append(self._item(word))
        return ", ".join(map(self._conditional, arguments))

    def _item(self, word: str) -> _Item:
        if word in self.variables or word in self.numbers:
            return _Item("value", word)
        if word in self.functions or word == "frac":
            return _Item("function", word)
        is_value = word[-1].isalnum() or word[0].isdigit()
        return _Item(
            "value" if is_value and word not in (*WORD_OPERATORS, "if", "else") else "operator",
            word,
        )

    def _conditional(self, items: list[_Item]) -> str:
        words = [item.text for item in items]
        for first, second in (("?", ":"), ("if", "else")):
            if first in words:
                i, j = words.index(first), words.index(second)
                a, b, otherwise = map(
                    self._conditional, (items[:i], items[i + 1 : j], items[j + 1 :])
                )
                return (
                    f"where({a}, {b}, {otherwise})"
                    if first == "?"
                    else f"where({b}, {a}, {otherwise})"
                )
        return self._joined(self._with_bare_arguments(self._with_powers(_with_calls(items))))

    def _with_powers(self, items: list[_Item]) -> list[_Item]:
        """From the right, so that what follows `^` is whole already."""
        items = list(items)
        for index in reversed(range(1, len(items) - 1)):
            if items[index].text != "^":
                continue
            base, sign = items[index - 1], "-" * (items[index + 1].text == "-")
            start = index + 1 + len(sign)
            end = _end_of_run(items, start) if self.tight and base.text == "e" else start + 1
            if not base.is_value or not items[start].is_value:
                raise ValueError("a power of something that is no value")
            power = sign + "*".join(item.text for item in items[start:end])
            power = f"({power})" if end > start + 1 else power
            items[index - 1 : end] = [_Item("value", f"{base.text}^{power}")]
        return items

    def _with_bare_arguments(self, items: list[_Item]) -> list[_Item]:
        """`sin x`, and `sin 2x`, which is sin(2*x). `sin x cos x` stops at the next function."""
        found, index = [], 0
        while index < len(items):
            item, index = items[index], index + 1
            if item.kind == "function":
                is_number = items[index].text[0].isdigit()
                end = _end_of_run(items, index) if is_number or self.tight else index + 1
                if not items[index].is_value:
                    raise ValueError("a function of nothing")
                argument = "*".join(each.text for each in items[index:end])
                item, index = _Item("value", f"{item.text}({argument})"), end
            found.append(item)
        return found

    def _joined(self, items: list[_Item]) -> str:
        text, index = "", 0
        while index < len(items):
            end = max(_end_of_run(items, index), index + 1)
            if any(
                item.text[0].isdigit() and "^" not in item.text for item in items[index + 1 : end]
            ):
                # `1 000` and `x 2` are slips, and not products.
                raise ValueError("a number after a value")
            run = "*".join(item.text for item in items[index:end])
            if self.tight and end > index + 1 and text.endswith("/"):
                run = f"({run})"
            is_binary = index > 0 and items[index - 1].is_value
            text += f" {run} " if run in _SPACED or (run == "-" and is_binary) else run
            index = end
        return text.strip()


def _end_of_run(items: list[_Item], start: int) -> int:
    return next((at for at in range(start, len(items)) if not items[at].is_value), len(items))


def _with_calls(items: list[_Item]) -> list[_Item]:
    found: list[_Item] = []
    for item in items:
        before = [each.text for each in found[-2:]]
        if item.kind == "group" and before[:1] == ["frac"] and len(before) == 2:
            found[-2:] = [_Item("group", f"({_bare(before[1])}/{_bare(item.text)})")]
        elif (
            item.kind == "group" and found and found[-1].kind == "function" and before[-1] != "frac"
        ):
            found[-1] = _Item("value", before[-1] + item.text)
        elif item.text == "!" and found and found[-1].is_value:
            found[-1] = _Item("value", "factorial" + found[-1].bracketed)
        else:
            found.append(item)
    return found


def _bare(group: str) -> str:
    """A bracketed name or number without its brackets."""
    return group[1:-1] if re.fullmatch(r"\([\w.]+\)", group) else group
