"""From a file to the values of its columns: extract their cells, and read them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import BaseModel

from app.engine.core.arrays import Array, Flags, Integers
from app.engine.core.distribution import Distribution
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import fact
from app.engine.core.names import quoted
from app.files.reading import summary_rows, workbook
from app.files.reading.cells import CellReader, Column, Labels, Numbers, Texts, is_numeric
from app.files.reading.columnar import columnar_format, columnar_size, extract_columnar
from app.files.reading.columns import Extract, Format, Selection, Wanted
from app.files.reading.decoding import decode
from app.files.reading.missing_codes import note_missing_codes
from app.files.reading.options import Bounds, Hints
from app.files.reading.records import extract_json, is_json
from app.files.reading.table import extract_table
from app.files.reading.unpacking import Unpacked

# The share of a column's cells that must be numbers, for the rest to be faults and not words.
_NUMBERS_AT_LEAST = 0.8


class FileFacts(BaseModel):
    """How a file was read."""

    format: Format = fact("What the file was found to be.", "csv")
    encoding: str = fact("The text encoding; `binary` for a format that has none.", "utf-8")
    delimiter: str | None = fact("A text table's separator; null for one column.", ";")
    decimal: str | None = fact("The decimal mark; null unless numbers were read from text.", ",")
    column: str | None = fact("The column's name as the file has it; null with no header.", "wait")
    skipped_cells: int = fact("Cells of the column that were empty or marked as missing.", 2)
    skipped_lines: int = fact("Titles, comments, empty rows and totals that were passed over.", 1)
    packaging: list[str] = fact("What the file came in, from the outside in.", ["gzip"])
    sheet: str | None = fact("The sheet of a workbook, or the file of an archive.", None)
    header_line: int | None = fact("The line of a table's header; null if it has none.", 1)
    first_line: int | None = fact("The line, row or item of the first value.", 2)
    last_line: int | None = fact("The line, row or item of the last value.", 503)


@dataclass(frozen=True)
class FileTable:
    """Some columns of a file, with their rows in step."""

    columns: list[Column]
    facts: FileFacts
    notes: list[str]
    unit: str
    places: Integers

    def place_of(self, row: int) -> str:
        return f"{self.unit} {self.places[row]:,}"


@dataclass(frozen=True)
class Data:
    values: Array
    facts: FileFacts
    notes: list[str]


def memory_to_read(file: Unpacked, bounds: Bounds, bytes_a_row: int) -> int:
    """About the most that reading takes, with `bytes_a_row` for what is then done with the rows."""
    content = file.content
    if workbook.is_workbook(content):
        size = workbook.unpacked_size(content)
        size, rows = 3 * size, size // 50
    elif kind := columnar_format(content):
        size, rows = columnar_size(content, kind)
    elif content[:100].lstrip(b"\xef\xbb\xbf \r\n")[:1] in (b"[", b"{"):
        size, rows = 12 * len(content), content.count(b",") + content.count(b"\n")
    else:
        size, rows = 5 * len(content), content.count(b"\n") or len(content) // 8
    return min(size, 5 * bounds.unpacked_bytes) + min(rows, bounds.numbers) * (40 + bytes_a_row)


def read_column(file: Unpacked, dist: Distribution, hints: Hints, bounds: Bounds) -> Data:
    """The values, as the distribution gives them: doubles, integers, or indices of its labels."""
    missing = hints.missing_marks()
    reader: CellReader = Numbers(hints.decimal, missing, whole=dist.dtype is np.int64)
    if dist.labels:
        reader = Labels(dist.labels, missing)
    selection = Selection([Wanted((hints.column or "").strip() or None, reader)])
    table = read_table(file, selection, hints, bounds, list(map(str, dist.labels or ())))
    (column,) = table.columns
    values = column.values[column.present]
    if len(values) < 2:
        raise InvalidRequestError(
            f"A test needs at least 2 values, and the column has {len(values)}. Put one value "
            "in each row."
        )
    return Data(values, table.facts, table.notes)


def read_table(
    file: Unpacked, selection: Selection, hints: Hints, bounds: Bounds, labels: Sequence[str] = ()
) -> FileTable:
    """`labels` are words that the file should hold. They help to tell its code page."""
    encoding, sheet = "binary", file.member
    if workbook.is_workbook(file.content):
        name = None if file.member else hints.sheet
        found = workbook.read_sheet(file.content, name, selection.names, bounds)
        extract = extract_table(found.text, selection, hints, bounds, workbook.DELIMITER)
        extract.format, extract.delimiter, sheet = "excel", None, found.name
        extract.has_decimal_point, extract.notes = found.has_fractions, found.notes + extract.notes
    elif kind := columnar_format(file.content):
        extract = _limited(extract_columnar(file.content, kind, selection, bounds), hints)
    else:
        text, encoding = decode(file.content, hints.encoding, [*selection.names, *labels])
        if is_json(text):
            extract = _limited(extract_json(text, selection, bounds), hints)
        else:
            extract = extract_table(text, selection, hints, bounds)
    if hints.sheet is not None and sheet is None and not {"zip", "tar"} & set(file.packaging):
        raise InvalidRequestError("The file has no sheets. Leave 'sheet' out.", "sheet")
    columns, places = _read_cells(extract, selection, hints)
    bounds.check_numbers(sum(int(column.present.sum()) for column in columns))
    main = columns[0]
    used = places[np.logical_or.reduce([column.present for column in columns])]
    facts = FileFacts(
        format=extract.format,
        encoding=encoding,
        delimiter=extract.delimiter,
        decimal=next((each.decimal for each in columns if each.decimal), None),
        column=None if selection.every_column else main.name or None,
        skipped_cells=sum(
            int(np.count_nonzero(~each.present))
            for each in (columns if selection.every_column else [main])
        ),
        skipped_lines=extract.skipped_lines,
        packaging=file.packaging,
        sheet=sheet,
        header_line=extract.header_line,
        first_line=int(used[0]) if len(used) else None,
        last_line=int(used[-1]) if len(used) else None,
    )
    notes = []
    for column in columns:
        prefix = f"In {quoted(column.name)}: " if len(columns) > 1 and column.name else ""
        notes += [prefix + note for note in column.notes]
    return FileTable(columns, facts, [*notes, *extract.notes, *file.notes], extract.unit, places)


def _limited(extract: Extract, hints: Hints) -> Extract:
    """Apply the options for lines to a format that has only rows."""
    if not isinstance(hints.header, bool | None):
        raise InvalidRequestError(
            f"A {extract.format} file has no line of names. Leave 'header' out.", "header"
        )
    if hints.last_line is not None:
        extract.skipped_lines = max(0, len(extract.places) - hints.last_line)
        extract.columns = [column[: hints.last_line] for column in extract.columns]
        extract.places = extract.places[: hints.last_line]
    return extract


def _read_cells(
    extract: Extract, selection: Selection, hints: Hints
) -> tuple[list[Column], Integers]:
    """The columns and their rows' places, without any rows of totals."""
    readers = [each.reader for each in selection.wanted]
    if selection.every_column:
        readers = [_reader_for(cells, hints) for cells in extract.columns]
    for reader in readers:
        if isinstance(reader, Numbers):
            reader.doubts_points |= extract.delimiter == ";"
            if extract.has_decimal_point:
                reader.settle_decimal_point()

    def read(kept: Flags) -> list[Column]:
        places = extract.places[kept]
        return [
            reader.read(
                cells if len(places) == len(cells) else cells.filter(kept),
                lambda row: f"{extract.unit} {places[row]:,}",
            )
            for reader, cells in zip(readers, extract.columns, strict=True)
        ]

    kept = np.ones(len(extract.places), bool)
    if extract.unit != "line" or not len(kept):
        columns = read(kept)
    else:
        suspects = summary_rows.suspects(extract, ends_at_last_line=hints.last_line is not None)
        others = suspects.others(len(kept))
        columns = read(others)
        numeric = [at for at, reader in enumerate(readers) if isinstance(reader, Numbers)]
        at = numeric[-1] if selection.every_column and numeric else 0
        evidence = columns[at] if at in numeric and hints.last_line is None else None
        skipped, notes = summary_rows.summaries(extract, suspects, extract.columns[at], evidence)
        kept[skipped] = False
        extract.skipped_lines += len(skipped)
        extract.notes += notes
        if not np.array_equal(kept, others):
            columns = read(kept)
    places = extract.places[kept]
    for column, name, reader in zip(columns, extract.names, readers, strict=True):
        column.name = name
        if isinstance(reader, Numbers) and hints.missing is None:
            note_missing_codes(column, lambda row: f"{extract.unit} {places[row]:,}")
    return columns, places


def _reader_for(cells: pa.Array, hints: Hints) -> CellReader:
    """Whether a column that nobody has described holds numbers or words."""
    missing = hints.missing_marks()
    numbers = Numbers(hints.decimal, missing)
    if is_numeric(cells):
        return numbers
    filled = cells.filter(pc.not_equal(cells, ""))
    spread = filled.take(np.arange(0, len(filled), len(filled) // 500 + 1)).to_pylist()
    written = [cell for cell in spread if not numbers.is_missing(cell)]
    # Postal codes and the like keep their leading zeros.
    is_code = any(len(cell) > 1 and cell[0] == "0" and cell.isdecimal() for cell in written)
    count = sum(map(numbers.is_value, written))
    return numbers if count >= _NUMBERS_AT_LEAST * len(written) and not is_code else Texts(missing)
