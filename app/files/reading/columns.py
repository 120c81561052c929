"""Which columns are meant, and what a reader found on the way to them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
import pyarrow as pa

from app.engine.core.arrays import Integers
from app.engine.core.errors import InvalidRequestError
from app.engine.core.names import quoted, suggestion
from app.files.reading.cells import CellReader, as_text
from app.files.reading.decoding import name_key
from app.files.reading.options import Bounds

Format: TypeAlias = Literal["csv", "ndjson", "json", "excel", "parquet", "arrow", "npy"]

HEAD_ROWS = 200
_MOST_NAMES_LISTED = 12


@dataclass(frozen=True)
class Wanted:
    """A column to read. With no name, it is the only one that holds such values."""

    name: str | None
    reader: CellReader
    # The option that names it.
    option: str = "column"


@dataclass(frozen=True)
class Selection:
    """The columns to read. The first one's reader also tells a table's rows from its titles."""

    wanted: Sequence[Wanted]
    every_column: bool = False

    @property
    def reader(self) -> CellReader:
        return self.wanted[0].reader

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.wanted if each.name is not None]

    def places(self, names: Sequence[str], candidates: Callable[[], Sequence[int]]) -> list[int]:
        """Where the columns are. `candidates` gives those that an unnamed one may be."""
        if self.every_column:
            return list(range(len(names)))
        main, *others = self.wanted
        found = [_choose(names, each, ()) for each in others]
        free = [] if main.name is not None else [at for at in candidates() if at not in found]
        found.insert(0, _choose(names, main, free))
        if len(set(found)) < len(found):
            raise InvalidRequestError(
                "One column is named twice. Give each option its own.", others[-1].option
            )
        return found


@dataclass
class Extract:
    """The chosen columns of a file, cell by cell."""

    format: Format
    # What the places of the rows count: "line", "row" or "item".
    unit: str
    # "" for a column that has none.
    names: list[str]
    columns: list[pa.Array]
    places: Integers
    delimiter: str | None = None
    header_line: int | None = None
    # The cells at the left of a text table, where a row of totals has its label.
    row_labels: list[pa.Array] = field(default_factory=list)
    # Whether the format's own numbers have settled the decimal mark.
    has_decimal_point: bool = False
    skipped_lines: int = 0
    notes: list[str] = field(default_factory=list)

    def place_of(self, row: int) -> str:
        return f"{self.unit} {self.places[row]:,}"


def extract_named(
    kind: Format,
    names: list[str],
    head_of: Callable[[int], pa.Array],
    column_of: Callable[[int], pa.Array],
    selection: Selection,
    bounds: Bounds,
) -> Extract:
    """From a format that has columns of its own, and so no header or totals to find."""
    bounds.check_columns(len(names))

    def candidates() -> list[int]:
        heads = (as_text(head_of(at)).to_pylist() for at in range(len(names)))
        return holding_values(list(heads), selection.reader)

    places = selection.places(names, candidates)
    columns: list[pa.Array] = []
    for at in places:
        columns.append(column_of(at))
        bounds.check_numbers(len(columns[-1]) * len(places))
    if len({len(column) for column in columns}) > 1:
        raise InvalidRequestError("The columns are of different lengths. Give each a value a row.")
    unit = "item" if kind in ("json", "ndjson") else "row"
    rows = np.arange(1, len(columns[0]) + 1)
    return Extract(kind, unit, [names[at] for at in places], columns, rows)


def holding_values(heads: Sequence[Sequence[str]], reader: CellReader) -> list[int]:
    """The columns that may be meant: those with any value, unless they only number the rows."""
    found = []
    for at, head in enumerate(heads):
        cells = [cell for cell in head if reader.is_value(cell)]
        counts = ([str(start + step) for step in range(len(cells))] for start in (0, 1))
        if cells and not (len(heads) > 1 and len(cells) >= 3 and cells in counts):
            found.append(at)
    return found


def matches(names: Sequence[str], wanted: str) -> list[int]:
    """Where a name is, as it is spelled; failing that, in any case and spacing."""
    exact = [place for place, name in enumerate(names) if name == wanted]
    key = name_key(wanted)
    return exact or [place for place, name in enumerate(names) if key and name_key(name) == key]


def place_from_one(wanted: str, width: int) -> int | None:
    is_small_number = wanted.isdecimal() and len(wanted) < 10
    return int(wanted) - 1 if is_small_number and 1 <= int(wanted) <= width else None


def _choose(names: Sequence[str], wanted: Wanted, candidates: Sequence[int]) -> int:
    name, option = wanted.name, wanted.option
    if name is None:
        if len(candidates) == 1:
            return candidates[0]
        if not candidates:
            raise InvalidRequestError(
                f"No column of the file holds {wanted.reader.holds}. Send one value a row."
            )
        raise InvalidRequestError(
            f"Several columns hold values: {listed(names, candidates)}. Name one in 'column'.",
            option,
        )
    found = matches(names, name)
    if len(found) > 1:
        places = " and ".join(str(place + 1) for place in found[:_MOST_NAMES_LISTED])
        raise InvalidRequestError(
            f"Columns {places} are all called {quoted(name)}. Give {option!r} as a place.", option
        )
    place = found[0] if found else place_from_one(name, len(names))
    if place is not None:
        return place
    if not any(names):
        cure = f"The file has no header: leave {option!r} out, or give a place from 1."
    else:
        cure = f"The columns are {listed(names)}."
    near = suggestion(name, [each[:100] for each in names[:1000] if each])
    raise InvalidRequestError(f"There is no column {quoted(name)}.{near} {cure}", option)


def listed(names: Sequence[str], places: Sequence[int] | None = None) -> str:
    """Some names for a message. One that is empty is given as its place."""
    places = range(len(names)) if places is None else places
    shown = [quoted(names[at]) if names[at] else str(at + 1) for at in places[:_MOST_NAMES_LISTED]]
    return ", ".join(shown) + (", ..." if len(places) > _MOST_NAMES_LISTED else "")
