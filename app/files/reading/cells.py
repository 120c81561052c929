"""From the cells of one column to numbers, flags or labels.

A column is an Arrow array: of trimmed text, or of the numbers that a binary format holds.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.engine.core.arrays import LARGEST_INTEGER, LARGEST_SAFE_INTEGER, Array, Doubles, Flags
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Label
from app.engine.core.errors import InvalidRequestError
from app.engine.core.names import quoted
from app.files.reading import numerals
from app.files.reading.decoding import name_key

# Says where a row is, as in "line 7".
PlaceOf: TypeAlias = Callable[[int], str]

_MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "nan", "null", "none", "nil", "missing", "#n/a", "#nv", "<na>", "\\n"]
) | frozenset(["-", "--", "\u2013", "\u2014", ".", "..", "?"])
# Among words, "None" and "Nil" are answers.
_MISSING_TEXT = frozenset(["", "na", "n/a", "nan", "null", "#n/a", "<na>", "\\n"])
_FLAGS = dict.fromkeys(["1", "1.0", "1,0", "true", "t", "yes", "y", "censored"], 1) | dict.fromkeys(
    ["0", "0.0", "0,0", "false", "f", "no", "n", "uncensored"], 0
)
_CELLS_THAT_SETTLE = 200
_INFINITIES = ["inf", "+inf", "-inf", "infinity", "+infinity", "-infinity"]


@dataclass
class Column:
    """A value for each row. Where `present` is false it means nothing."""

    values: Array
    present: Flags
    name: str = ""
    decimal: str | None = None
    # For text, what the values are indices into.
    labels: list[str] | None = None
    notes: list[str] = field(default_factory=list)


def is_numeric(cells: pa.Array) -> bool:
    return bool(pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type))


def as_text(cells: pa.Array) -> pa.Array:
    return cells if pa.types.is_string(cells.type) else cells.cast(pa.string()).fill_null("")


def flags(found: pa.Array) -> Flags:
    return np.asarray(found.to_numpy(zero_copy_only=False))


def matching(cells: pa.Array, pattern: str) -> Flags:
    return flags(pc.match_substring_regex(cells, pattern))


class CellReader(ABC):
    # What a column of its values holds, for messages.
    holds = "values of this distribution"
    _usual_missing = _MISSING

    def __init__(self, missing: Sequence[str] = ()) -> None:
        self._missing = self._usual_missing | {mark.lower() for mark in missing}

    @abstractmethod
    def is_value(self, cell: str) -> bool: ...

    def is_missing(self, cell: str) -> bool:
        return cell.lower() in self._missing

    @abstractmethod
    def read(self, cells: pa.Array, place_of: PlaceOf) -> Column: ...

    def _distinct(self, cells: pa.Array) -> tuple[list[str], Array]:
        """The different texts of a column, and each row's index into them."""
        encoded = as_text(cells).dictionary_encode()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int64)


class Numbers(CellReader):
    """Reads a column with the one decimal mark that suits all of its cells."""

    holds = "numbers"

    def __init__(
        self,
        decimal: str | None = None,
        missing: Sequence[str] = (),
        *,
        whole: bool = False,
        open_ended: bool = False,
    ) -> None:
        """`whole` asks for integers. With `open_ended`, an infinity is read as no value."""
        super().__init__([*missing, *(_INFINITIES if open_ended else ())])
        self._whole, self._open_ended = whole, open_ended
        self.marks = numerals.MARKS[decimal] if decimal else ".,"
        self._why_one_mark = f"'decimal' is {decimal!r}"
        # In a file with semicolons, "1.234" is as likely a thousand as a fraction.
        self.doubts_points = whole
        self._codes = [numerals.number(mark, self.marks) for mark in missing]

    def settle_decimal_point(self) -> None:
        self.marks, self._why_one_mark = ".", "this format's own numbers have a point"

    def is_value(self, cell: str) -> bool:
        return any(numerals.numeral(cell, mark) for mark in self.marks)

    def read(self, cells: pa.Array, place_of: PlaceOf) -> Column:
        column = self._read_typed(cells) if is_numeric(cells) else self._read_text(cells, place_of)
        infinite = np.isinf(column.values) & column.present
        if infinite.any() and not self._open_ended:
            row = int(infinite.argmax())
            raise InvalidRequestError(
                f"{quoted(str(cells[row].as_py()))} ({place_of(row)}) is past the range of a "
                "double. Correct it."
            )
        column.present &= ~infinite
        for code in self._codes:
            column.present &= column.values != code
        return column

    def _read_typed(self, cells: pa.Array) -> Column:
        values = cells.fill_null(0).to_numpy(zero_copy_only=False)
        present = flags(cells.is_valid()) & ~np.isnan(values)
        if self._whole and values.dtype.kind in "iu" and values.max(initial=0) <= LARGEST_INTEGER:
            return Column(values.astype(np.int64), present)
        values = np.where(present, values.astype(np.float64), 0.0)
        return Column(_as_integers(values, None) if self._whole else values, present)

    def _read_text(self, cells: pa.Array, place_of: PlaceOf) -> Column:
        present = np.ones(len(cells), bool)
        notes: list[str] = []
        mark, values, written = self._as_programs_write(cells)
        if values is None:
            present = ~flags(pc.is_in(pc.utf8_lower(cells), pa.array(self._missing, pa.string())))
            if not present.all():
                cells = pc.if_else(present, cells, "0")
                mark, values, written = self._as_programs_write(cells)
        if values is None:
            written = self._tidied(cells)
            mark, notes = self._decimal_mark(cells, written, place_of)
            for old, new in ((" ", ""), (numerals.OTHER_MARK[mark], ""), (mark, ".")):
                written = pc.replace_substring(written, old, new)
            written = pc.ascii_ltrim(written, "+")
            values = written.cast(pa.float64()).to_numpy()
        values = _as_integers(values, written) if self._whole else values
        return Column(values, present, decimal=mark, notes=notes)

    def _as_programs_write(self, cells: pa.Array) -> tuple[str, Doubles | None, pa.Array]:
        """The quick way, for plain numbers whose marks can't be separators of thousands.

        Gives the mark, the values or None, and the cells with decimal points.
        """
        head = cells[:_CELLS_THAT_SETTLE].to_pylist()
        marks = [mark for mark in self.marks if all(numerals.numeral(x, mark) for x in head)]
        mark = marks[0] if marks else "."
        # Where the first cells suit both marks, the column must have neither.
        barred = "." if mark == "," or len(marks) > 1 else None
        if not marks or (barred and pc.any(pc.match_substring(cells, barred)).as_py()):
            return mark, None, cells
        written = cells if mark == "." else pc.replace_substring(cells, ",", ".")
        with suppress(pa.ArrowInvalid):
            values: Doubles = written.cast(pa.float64()).to_numpy()
            if np.isfinite(values).all():
                return mark, values, written
        return mark, None, cells

    def _tidied(self, cells: pa.Array) -> pa.Array:
        odd = matching(cells, "[^0-9.,eE+ -]")
        if not odd.any():
            return cells
        tidied = cells.filter(odd).to_pylist()
        for at, cell in enumerate(tidied):
            checkpoint()
            tidied[at] = numerals.plain(cell)
            if numerals.number(cell) is None:
                break
        return pc.replace_with_mask(cells, pa.array(odd), pa.array(tidied, pa.string()))

    def _decimal_mark(
        self, cells: pa.Array, tidied: pa.Array, place_of: PlaceOf
    ) -> tuple[str, list[str]]:
        def shown(row: int) -> str:
            return quoted(cells[row].as_py())

        # For each mark, the first row that it can't read.
        stops = {}
        for mark in self.marks:
            is_valid = matching(tidied, numerals.PATTERNS[mark])
            stops[mark] = len(cells) if is_valid.all() else int(is_valid.argmin())
        mark = max(stops, key=stops.__getitem__)
        row, other = stops[mark], min(stops.values())
        if row < len(cells):
            fault = (
                "is not a finite number. Correct it, empty the cell, or name it with missing= to "
                "have it skipped. If the data ends above it, say where with last_line="
            )
            if numerals.number(cells[row].as_py()) is not None:
                why = f"{place_of(other)} has {shown(other)}" if other < row else self._why_one_mark
                fault = f"has the other decimal mark: {why}. Use one throughout"
            raise InvalidRequestError(f"{shown(row)} ({place_of(row)}) {fault}.")
        if len(stops) == 1 or other < row or not (marked := matching(tidied, "[.,]")).any():
            return mark, []
        cell = shown(int(marked.argmax()))
        doubt = f"{cell} may be a fraction, or have a thousands separator"
        if "," in cell or self.doubts_points:
            raise InvalidRequestError(
                f"{doubt}, and no cell settles which. Give 'decimal': point or comma.", "decimal"
            )
        return mark, [f"{doubt}. It was read as a fraction; decimal=comma says otherwise."]


def _as_integers(numbers: Doubles, written: pa.Array | None) -> Array:
    """As int64 if every one is such an integer. If not, the tests count those that aren't."""
    if np.any((numbers != np.floor(numbers)) | (np.abs(numbers) > 2.0**63)):
        return numbers
    # A double has rounded these, so they are read again.
    long = np.flatnonzero(np.abs(numbers) > LARGEST_SAFE_INTEGER)
    exact = [int(number) for number in numbers[long]]
    if written is not None:
        exact = [int(Decimal(text)) for text in written.take(long).to_pylist()]
    if any(abs(integer) > LARGEST_INTEGER for integer in exact):
        return numbers
    integers = np.where(np.abs(numbers) > LARGEST_SAFE_INTEGER, 0, numbers).astype(np.int64)
    integers[long] = exact
    return integers


class Labels(CellReader):
    """Reads cells as indices into a distribution's labels; -1 for a cell that is none of them."""

    def __init__(self, labels: Sequence[Label], missing: Sequence[str] = ()) -> None:
        super().__init__(missing)
        self._exact = {str(label): code for code, label in enumerate(labels)}
        self._loose: dict[str, int] = {}
        for label, code in self._exact.items():
            key = _loose_key(label)
            self._loose[key] = -1 if key in self._loose else code

    def _code(self, cell: str) -> int:
        checkpoint()
        code = self._exact.get(cell)
        return self._loose.get(_loose_key(numerals.unwrapped(cell)), -1) if code is None else code

    def is_value(self, cell: str) -> bool:
        return self._code(cell) >= 0

    def is_missing(self, cell: str) -> bool:
        return super().is_missing(cell) and not self.is_value(cell)

    def read(self, cells: pa.Array, place_of: PlaceOf) -> Column:
        texts, rows = self._distinct(cells)
        codes = np.array([self._code(text) for text in texts], np.int64)[rows]
        column = Column(codes, ~np.array([self.is_missing(text) for text in texts], bool)[rows])
        for row in np.flatnonzero(column.present & (codes < 0))[:1]:
            column.notes.append(
                f"{quoted(texts[rows[row]])} ({place_of(row)}) is not one of the distribution's "
                "labels."
            )
        return column


def _loose_key(label: str) -> str:
    """Case and spacing don't matter, but a hyphen does: it may be a sign, or a grade's minus."""
    return "-".join(map(name_key, label.split("-")))


class YesOrNo(CellReader):
    """Reads 1 and 0, and the words for them."""

    def is_value(self, cell: str) -> bool:
        return cell.lower() in _FLAGS

    def read(self, cells: pa.Array, place_of: PlaceOf) -> Column:
        texts, rows = self._distinct(cells)
        codes = np.array([_FLAGS.get(text.lower(), -1) for text in texts], np.int64)[rows]
        present = ~np.array([self.is_missing(text) for text in texts], bool)[rows]
        for row in np.flatnonzero(present & (codes < 0))[:1]:
            raise InvalidRequestError(
                f"{quoted(texts[rows[row]])} ({place_of(row)}) is neither 1 nor 0. Write 1 or true "
                "for yes, and 0 or false for no."
            )
        return Column(codes, present)


class Texts(CellReader):
    """Reads any words, and finds their labels."""

    _usual_missing = _MISSING_TEXT

    def is_value(self, cell: str) -> bool:
        return not self.is_missing(cell)

    def read(self, cells: pa.Array, place_of: PlaceOf) -> Column:
        texts, rows = self._distinct(cells)
        present = np.array([self.is_value(text) for text in texts], bool)[rows]
        return Column(rows, present, labels=texts)
