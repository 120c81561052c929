"""The chosen columns of a text table, from under its header to its last row of data."""

import re
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from app.engine.core.arrays import Flags, Integers
from app.engine.core.errors import InvalidRequestError
from app.engine.core.names import quoted
from app.files.reading import numerals
from app.files.reading.cells import CellReader, Labels, flags
from app.files.reading.columns import HEAD_ROWS, Extract, Selection, holding_values
from app.files.reading.dialect import COMMENT_MARKS, NO_DELIMITER, Layout, Row, find_layout, rows
from app.files.reading.header import NEARLY_A_VALUE, Header, HeaderSearch
from app.files.reading.options import Bounds, Hints

# Footnotes are looked for among this many last lines.
_FOOT_LINES = 100
_LABEL_COLUMNS = 2
_ROWS_AT_ONCE = 2**16
# A title or comments, and then one line.
_ONE_ROW = re.compile(r"(?:\s*+(?:#|//).*+\n)*+\s*+(?:([^\d\n,;\t|]++)\n)?\s*+(.++)\s*+")


def extract_table(
    text: str, selection: Selection, hints: Hints, bounds: Bounds, delimiter: str | None = None
) -> Extract:
    """`delimiter` is given where the format has settled it."""
    text, cut = _down_to(text, hints.last_line)
    if (one_row := _values_in_one_row(text, selection, hints, bounds)) is not None:
        return one_row
    # Twice the bound, since a file may have an empty line after each row.
    least_rows = text.count("\n") // 2 - HEAD_ROWS
    bounds.check_numbers(least_rows)
    first_line = 1 if isinstance(hints.header, bool | None) else hints.header
    text = text[_start_of_line(text, first_line) :]
    if first_line > 1 and not text.strip():
        raise InvalidRequestError(f"The file ends before line {first_line:,}.", "header")
    layout = find_layout(text, first_line, selection, hints.decimal, bounds, delimiter)
    header = HeaderSearch(layout, selection).find(hints.header)
    names = header.names + [""] * (layout.width - len(header.names))
    data = [row for row in layout.full if row.line > header.end]
    heads = [[row.cell(at) for row in data] for at in range(layout.width)]
    chosen = selection.places(names, lambda: holding_values(heads, selection.reader))
    bounds.check_numbers(least_rows * len(chosen))

    body = _Body(layout, header, chosen, selection.reader, keeps_foot=hints.last_line is not None)
    start = max(header.end + 1, first_line)
    body.read(text[_start_of_line(text, start - first_line + 1) :], start)
    columns, places = body.columns(), body.places()
    notes = [*header.notes, *body.notes]
    if not selection.names and not selection.every_column and layout.width > 1:
        notes.append(f"Column {chosen[0] + 1} was read, since no other holds such values.")
    return Extract(
        "csv",
        "line",
        [names[at] for at in chosen],
        [columns[at] for at in chosen],
        places,
        layout.delimiter,
        header.row.line if header.row and header.names else None,
        [columns[at] for at in body.labels],
        skipped_lines=start - 1 - bool(header.names) + body.skipped + cut,
        notes=notes,
    )


def _start_of_line(text: str, line: int) -> int:
    if line <= 1:
        return 0
    end = next(islice(re.finditer("\n", text), line - 2, None), None)
    return len(text) if end is None else end.end()


def _down_to(text: str, last_line: int | None) -> tuple[str, int]:
    """The text without the lines past `last_line`, and how many those are."""
    if last_line is None:
        return text, 0
    end = _start_of_line(text, last_line + 1)
    return text[:end], text.count("\n", end) + (end < len(text) and not text.endswith("\n"))


def _values_in_one_row(
    text: str, selection: Selection, hints: Hints, bounds: Bounds
) -> Extract | None:
    """One row is too few to be a table, so its cells are the values. The first may name them."""
    found = _ONE_ROW.fullmatch(text)
    if found is None or len(selection.wanted) > 1 or isinstance(hints.header, int):
        return None
    title, line = (found[1] or "").strip(), found[2].strip()
    marks = ["\t", ";", "|", ", ", " ", *([] if hints.decimal == "comma" else [","])]
    mark = next((each for each in marks if each in line), None)
    if mark is None or selection.reader.is_value(title) or (mark == "," and line.count(",") < 2):
        return None
    bounds.check_numbers(line.count(mark) // 2)
    whole = pa.array([line.rstrip(mark)])
    split = pc.utf8_split_whitespace(whole) if mark == " " else pc.split_pattern(whole, mark)
    cells, places = pc.utf8_trim(split.flatten(), ' \t"'), np.arange(1, len(split[0]) + 1)
    first = cells[0].as_py()
    if not selection.reader.is_value(first) and not NEARLY_A_VALUE.search(first):
        title, cells, places = first, cells[1:], places[1:]
    if sum(map(selection.reader.is_value, cells[:HEAD_ROWS].to_pylist())) < 2:
        return None
    selection.places([title], lambda: [0])
    note = "The file has one row, so each of its cells was read as a value."
    return Extract("csv", "item", [title], [cells], places, mark[0], notes=[note])


@dataclass
class _Block:
    columns: dict[int, pa.Array]
    lines: Integers


class _Body:
    """The rows under the header. Arrow reads a long regular stretch, and Python all else."""

    def __init__(
        self,
        layout: Layout,
        header: Header,
        chosen: list[int],
        reader: CellReader,
        *,
        keeps_foot: bool,
    ) -> None:
        self.delimiter, self.header = layout.delimiter, header
        self.chosen, self.reader = chosen, reader
        self.width, self.keeps_foot = len(header.names) or layout.width, keeps_foot
        data = [row for row in layout.full if row.line > header.end][:1]
        self.labels = [
            at
            for at in range(min(_LABEL_COLUMNS, self.width))
            if at not in chosen or (len(chosen) > 1 and self._holds_words(data, at))
        ]
        self.kept = sorted({0, *chosen, *self.labels})
        self.blocks: list[_Block] = []
        self.skipped = 0
        self.notes: list[str] = []

    def _holds_words(self, data: list[Row], at: int) -> bool:
        return any(row.cell(at) and not self.reader.is_value(row.cell(at)) for row in data)

    def columns(self) -> dict[int, pa.Array]:
        return {
            at: pa.concat_arrays([each.columns[at] for each in self.blocks]) for at in self.kept
        }

    def places(self) -> Integers:
        return np.concatenate([block.lines for block in self.blocks])

    def read(self, text: str, line: int) -> None:
        foot = len(text)
        for _ in range(_FOOT_LINES):
            foot = max(0, text.rfind("\n", 0, foot))
        if foot and (count := self._read_regular(text[: foot + 1].encode(errors="replace"), line)):
            text, line = text[foot + 1 :], line + count
        found = rows(text, self.delimiter, line)
        held = list(islice(found, _ROWS_AT_ONCE))
        while more := list(islice(found, _ROWS_AT_ONCE)):
            self._add(held[:-_FOOT_LINES])
            held = held[-_FOOT_LINES:] + more
        self._add(held if self.keeps_foot else self._without_footnotes(held))

    def _add(self, found: list[Row]) -> None:
        data = [row for row in found if self._is_data(row)]
        self.skipped += len(found) - len(data)
        columns = {at: pa.array([row.cell(at) for row in data], pa.string()) for at in self.kept}
        self.blocks.append(_Block(columns, np.array([row.line for row in data], np.int64)))

    def _read_regular(self, content: bytes, line: int) -> int:
        """Read lines that are each a whole row, and count them. If any is not, read none."""
        names = [str(at) for at in range(self.width)]
        try:
            table = csv.read_csv(
                pa.py_buffer(content),
                csv.ReadOptions(use_threads=False, column_names=names),
                csv.ParseOptions(
                    delimiter=self.delimiter or NO_DELIMITER, ignore_empty_lines=False
                ),
                csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(names, pa.string()),
                    include_columns=[names[at] for at in self.kept],
                ),
            )
        except (pa.ArrowInvalid, ValueError):
            return 0
        has_cells_of_many_lines = b'"' in content and len(table) != content.count(b"\n")
        if has_cells_of_many_lines or self._is_read_otherwise(content):
            return 0
        columns = {at: table[names[at]].combine_chunks() for at in self.kept}
        if not content.isascii() or b" " in content or b"\t" in content:
            columns = {at: pc.utf8_trim_whitespace(column) for at, column in columns.items()}
        is_data = self._regular_data(content, columns[0])
        if not is_data.all():
            columns = {at: column.filter(is_data) for at, column in columns.items()}
        self.skipped += int(np.count_nonzero(~is_data))
        self.blocks.append(_Block(columns, line + np.flatnonzero(is_data)))
        return len(table)

    def _is_read_otherwise(self, content: bytes) -> bool:
        """Arrow does not skip the blanks before a quote, or take several for one delimiter."""
        if self.delimiter == " ":
            return content[:1] == b" " or any(x in content for x in (b"  ", b"\t", b"\n ", b" \n"))
        return b'"' in content and (
            f'{self.delimiter} "'.encode() in content
            or re.search(rb'(?m)^ +"', content) is not None
        )

    def _regular_data(self, content: bytes, first: pa.Array) -> Flags:
        """Which rows are data. Only one with an unusual first cell needs a closer look."""
        repeated = self.header.row.cells[:1] if self.header.row else []
        unusual = flags(pc.equal(first, ""))
        for name in repeated:
            unusual |= flags(pc.equal(first, name))
        for mark in (*COMMENT_MARKS, "---", "===", "___", "***"):
            if mark[0].encode() in content:
                unusual |= flags(pc.starts_with(first, mark))
        is_data = np.ones(len(first), bool)
        if unusual.any():
            starts = np.append(0, np.flatnonzero(np.frombuffer(content, np.uint8) == 10) + 1)
            places = np.flatnonzero(unusual)
            lines = b"".join(content[starts[at] : starts[at + 1]] for at in places)
            found = rows(lines.decode(), self.delimiter)
            is_data[places] = [bool(row.cells) and not self._is_aside(row) for row in found]
        return is_data

    def _is_data(self, row: Row) -> bool:
        if not row.cells or self._is_aside(row):
            return False
        if len(row.cells) != self.width:
            self._check_width(row)
        return True

    def _is_aside(self, row: Row) -> bool:
        """A comment, or the header again."""
        if row.is_comment:
            cells = [row.cell(at) for at in self.chosen]
            is_whole = len(row.cells) == self.width or (
                len(row.cells) > self.width and self.delimiter != " "
            )
            is_marked = self.delimiter == " " and row.cells[0] in COMMENT_MARKS
            return is_marked or not (is_whole and any(map(self._is_value_or_error, cells)))
        is_repeat = self.header.row is not None and row.cells == self.header.row.cells
        return is_repeat and not all(map(self.reader.is_value, row.cells))

    def _is_value_or_error(self, cell: str) -> bool:
        """A spreadsheet's errors, such as #N/A or #DIV/0!, only look like comments."""
        is_error = cell.startswith("#") and (self.reader.is_missing(cell) or cell[-1] in "!?")
        return is_error or self.reader.is_value(cell)

    def _check_width(self, row: Row) -> None:
        """With a cell too many or too few, the one that is read may be another column's."""
        is_short = any(0 < at < len(row.cells) < self.width for at in self.chosen) and any(
            self.header.names[len(row.cells) :] or "-"
        )
        if any(row.cells[self.width :]) or is_short:
            raise InvalidRequestError(
                f"Line {row.line:,} has {len(row.cells):,} cells where {self.width:,} are "
                "expected. Quote any cell that holds the delimiter, and keep empty cells in place. "
                f"If the data ends above it, give last_line={row.line - 1}."
            )

    def _without_footnotes(self, last: list[Row]) -> list[Row]:
        """Leave out sources and notes: the lines of prose that end the file."""
        end = len(last)
        while end > 2 and (not last[end - 1].cells or self._is_prose(last[end - 1])):
            end -= 1
        # In a single column, only an empty line sets a note apart from a faulty value.
        while self.width == 1 and end < len(last) and last[end].cells:
            end += 1
        notes = [row for row in last[end:] if row.cells and not row.is_comment]
        if notes:
            self.notes.append(
                f"The lines from {notes[0].line:,} on, {quoted(notes[0].text.strip())}, were "
                "skipped as footnotes. Give last_line= to say where the data ends."
            )
        self.skipped += len(last) - end
        return last[:end]

    def _is_prose(self, row: Row) -> bool:
        if row.is_comment:
            return self._is_aside(row)
        first = row.cells[0]
        if self.reader.is_value(first) or self.reader.is_missing(first):
            return False
        if isinstance(self.reader, Labels) and 0 in self.chosen and " " not in first:
            return False
        is_sentence = re.search(r":(\s|$)|^\W?\d?\W?\s?[^\W\d]+,?( \S+){3}", row.text.strip()[:200])
        if not any(row.cells[1:]):
            return bool(is_sentence) or not (len(self.chosen) > 1 or NEARLY_A_VALUE.search(first))
        numbers = sum(numerals.number(cell) is not None for cell in row.cells[:100])
        return len(row.cells) != self.width and bool(is_sentence) and 3 * numbers <= len(row.cells)
