"""One column of a text table: past the titles and the header, and short of a row of totals."""

import re
from collections.abc import Iterator

from app.engine.core.errors import InvalidRequestError
from app.engine.core.names import quoted
from app.files.reading.cells import Collector
from app.files.reading.columns import Column, choose, matches, place_from_one
from app.files.reading.dialect import Layout, Row, find_layout, rows

_SUMMARY = re.compile(
    r"(grand |sub)?totale?s?|sum(me|a)?|somme|gesamt|mean|average|median|count|std|sd|min|max",
    re.IGNORECASE,
)
# What begins with a number, holds a fraction, is infinite, or is a spreadsheet's error.
_NEARLY_A_VALUE = re.compile(r"^\W*\d|(^|\s)\W?\d+[.,]\d|^\W?inf(inity)?$|^#.*[!?]$", re.IGNORECASE)


def table_column(
    text: str, wanted: str | None, decimal: str | None, collector: Collector
) -> Column:
    layout = find_layout(text, wanted, decimal, collector)
    holding = _columns_of_values(layout, collector)
    header = _named_header(layout, wanted)
    is_named = header is not None
    header = header or _unnamed_header(layout, holding, collector)
    names = header.cells if header else []
    if header and not is_named and len(names) < layout.width:
        # It is too short to be a header, so it is a title.
        names = []
    padded = names + [""] * (layout.width - len(names))
    guessed = header if names and not is_named else None
    if guessed and not _is_numbered_header(layout):
        _check_is_a_header(guessed, holding, collector)
    at = choose(padded, wanted, _candidates(layout, header, collector))
    column = Column("csv", padded[at] or None, "line", layout.delimiter)
    if guessed and (guessed is not layout.head[0] or padded[at].isdecimal()):
        column.notes.append(f"Line {guessed.line:,} was read as the header.")
    if wanted is None and layout.width > 1:
        column.notes.append(f"Column {at + 1} was read, since no other holds such values.")
    table = _Table(layout, header.line if header else 0, names, at, collector)
    column.cells = table.cells(rows(text, layout.delimiter), column)
    return column


def _columns_of_values(layout: Layout, collector: Collector) -> list[int]:
    def holds_values(at: int) -> bool:
        cells = [row.cells[at] for row in layout.full if not collector.is_missing(row.cells[at])]
        return 2 * sum(map(collector.is_value, cells)) > len(cells)

    return [at for at in range(layout.width) if holds_values(at)]


def _candidates(layout: Layout, header: Row | None, collector: Collector) -> list[int]:
    """The columns that may be meant: those with any value, unless they only number the rows."""
    data = [row for row in layout.full if header is None or row.line > header.line]
    counts = [[str(start + step) for step in range(len(data))] for start in (0, 1)]
    found = []
    for at in range(layout.width):
        cells = [row.cells[at] for row in data if collector.is_value(row.cells[at])]
        is_index = (
            layout.width > 1 and len(cells) >= 3 and cells in (c[: len(cells)] for c in counts)
        )
        if cells and not is_index:
            found.append(at)
    return found


def _named_header(layout: Layout, wanted: str | None) -> Row | None:
    if wanted is None or place_from_one(wanted, layout.width) is not None:
        return None
    found = [row for row in layout.head if matches(row.cells, wanted)]
    # A title may repeat the column's name, but has fewer cells filled than the header.
    return max(found, key=lambda row: sum(map(bool, row.cells)), default=None)


def _unnamed_header(layout: Layout, holding: list[int], collector: Collector) -> Row | None:
    """The last row above the data."""
    if _is_numbered_header(layout):
        return layout.head[0]
    above = None
    for row in layout.head:
        cells = [row.cell(at) for at in holding]
        is_title = len(row.cells) < layout.width or (
            not any(cells) and not any(row.cells[1:]) and above is None
        )
        fits = all(collector.is_value(cell) or collector.is_missing(cell) for cell in cells)
        if holding and fits and not row.is_comment and not is_title:
            break
        if holding or above is None:
            is_wide = above is not None and len(above.cells) >= layout.width
            above = above if row.is_comment and is_wide else row
    return above


def _is_numbered_header(layout: Layout) -> bool:
    """pandas calls columns 0, 1, 2 by default. Above rows of fractions, those are not data."""
    first, *rest = layout.head
    start = 0 if first.cells[0] else 1
    names = first.cells[start:]
    is_numbered = names == [str(number) for number in range(len(names))]
    only_fractions = all("." in row.cell(-1) for row in rest) and len(rest) >= 10
    return is_numbered and (only_fractions or (start == 1 and bool(rest)))


def _check_is_a_header(header: Row, holding: list[int], collector: Collector) -> None:
    """A first row of data with a faulty cell must not pass for the header."""
    names = [header.cell(at) for at in holding]
    if any(collector.is_value(name) or _NEARLY_A_VALUE.search(name) for name in names):
        odd = next((name for name in names if name and not collector.is_value(name)), names[0])
        raise InvalidRequestError(
            f"{quoted(odd)} (line {header.line:,}) may be a column's name or a faulty value. "
            "Correct the line, or name the column in 'column'.",
            "column",
        )


class _Table:
    def __init__(
        self, layout: Layout, header_line: int, names: list[str], at: int, collector: Collector
    ) -> None:
        self.header_line, self.names, self.at, self.collector = header_line, names, at, collector
        self.width = len(names) or layout.width
        # Rows of totals are told by their first cell, unless that is how ordinary rows begin.
        self.has_summaries = at > 0 and not any(
            _is_summary(row) for row in layout.full[: len(layout.full) // 2]
        )

    def cells(self, found: Iterator[Row], column: Column) -> Iterator[tuple[int, str]]:
        for row in found:
            if row.line == self.header_line and self.names:
                continue
            if row.line <= self.header_line or not row.cells or self._is_aside(row):
                column.skipped_lines += 1
            elif self.has_summaries and _is_summary(row):
                column.skipped_lines += 1
                if len(column.notes) < 3:
                    column.notes.append(
                        f"Line {row.line:,}, {quoted(row.cells[0])}, was skipped as a summary."
                    )
            else:
                self._check_width(row)
                yield row.line, row.cell(self.at)

    def _is_aside(self, row: Row) -> bool:
        """A comment, or the header again."""
        cell = row.cell(self.at)
        if row.is_comment:
            is_whole = len(row.cells) >= self.width
            return not (is_whole and (self.collector.is_value(cell) or self._is_sheet_error(cell)))
        return row.cells == self.names and not self.collector.is_value(cell)

    def _is_sheet_error(self, cell: str) -> bool:
        """Such as #N/A or #DIV/0!, which only look like comments."""
        return cell.startswith("#") and (self.collector.is_missing(cell) or cell[-1] in "!?")

    def _check_width(self, row: Row) -> None:
        """With a cell too many or too few, the one that is read may be another column's."""
        is_short = self.at < len(row.cells) < self.width and any(
            self.names[len(row.cells) :] or "-"
        )
        if any(row.cells[self.width :]) or (is_short and self.at > 0):
            raise InvalidRequestError(
                f"Line {row.line:,} has {len(row.cells):,} cells where {self.width:,} are "
                "expected. Quote any cell that holds the delimiter, and keep empty cells in place."
            )


def _is_summary(row: Row) -> bool:
    return _SUMMARY.fullmatch(row.cells[0].rstrip(": ")) is not None
