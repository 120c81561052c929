"""Which column is meant, and what a reader found on the way to it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from app.engine.core.errors import InvalidRequestError
from app.engine.core.names import quoted, suggestion
from app.files.reading.decoding import name_key

_MOST_NAMES_LISTED = 12


@dataclass
class Column:
    format: Literal["csv", "ndjson", "json"]
    name: str | None
    # What the places of the cells count: "line" or "item".
    unit: str
    delimiter: str | None = None
    cells: Iterator[tuple[int, str]] = field(default_factory=lambda: iter(()))
    # These two grow as `cells` is read.
    skipped_lines: int = 0
    notes: list[str] = field(default_factory=list)


def matches(names: Sequence[str], wanted: str) -> list[int]:
    """Where a name is, as it is spelled; failing that, in any case and spacing."""
    exact = [place for place, name in enumerate(names) if name == wanted]
    key = name_key(wanted)
    return exact or [place for place, name in enumerate(names) if key and name_key(name) == key]


def place_from_one(wanted: str, width: int) -> int | None:
    is_small_number = wanted.isdecimal() and len(wanted) < 10
    return int(wanted) - 1 if is_small_number and 1 <= int(wanted) <= width else None


def choose(names: Sequence[str], wanted: str | None, candidates: Sequence[int]) -> int:
    """A column's index. `candidates` are those that hold values; a column with no name has ""."""
    if wanted is None:
        if len(candidates) == 1:
            return candidates[0]
        if not candidates:
            raise InvalidRequestError(
                "No column of the file holds values of this distribution. Send one value a row."
            )
        raise InvalidRequestError(
            f"Several columns hold values: {_listed(names, candidates)}. Name one in 'column'.",
            "column",
        )
    found = matches(names, wanted)
    if len(found) > 1:
        places = " and ".join(str(place + 1) for place in found[:_MOST_NAMES_LISTED])
        raise InvalidRequestError(
            f"Columns {places} are all called {quoted(wanted)}. Give 'column' as a place.", "column"
        )
    place = found[0] if found else place_from_one(wanted, len(names))
    if place is not None:
        return place
    if not any(names):
        cure = "The file has no header: leave 'column' out, or give a place from 1."
    else:
        cure = f"The columns are {_listed(names, range(len(names)))}."
    near = suggestion(wanted, [name[:100] for name in names[:1000] if name])
    raise InvalidRequestError(f"There is no column {quoted(wanted)}.{near} {cure}", "column")


def _listed(names: Sequence[str], places: Sequence[int]) -> str:
    shown = [quoted(names[at]) if names[at] else str(at + 1) for at in places[:_MOST_NAMES_LISTED]]
    return ", ".join(shown) + (", ..." if len(places) > _MOST_NAMES_LISTED else "")
