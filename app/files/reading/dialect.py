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
from app.files.reading.cells import Collector
from app.files.reading.columns import matches, place_from_one
from app.files.reading.decoding import UnreadableFileError

# In order of preference. None is a single column; a space stands for any run of blanks.
_DELIMITERS = ("\t", ";", "|", None, ",", " ")
_DECLARATION = re.compile(r'\s*"?sep=([^\r\n"])"?[ ]*[\r\n]', re.IGNORECASE)
_HEAD_ROWS = 200
_HEAD_CHARACTERS = 2**18
_LONGEST_LINE = 2**20
_LEADING_ZERO = re.compile(r"0\d+")


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    # Trimmed. A row with nothing in it has none.
    cells: list[str]

    def cell(self, at: int) -> str:
        return self.cells[at] if at < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith(("#", "//"))


def rows(text: str, delimiter: str | None) -> Iterator[Row]:
    reader = csv.reader(
        _lines(text, delimiter), delimiter=delimiter or "\x1f", skipinitialspace=True
    )
    line = 1
    try:
        for cells in reader:
            checkpoint()
            trimmed = [cell.strip() for cell in cells]
            # A quote that is never closed would swallow the rows after it.
            if reader.line_num > line and _swallows_rows(cells, delimiter):
                raise csv.Error("a quoted cell runs on over the next rows")
            yield Row(line, trimmed if any(trimmed) else [])
            line = reader.line_num + 1
    except csv.Error as error:
        raise UnreadableFileError(
            f"Line {line:,} can't be read as CSV: {error}. Check its quotation marks."
        ) from None


def _lines(text: str, delimiter: str | None) -> Iterator[str]:
    for line in io.StringIO(text, newline=None):
        if len(line) > _LONGEST_LINE:
            raise LimitError(
                f"A line has at most {_LONGEST_LINE:,} characters. Put one value a row."
            )
        yield " ".join(line.split()) + "\n" if delimiter == " " else line


def _swallows_rows(cells: list[str], delimiter: str | None) -> bool:
    """Whether some later line of a cell looks like a row: all of its delimiters, and a digit."""
    return any(
        line.count(delimiter or "\x1f") >= len(cells) - 1 and any(map(str.isdecimal, line))
        for cell in cells
        for line in cell.split("\n")[1:]
    )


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


def find_layout(text: str, wanted: str | None, decimal: str | None, collector: Collector) -> Layout:
    declared = _DECLARATION.match(text)
    layouts = [
        _layout(text, delimiter, collector)
        for delimiter in ([declared[1]] if declared else _DELIMITERS)
    ]
    layouts = [each for each in layouts if each.head]
    if not layouts:
        # Where the fault is in the first row, this raises it.
        next((row for row in rows(text, ",") if row.cells), None)
        raise InvalidRequestError("The file is empty. Send it as the body of the request.")
    if declared:
        return layouts[0]

    def score(layout: Layout) -> tuple[bool, bool, int]:
        by_name = wanted is not None and not wanted.isdecimal()
        named = by_name and any(matches(row.cells, wanted or "") for row in layout.head)
        return bool(layout.full), named, len(layout.full)

    layouts = [each for each in layouts if each.delimiter is None or each.width > 1] or layouts
    best = max(layouts, key=score)
    rivals = [each for each in layouts if each is not best and score(each) == score(best)]
    if best.delimiter is None and best.full and rivals:
        return _one_column_or_more(best, rivals[0], wanted, decimal)
    return best


def _layout(text: str, delimiter: str | None, collector: Collector) -> Layout:
    end = text.find("\n", _HEAD_CHARACTERS)
    head: list[Row] = []
    # A fault ends the head here. It is reported if this delimiter is the one that is chosen.
    with suppress(UnreadableFileError):
        found = rows(text if end < 0 else text[:end], delimiter)
        head.extend(islice((row for row in found if row.cells), _HEAD_ROWS))
    holding = [
        row for row in head if not row.is_comment and any(map(collector.is_value, row.cells))
    ]
    widths = Counter(len(row.cells) for row in reversed(holding))
    width = widths.most_common(1)[0][0] if widths else 0
    return Layout(delimiter, head, [row for row in holding if len(row.cells) == width])


def _one_column_or_more(
    single: Layout, split: Layout, wanted: str | None, decimal: str | None
) -> Layout:
    """Lines such as `1,5` are one number each, or two. The header or the digits may say which."""
    above = [row for row in split.head if row.line < split.full[0].line]
    if above and len(above[-1].cells) in (1, split.width):
        return single if len(above[-1].cells) == 1 or decimal == "comma" else split
    if decimal == "comma" or any(_LEADING_ZERO.match(row.cells[1]) for row in split.full):
        return single
    if wanted is not None and (decimal or place_from_one(wanted, split.width)):
        return split
    raise InvalidRequestError(
        f"{quoted(single.full[0].cells[0])} (line {single.full[0].line:,}) may be one number or "
        "several columns. Give decimal=comma for one number, or decimal=point and a 'column'.",
        "decimal",
    )
