"""The lines of a model as statements, and errors that say where in them a fault is."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

from app.engine.core.budget import checkpoint, limits
from app.engine.core.errors import (
    AbandonedError,
    Fault,
    InvalidRequestError,
    LimitError,
    Reading,
    Step,
    VariateError,
)
from app.engine.core.names import quoted
from app.engine.formulas.tokens import NAME, TEXT, WORD_OPERATORS, FormulaError

_LONGEST_LINE = 65_536
_LINES_FOR_EACH_COUNTED = 20
_BREAK = re.compile(r"\r\n?|\n")
_BEFORE_COMMENT = re.compile(rf"(?:{TEXT}|[^#])*+")
_DEFINITION = re.compile(rf"\s*({NAME}(?:\s*,\s*{NAME})*+)\s*(~|=(?!=))")
_CORRELATION = re.compile(rf"\s*rank_correlation\s*\(\s*({NAME})\s*,\s*({NAME})\s*\)\s*=(?!=)")
_GIVEN = re.compile(r"\s*given\b:?")
_UNFINISHED, _CARRIED_ON = tuple(",([{+-*/"), tuple(",)]}+-*/")
_FORMS = (
    "Write 'name ~ distribution', 'name = formula', 'given condition' or "
    "'rank_correlation(a, b) = number'."
)


@dataclass(frozen=True)
class Piece:
    """Some of a line's text, and where in the line it starts."""

    text: str
    start: int = 0

    def __repr__(self) -> str:
        return self.text

    def part(self, start: int, stop: int | None = None) -> "Piece":
        """Without the spaces round it."""
        text = self.text[start:stop]
        return Piece(text.strip(), self.start + start + len(text) - len(text.lstrip()))


def slip(
    piece: Piece, problem: str, kind: type[VariateError] = InvalidRequestError
) -> VariateError:
    """An error at the start of a piece."""
    return kind(problem, piece.start)


@contextmanager
def within(piece: Piece) -> Iterator[None]:
    """Put a formula's errors at their place in the line."""
    try:
        yield
    except VariateError as error:
        if has_place(error):
            raise
        if isinstance(error, FormulaError):
            # A sentence that starts with a function's name keeps that as it is typed.
            is_named = re.match(r"\w+ takes ", error.problem)
            problem = error.problem if is_named else error.problem[0].upper() + error.problem[1:]
            error.faults = [Fault((piece.start + error.start,), problem)]
        else:
            error.faults = [Fault((piece.start,), each.detail) for each in error.faults]
        raise


def has_place(error: VariateError) -> bool:
    """Until `Line.blamed` words it, a fault's place in the line is all of its path."""
    path = error.faults[0].path
    return len(path) == 1 and isinstance(path[0], int)


class Origin(ABC):
    """The part of a request that a step comes from."""

    @abstractmethod
    def blame(self, error: VariateError, place: int = 0) -> VariateError:
        """Name this in an error; at `place`, if it has none of its own."""

    @contextmanager
    def blamed(self, place: int = 0) -> Iterator[None]:
        try:
            yield
        except AbandonedError:
            raise
        except VariateError as error:
            self.blame(error, place)
            raise


@dataclass(frozen=True)
class Line(Origin):
    text: str
    # From 1, with blank lines and comments counted.
    number: int
    path: tuple[Step, ...]

    def blame(self, error: VariateError, place: int = 0) -> VariateError:
        before = self.text[: int(error.faults[0].path[0]) if has_place(error) else place]
        number, column = self.number + before.count("\n"), len(before) - before.rfind("\n")
        where = f"In line {number}, column {column} ({quoted(self.text.strip())})"
        error.faults, error.advice = [Fault(self.path, f"{where}: {error.detail}")], ""
        error.readings = [self._placed(each) for each in error.readings if each.replaced]
        return error

    def _placed(self, reading: Reading) -> Reading:
        """As an edit of this line, and not of an earlier one with the same words."""
        if "\n" in self.text or reading.replaced is None:
            return replace(reading, path=self.path)
        text = reading.value.join(self.text.rsplit(reading.replaced, 1))
        return replace(reading, value=text, path=self.path, replaced=self.text)


@dataclass(frozen=True, eq=False)
class Statement:
    line: Line
    verb: Literal["~", "=", "given", "rank_correlation"]
    # The columns that it defines, or that it correlates.
    names: tuple[Piece, ...]
    body: Piece


def statements(lines: str | Sequence[str]) -> list[Statement]:
    found = []
    for line in _joined(_numbered(lines)):
        checkpoint()
        with line.blamed():
            found.append(_statement(line))
    return found


def _numbered(lines: str | Sequence[str]) -> Iterator[Line]:
    """The lines that say something, without their comments."""
    number = count = 0
    most = limits().max_model_lines
    for index, item in enumerate([lines] if isinstance(lines, str) else lines):
        path: tuple[Step, ...] = ("lines",) if isinstance(lines, str) else ("lines", index)
        for text in _BREAK.split(item, _LINES_FOR_EACH_COUNTED * most):
            checkpoint()
            number += 1
            if number > _LINES_FOR_EACH_COUNTED * most:
                raise LimitError(
                    f"A model has at most {_LINES_FOR_EACH_COUNTED * most:,} lines with its blank "
                    "ones and comments. Remove some.",
                    "lines",
                )
            if len(text) > _LONGEST_LINE:
                raise LimitError(
                    f"Line {number} has over {_LONGEST_LINE:,} characters. Put long lists in "
                    "'constants'.",
                    *path,
                )
            code = _BEFORE_COMMENT.match(text.replace("\ufeff", " "))
            if code and code[0].strip():
                count += 1
                if count > most:
                    raise LimitError(f"A model has at most {most:,} lines. Split it.", "lines")
                yield Line(code[0].rstrip(), number, path)


def _joined(lines: Iterator[Line]) -> list[Line]:
    """Inside brackets, a line goes on after a comma or an operator."""
    joined: list[Line] = []
    depth = 0
    for line in lines:
        last = joined[-1] if depth > 0 else None
        if (
            last
            and len(last.text) < _LONGEST_LINE
            and (last.text.endswith(_UNFINISHED) or line.text.lstrip().startswith(_CARRIED_ON))
        ):
            breaks = "\n" * (line.number - last.number - last.text.count("\n"))
            joined[-1] = Line(last.text + breaks + line.text, last.number, last.path)
        else:
            joined.append(line)
            depth = 0
        bare = re.sub(TEXT, "", line.text)
        depth += sum(map(bare.count, "([{")) - sum(map(bare.count, ")]}"))
    return joined


def _statement(line: Line) -> Statement:
    whole = Piece(line.text)
    if match := _DEFINITION.match(line.text):
        found = re.finditer(NAME, line.text[: match.end(1)])
        names = tuple(Piece(each[0], each.start()) for each in found)
        for name in names:
            if name.text in WORD_OPERATORS:
                raise slip(name, f"{name.text!r} is a word of formulas. Choose another name.")
        return Statement(line, "~" if match[2] == "~" else "=", names, whole.part(match.end()))
    if match := _CORRELATION.match(line.text):
        names = whole.part(*match.span(1)), whole.part(*match.span(2))
        return Statement(line, "rank_correlation", names, whole.part(match.end()))
    if match := _GIVEN.match(line.text):
        return Statement(line, "given", (), whole.part(match.end()))
    raise slip(whole.part(0), f"This line can't be read. {_FORMS}")
