"""How the lines of a text table divide into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from app.engine.core.budget import checkpoint
from app.engine.core.errors import InvalidRequestError, LimitError
from app.engine.core.names import quoted
from app.files.reading import numerals
from app.files.reading.cells import CellReader
from app.files.reading.columns import HEAD_ROWS, Selection, matches, place_from_one
from app.files.reading.options import Bounds, UnreadableFileError

# In order of preference. None is a single column; a space stands for any run of blanks.
_DELIMITERS = ("\t", ";", "|", None, ",", " ")
# What the parser is given for a single column: a character that no text has.
NO_DELIMITER = "\x1f"
COMMENT_MARKS = ("#", "//", "%")
_DECLARATION = re.compile(r'\s*"?sep=([^\r\n"])"?[ ]*[\r\n]', re.IGNORECASE)
_HEAD_CHARACTERS = 2**18
_LONGEST_LINE = 2**20
_LEADING_ZERO = re.compile(r"0\d+")
# A line that is drawn under a header.
_RULE = re.compile(r"[\s|+:,;]*+[-=_*]{3}[-=_*\s|+:,;]*")


@dataclass(slots=True)
class Row:
    line: int
    # Trimmed. A row with nothing in it has none.
    cells: list[str]
    # Its first line, as it was written.
    text: str

    def cell(self, at: int) -> str:
        return self.cells[at] if at < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith(COMMENT_MARKS)

    @property
    def as_names(self) -> list[str]:
        """Its cells, without the comment mark that NumPy and others put before a header."""
        if not self.is_comment:
            return self.cells
        first = self.cells[0].lstrip("#/% ")
        return [first, *self.cells[1:]] if first else self.cells[1:]


def rows(text: str, delimiter: str | None, first_line: int = 1) -> Iterator[Row]:
    written: list[str] = []
    line = first_line
    try:
        for cells in _parser(_lines(text, delimiter, written), delimiter):
            if not line % 256:
                checkpoint()
            trimmed = [cell.strip() for cell in cells]
            if len(written) > 1:
                _check_quotes(written, trimmed, delimiter)
            is_blank = not any(trimmed) or _RULE.fullmatch(written[0])
            yield Row(line, [] if is_blank else trimmed, written[0])
            line += len(written)
            written.clear()
    except csv.Error as error:
        raise UnreadableFileError(
            f"Line {line:,} can't be read as CSV: {error}. Check its quotation marks."
        ) from None


def _parser(lines: Iterator[str], delimiter: str | None) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter or NO_DELIMITER, skipinitialspace=True)


def _lines(text: str, delimiter: str | None, written: list[str]) -> Iterator[str]:
    """The lines for the parser. Each is added to `written` as it stands."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _HEAD_CHARACTERS) + 1 or len(text)
        if end - start > _LONGEST_LINE + _HEAD_CHARACTERS:
            raise LimitError(
                f"A line has at most {_LONGEST_LINE:,} characters. Put one value a row."
            )
        for line in io.StringIO(text[start:end]):
            written.append(line)
            yield " ".join(line.split()) + "\n" if delimiter == " " else line
        start = end


def _check_quotes(lines: list[str], cells: list[str], delimiter: str | None) -> None:
    """A cell of several lines is a note, unless a stray quote has swallowed the rows after it."""
    mark = re.escape(delimiter or NO_DELIMITER)
    is_closed = re.fullmatch(
        rf'(?:\s*+(?:"(?:[^"]|"")*+"[ ]*?|(?!")[^{mark}\n]*+)(?:{mark}|\s*\Z))*+', "".join(lines)
    )
    numbers = [at for at, cell in enumerate(cells) if numerals.number(cell) is not None]

    def is_a_row(line: str) -> bool:
        parts = [part.strip('" \n') for part in line.split(delimiter or NO_DELIMITER)]
        places = numbers or [at for at in range(len(parts)) if "\n" in cells[at % len(cells)]]
        return len(parts) == len(cells) and all(
            numerals.number(parts[at]) is not None for at in places
        )

    if not is_closed or any(map(is_a_row, lines[1:])):
        raise csv.Error("a quoted cell runs on over the next rows")


@dataclass(frozen=True)
class Layout:
    """The first rows of a file, as one delimiter divides them."""

    delimiter: str | None
    head: list[Row]
    # Those with a value in them, and of the usual width.
    full: list[Row]

    @property
    def width(self) -> int:
        return len(self.full[0].cells) if self.full else max(len(row.cells) for row in self.head)


def find_layout(
    text: str,
    first_line: int,
    selection: Selection,
    decimal: str | None,
    bounds: Bounds,
    delimiter: str | None = None,
) -> Layout:
    """`delimiter` is given where the format has settled it."""
    if declared := _DECLARATION.match(text):
        delimiter = declared[1]
    layouts = [
        _layout(text, first_line, each, selection.reader, bounds)
        for each in ([delimiter] if delimiter else _DELIMITERS)
    ]
    layouts = [each for each in layouts if each.head]
    if not layouts:
        # Where the fault is in the first row, this raises it.
        next((row for row in rows(text, ",", first_line) if row.cells), None)
        raise InvalidRequestError("The file is empty. Send it as the body of the request.")
    names = [name for name in selection.names if not name.isdecimal()]

    def score(layout: Layout) -> tuple[bool, bool, int]:
        named = any(matches(row.as_names, name) for name in names for row in layout.head)
        return bool(layout.full), named, len(layout.full)

    layouts = [each for each in layouts if each.delimiter is None or each.width > 1] or layouts
    best = max(layouts, key=score)
    rivals = [each for each in layouts if each is not best and score(each) == score(best)]
    if best.delimiter is None and best.full and rivals:
        return _one_column_or_more(best, rivals[0], next(iter(selection.names), None), decimal)
    if selection.every_column and not best.full:
        return _layout_of_words(layouts)
    return best


def _layout_of_words(layouts: list[Layout]) -> Layout:
    """With no number to go by, the delimiter is one that gives every row the same cells."""
    regular = [
        each
        for each in layouts
        if each.delimiter != " " and len({len(row.cells) for row in each.head}) == 1
    ]
    return max(regular or layouts, key=lambda each: each.width if regular else 0)


def _layout(
    text: str, first_line: int, delimiter: str | None, reader: CellReader, bounds: Bounds
) -> Layout:
    end = text.find("\n", _HEAD_CHARACTERS)
    head: list[Row] = []
    # A fault ends the head here. It is reported if this delimiter is the one that is chosen.
    with suppress(UnreadableFileError):
        found = rows(text if end < 0 else text[:end], delimiter, first_line)
        filled, wordy = (row for row in found if row.cells), 0
        for row in filled:
            head.append(row)
            wordy += not row.is_comment
            if wordy > HEAD_ROWS or (not row.is_comment and any(map(reader.is_value, row.cells))):
                head.extend(islice(filled, HEAD_ROWS))
                break
    holding = [row for row in head if not row.is_comment and any(map(reader.is_value, row.cells))]
    widths = Counter(len(row.cells) for row in reversed(holding))
    width = widths.most_common(1)[0][0] if widths else 0
    bounds.check_columns(width)
    return Layout(delimiter, head, [row for row in holding if len(row.cells) == width])


def _one_column_or_more(
    single: Layout, split: Layout, wanted: str | None, decimal: str | None
) -> Layout:
    """Lines such as `1,5` are one number each, or two. The header or the digits may say which."""
    above = [row for row in split.head if row.line < split.full[0].line]
    if above and len(above[-1].as_names) in (1, split.width):
        return single if len(above[-1].as_names) == 1 or decimal == "comma" else split
    # pandas writes an empty cell over its index, which counts from 0.
    firsts = [row.cells[0] for row in split.head]
    if len(firsts) > 2 and firsts == ["", *map(str, range(len(firsts) - 1))]:
        return split
    if decimal == "comma" or any(_LEADING_ZERO.match(row.cells[1]) for row in split.full):
        return single
    if wanted is not None and (decimal or place_from_one(wanted, split.width)):
        return split
    raise InvalidRequestError(
        f"{quoted(single.full[0].cells[0])} (line {single.full[0].line:,}) may be one number or "
        "several columns. Give decimal=comma for one number, or decimal=point and a 'column'.",
        "decimal",
    )
