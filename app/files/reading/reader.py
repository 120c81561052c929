"""From a file to the values of one of its columns."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import BaseModel

from app.engine.core.arrays import Array
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Distribution
from app.engine.core.errors import InvalidRequestError, LimitError
from app.engine.core.fields import fact
from app.files.reading.cells import Collector, Labels, Numbers
from app.files.reading.decoding import decode
from app.files.reading.records import is_json, json_column
from app.files.reading.table import table_column


class FileFacts(BaseModel):
    """How a file was read."""

    format: Literal["csv", "ndjson", "json"] = fact("What the file was found to be.", "csv")
    encoding: str = fact("The text encoding.", "utf-8")
    delimiter: str | None = fact("A table's separator; null for one column, or JSON.", ";")
    decimal: str | None = fact("The decimal mark; null for labels.", ",")
    column: str | None = fact("The column's name as the file has it; null with no header.", "wait")
    skipped_cells: int = fact("Cells of the column that were empty or marked as missing.", 2)
    skipped_lines: int = fact("Titles, comments, empty rows and totals that were passed over.", 1)


@dataclass(frozen=True)
class Hints:
    """What the user says of a file. Each is needed only where the file leaves it open."""

    column: str | None = None
    decimal: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Data:
    values: Array
    facts: FileFacts
    notes: list[str]


def read_column(body: bytes, dist: Distribution, hints: Hints, most: int) -> Data:
    """The values, as the distribution gives them: doubles, integers, or indices of its labels."""
    wanted = (hints.column or "").strip() or None
    text, encoding = decode(body, hints.encoding, [wanted or "", *map(str, dist.labels or ())])
    collector: Collector = (
        Labels(dist.labels) if dist.labels else Numbers(hints.decimal, whole=dist.dtype is np.int64)
    )
    if is_json(text):
        column = json_column(text, wanted, collector)
    else:
        column = table_column(text, wanted, hints.decimal, collector)
    for place, cell in column.cells:
        checkpoint()
        collector.add(cell, column.unit, place)
        if collector.count > most:
            raise LimitError(f"A diagnostic holds at most {most:,} numbers. Send fewer rows.")
    if collector.count < 2:
        raise InvalidRequestError(
            f"A test needs at least 2 values, and the column has {collector.count}. Put one value "
            "in each row."
        )
    values = collector.values(column.delimiter)
    facts = FileFacts(
        format=column.format,
        encoding=encoding,
        delimiter=column.delimiter,
        decimal=collector.decimal,
        # JSON's escapes can spell half of a surrogate pair, which no reply can hold.
        column=column.name and column.name.encode(errors="replace").decode(),
        skipped_cells=collector.skipped,
        skipped_lines=column.skipped_lines,
    )
    return Data(values, facts, [*column.notes, *collector.notes])
