"""A sheet of an Excel workbook, as the text table that it shows."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeAlias

from app.engine.core.budget import checkpoint
from app.engine.core.errors import InvalidRequestError, VariateError
from app.engine.core.names import quoted
from app.files.reading import numerals
from app.files.reading.columns import HEAD_ROWS, listed, matches, place_from_one
from app.files.reading.options import Bounds, UnreadableFileError
from app.files.reading.unpacking import ZIP

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_LAST_ROW = 2**20
DELIMITER = "\t"
# Each sheet's name, with a way to go through its rows.
_Sheets: TypeAlias = dict[str, Callable[[], Iterable[Sequence[Any]]]]


@dataclass
class Sheet:
    name: str
    text: str
    # Whether any cell is a fraction, which settles the decimal mark.
    has_fractions: bool
    notes: list[str]


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, _OLD_WORKBOOK))


def unpacked_size(content: bytes) -> int:
    if not content.startswith(ZIP):
        return len(content)
    return sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())


def read_sheet(content: bytes, name: str | None, sought: Sequence[str], bounds: Bounds) -> Sheet:
    """The sheet of this name; by default the first with a column in `sought`, or with numbers."""
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = _new_sheets(content) if content.startswith(ZIP) else _old_sheets(content)
            chosen = _choose(sheets, name, sought)
            text, has_fractions = _as_text(sheets[chosen](), bounds)
    except VariateError:
        raise
    # These libraries let through whatever their parsers of zip, XML and OLE raise.
    except Exception:
        raise UnreadableFileError(
            "The file is not an Excel workbook that can be read: it is damaged, locked by a "
            "password, or of another kind. Save it as .xlsx or CSV."
        ) from None
    notes = []
    if name is None and len(sheets) > 1:
        notes.append(
            f"The sheet {quoted(chosen)} was read, of {listed(list(sheets))}. Name another with "
            "sheet=."
        )
    return Sheet(chosen, text, has_fractions, notes)


def _new_sheets(content: bytes) -> _Sheets:
    # These two libraries are imported when needed, since they would slow every start.
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=True, keep_links=False
    )

    def rows_of(sheet: Any) -> Callable[[], Iterable[Sequence[Any]]]:
        # Some programs state a wrong size, and the rows past it would be lost.
        sheet.reset_dimensions()
        return lambda: sheet.iter_rows(values_only=True)

    shown = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
    return {sheet.title: rows_of(sheet) for sheet in shown}


def _old_sheets(content: bytes) -> _Sheets:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    )

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows_of(name: str) -> Callable[[], Iterator[Sequence[Any]]]:
        return lambda: ([value(cell) for cell in row] for row in book.sheet_by_name(name))

    return {name: rows_of(name) for name in book.sheet_names()}


def _choose(sheets: _Sheets, name: str | None, sought: Sequence[str]) -> str:
    names = list(sheets)
    if name is not None:
        found = matches(names, name)
        place = found[0] if found else place_from_one(name, len(names))
        if place is None:
            raise InvalidRequestError(
                f"There is no sheet {quoted(name)}. The sheets are {listed(names)}.", "sheet"
            )
        return names[place]

    def score(sheet: str) -> tuple[bool, bool, bool]:
        checkpoint()
        cells = [_cell(each) for row in islice(sheets[sheet](), HEAD_ROWS) for each in row[:1000]]
        numbers = sum(numerals.number(cell) is not None for cell in cells if cell)
        return any(matches(cells, each) for each in sought), numbers > 2, any(cells)

    return max(names[:50], key=score) if len(names) > 1 else names[0]


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    # On one line, so that the lines of the text are the rows of the sheet.
    return "" if value is None else " ".join(str(value).split())


def _as_text(rows: Iterable[Sequence[Any]], bounds: Bounds) -> tuple[str, bool]:
    table: list[list[str]] = []
    width = size = 0
    has_fractions = False
    for row in rows:
        checkpoint()
        cells = [_cell(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        has_fractions = has_fractions or any(isinstance(x, float) and x % 1 for x in row)
        table.append(cells)
        width, size = max(width, len(cells)), size + sum(map(len, cells))
        bounds.check_columns(width)
        bounds.check_size(size + 8 * width * len(table))
        if len(table) > _LAST_ROW:
            raise ValueError
    # A table need not begin in the first column.
    margin = min((next(at for at, x in enumerate(row) if x) for row in table if row), default=0)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=DELIMITER, lineterminator="\n")
    writer.writerows((row + [""] * (width - len(row)))[margin:] for row in table)
    return text.getvalue(), has_fractions
