"""From the cells of one column to numbers, or to a distribution's labels."""

import math
import re
from abc import ABC, abstractmethod
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from app.engine.core.arrays import LARGEST_INTEGER, LARGEST_SAFE_INTEGER, Array
from app.engine.core.distribution import Label
from app.engine.core.errors import InvalidRequestError
from app.engine.core.names import quoted
from app.files.reading.decoding import name_key

_MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "nan", "null", "none", "nil", "missing", "#n/a", "#nv", "<na>", "\\n"]
) | frozenset(["-", "--", "\u2013", "\u2014", ".", "?"])
_PLAIN_FORMS = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011\uff0d", "-")
    | dict.fromkeys("\u00a0\u202f\u2009\u2019'", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060")
    | {"\uff0e": ".", "\uff0c": ",", "\uff0b": "+", "D": "e", "d": "e", "E": "e"}
)
_MARKS = {"point": ".", "comma": ","}
_OTHER = {".": ",", ",": "."}
_NUMERALS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:[{other}]\d{{3}})+|(?: \d{{3}})+))(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:e[+-]?\d+)?"
    )
    for mark, other in _OTHER.items()
}
_USUAL = re.compile(r"-?\d+\.\d{4,}(?:e[+-]?\d+)?")
_LONGEST_NUMERAL = 1100


def _unwrapped(cell: str) -> str:
    """Without the marks by which spreadsheets keep a cell as text."""
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.removeprefix("'")


def _numeral(cell: str, mark: str) -> str | None:
    """The cell in Python's own notation, if it is a number with this decimal mark."""
    plain = _unwrapped(cell).translate(_PLAIN_FORMS).strip()
    if len(plain) > _LONGEST_NUMERAL or not _NUMERALS[mark].fullmatch(plain):
        return None
    return plain.replace(" ", "").replace(_OTHER[mark], "").replace(mark, ".")


class Collector(ABC):
    """Takes a column's cells, trimmed, one by one."""

    decimal: str | None = None

    def __init__(self) -> None:
        self.count = self.skipped = 0
        self.notes: list[str] = []

    @abstractmethod
    def is_value(self, cell: str) -> bool: ...

    def is_missing(self, cell: str) -> bool:
        return cell.lower() in _MISSING

    def add(self, cell: str, unit: str, place: int) -> None:
        """`unit` and `place` say where the cell is, as in "line 7"."""
        if self.is_missing(cell):
            self.skipped += 1
        else:
            self._keep(cell, unit, place)
            self.count += 1

    @abstractmethod
    def _keep(self, cell: str, unit: str, place: int) -> None: ...

    @abstractmethod
    def values(self, delimiter: str | None) -> Array: ...


@dataclass
class _Reading:
    """The column under one decimal mark."""

    numbers: "array[float]" = field(default_factory=lambda: array("d"))
    # Those that a double would round, by position.
    long_integers: dict[int, int] = field(default_factory=dict)

    def add(self, numeral: str) -> float:
        number = float(numeral)
        if LARGEST_SAFE_INTEGER < abs(number) <= 2.0**63 and numeral.lstrip("+-").isdecimal():
            self.long_integers[len(self.numbers)] = int(numeral)
        self.numbers.append(number)
        return number


class Numbers(Collector):
    """Reads a column with both decimal marks, until its cells rule one out."""

    def __init__(self, decimal: str | None, *, whole: bool) -> None:
        super().__init__()
        self._whole = whole
        self._readings = {mark: _Reading() for mark in (_MARKS[decimal] if decimal else ".,")}
        self._why_one_mark = f"'decimal' is {decimal!r}"
        self._two_ways: str | None = None

    def settle_decimal_point(self) -> None:
        """For JSON's own numbers, which leave no doubt."""
        self._readings = {".": _Reading()}
        self._why_one_mark = "JSON's numbers have a point"

    def is_value(self, cell: str) -> bool:
        return any(_numeral(cell, mark) for mark in self._readings)

    def _keep(self, cell: str, unit: str, place: int) -> None:
        if "," not in self._readings and _USUAL.fullmatch(cell):
            numbers = [self._readings["."].add(cell)]
        else:
            numbers = self._read_each_way(cell, unit, place)
        if not math.isfinite(numbers[0]):
            raise InvalidRequestError(
                f"{quoted(cell)} ({unit} {place:,}) is past the range of a double. Correct it."
            )

    def _read_each_way(self, cell: str, unit: str, place: int) -> list[float]:
        numerals = {mark: found for mark in self._readings if (found := _numeral(cell, mark))}
        if not numerals:
            fault = "is not a finite number. Correct it, or empty the cell to have it skipped"
            if any(_numeral(cell, mark) for mark in _OTHER):
                fault = f"has the other decimal mark: {self._why_one_mark}. Use one throughout"
            raise InvalidRequestError(f"{quoted(cell)} ({unit} {place:,}) {fault}.")
        if len(numerals) < len(self._readings):
            self._readings = {mark: self._readings[mark] for mark in numerals}
            self._why_one_mark = f"{unit} {place:,} has {quoted(cell)}"
        numbers = [self._readings[mark].add(numeral) for mark, numeral in numerals.items()]
        if numbers[0] != numbers[-1] and self._two_ways is None:
            self._two_ways = cell
        return numbers

    def values(self, delimiter: str | None) -> Array:
        self.decimal, reading = next(iter(self._readings.items()))
        if len(self._readings) > 1 and self._two_ways is not None:
            doubt = f"{quoted(self._two_ways)} may be a fraction, or have a thousands separator"
            if "," in self._two_ways or delimiter == ";" or self._whole:
                raise InvalidRequestError(
                    f"{doubt}, and no cell settles which. Give 'decimal': point or comma.",
                    "decimal",
                )
            self.notes.append(f"{doubt}. It was read as a fraction; decimal=comma says otherwise.")
        numbers = np.frombuffer(reading.numbers)
        return _as_integers(numbers, reading.long_integers) if self._whole else numbers


def _as_integers(numbers: Array, long_integers: dict[int, int]) -> Array:
    """As int64 if every one is such an integer. If not, the tests count those that aren't."""
    rest = numbers.copy()
    rest[list(long_integers)] = 0
    fits = all(abs(integer) <= LARGEST_INTEGER for integer in long_integers.values())
    if not fits or np.any((rest != np.floor(rest)) | (np.abs(rest) >= 2.0**63)):
        return numbers
    integers = rest.astype(np.int64)
    integers[list(long_integers)] = list(long_integers.values())
    return integers


class Labels(Collector):
    """Reads cells as indices into a distribution's labels; -1 for a cell that is none of them."""

    def __init__(self, labels: Sequence[Label]) -> None:
        super().__init__()
        self._exact = {str(label): code for code, label in enumerate(labels)}
        self._loose: dict[str, int] = {}
        for label, code in self._exact.items():
            key = _loose_key(label)
            self._loose[key] = -1 if key in self._loose else code
        self._codes = array("q")

    def _code(self, cell: str) -> int:
        code = self._exact.get(cell)
        return self._loose.get(_loose_key(_unwrapped(cell)), -1) if code is None else code

    def is_value(self, cell: str) -> bool:
        return self._code(cell) >= 0

    def is_missing(self, cell: str) -> bool:
        return super().is_missing(cell) and not self.is_value(cell)

    def _keep(self, cell: str, unit: str, place: int) -> None:
        self._codes.append(self._code(cell))
        if self._codes[-1] < 0 and not self.notes:
            self.notes.append(
                f"{quoted(cell)} ({unit} {place:,}) is not one of the distribution's labels."
            )

    def values(self, delimiter: str | None) -> Array:
        return np.frombuffer(self._codes, np.int64)


def _loose_key(label: str) -> str:
    """Case and spacing don't matter, but a hyphen does: it may be a sign, or a grade's minus."""
    return "-".join(map(name_key, label.split("-")))
