"""The steps that make a row: each computes or draws some columns from earlier ones."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from app.engine.core.arrays import Array, Integers, Ragged, Table
from app.engine.core.budget import checkpoint
from app.engine.core.errors import AbandonedError, DrawError, Fault, VariateError
from app.engine.core.names import quoted
from app.engine.formulas import Expression, Kind
from app.engine.formulas.items import as_json, taken
from app.engine.generators.lanes import Lanes
from app.engine.generators.philox import private_lanes
from app.engine.models.calls import Slot, Template
from app.engine.models.lines import Origin, has_place
from app.engine.models.row_distributions.base import (
    Arguments,
    Points,
    RowDistribution,
    points_at,
)

Columns: TypeAlias = dict[str, Any]
_VALUES_SHOWN = 8


@dataclass(frozen=True)
class Streams:
    """The random numbers of some rows, with a separate stream for each name."""

    base: Lanes
    # The names that are read from a second, independent stream.
    second: frozenset[str] = frozenset()
    design: Mapping[str, Callable[[Lanes], Points]] = field(default_factory=dict)
    # Which of the base's rows these are; None for all.
    kept: Integers | None = None
    # Whether these rows only try the model out, and so have no numbers.
    is_pilot: bool = False

    @property
    def size(self) -> int:
        return self.base.size if self.kept is None else len(self.kept)

    @property
    def row_numbers(self) -> Integers:
        numbers = np.zeros(self.base.size, np.int64) if self.is_pilot else self.base.variates
        return numbers if self.kept is None else numbers[self.kept]

    def lanes(self, name: str) -> Lanes:
        lanes = self.base.keyed(name + "'" * (name in self.second))
        return lanes if self.kept is None else lanes.take(self.kept)

    def points(self, name: str) -> Points | None:
        if name not in self.design:
            return None
        points = self.design[name](self.base.keyed(f"design of {name}"))
        return points if self.kept is None else points_at(points, self.kept)

    def take(self, rows: Integers) -> "Streams":
        return replace(self, kept=rows if self.kept is None else self.kept[rows])


class Step(ABC):
    line: Origin | None
    # The columns that it makes and that it reads, with what each holds.
    makes: Mapping[str, Kind]
    reads: Mapping[str, Kind]
    # The names of its streams of random numbers, and how many points a design gives each.
    streams: tuple[str, ...] = ()
    nanoseconds: float = 1.0

    @abstractmethod
    def run(self, columns: Columns, streams: Streams) -> Sequence[Any]:
        """The values of `makes`, in order."""

    @property
    def dimension(self) -> int:
        return 0


def inputs_at(row: int, reads: Mapping[str, Kind], columns: Columns, streams: Streams) -> str:
    """A sentence that says which row is at fault."""
    shown = [
        f"{name} = {_shown(as_json(taken(columns[name], np.array([row])), kind))}"
        for name, kind in list(reads.items())[:_VALUES_SHOWN]
    ]
    number = "" if streams.is_pilot else f" in row {streams.row_numbers[row]}"
    where = f"{',' if number else ''} where {', '.join(shown)}" if shown else ""
    return f" This happens{number}{where}." if number or where else ""


def _shown(value: Any) -> str:
    return f"{value:.9g}" if isinstance(value, float) else quoted(value)


def first_row(flags: Array, column: Any) -> int:
    """The first row with a flag, where there is a flag for each item of the column."""
    if isinstance(column, Ragged):
        return int(np.searchsorted(column.offsets, flags.argmax(), side="right")) - 1
    return int(flags.reshape(len(column), -1).any(axis=1).argmax())


def unpacked(values: Any, count: int) -> Sequence[Any]:
    if isinstance(values, Table):
        return list(values.columns.values())
    return [values] if count == 1 else list(np.ascontiguousarray(np.swapaxes(values, 0, 1)))


class RowNumbers(Step):
    def __init__(self) -> None:
        self.line, self.makes, self.reads = None, {"row": Kind(whole=True)}, {}

    def run(self, columns: Columns, streams: Streams) -> Sequence[Any]:
        return [streams.row_numbers]


@dataclass(eq=False)
class Computed(Step):
    """Its NaN is a fault only if it reaches an output, a parameter or a condition."""

    line: Origin
    makes: Mapping[str, Kind]
    reads: Mapping[str, Kind]
    expression: Expression

    def __post_init__(self) -> None:
        self.nanoseconds = self.expression.nanoseconds + 5

    def run(self, columns: Columns, streams: Streams) -> Sequence[Any]:
        try:
            return unpacked(self.expression(columns, streams.size), len(self.makes))
        except DrawError as error:
            raise self.line.blame(error) from None


@dataclass(eq=False)
class Drawn(Step):
    line: Origin
    makes: Mapping[str, Kind]
    reads: Mapping[str, Kind]
    # Where the distribution starts in the line.
    start: int
    template: Template
    expressions: Mapping[Slot, Expression]
    distribution: RowDistribution

    def __post_init__(self) -> None:
        self.streams = (",".join(self.makes),)
        formulas = sum(each.nanoseconds + 5 for each in self.expressions.values())
        self.nanoseconds = self.distribution.nanoseconds + formulas + 5

    @property
    def dimension(self) -> int:
        return self.distribution.dimension

    def run(self, columns: Columns, streams: Streams) -> Sequence[Any]:
        (name,) = self.streams
        try:
            arguments = evaluated(self.expressions, columns, streams.size)
            values = self.distribution.draw(streams.lanes(name), arguments, streams.points(name))
        except AbandonedError:
            raise
        except VariateError as error:
            if self.reads:
                error = with_inputs(error, self._try(columns), self.reads, columns, streams)
            raise self.line.blame(error, place_of(error, self.template, self.start)) from None
        return unpacked(values, len(self.makes))

    def _try(self, columns: Columns) -> Callable[[Integers], Any]:
        def attempt(rows: Integers) -> Any:
            own = {name: taken(columns[name], rows) for name in self.reads}
            arguments = evaluated(self.expressions, own, len(rows))
            return self.distribution.draw(private_lanes(len(rows)), arguments)

        return attempt


def evaluated(expressions: Mapping[Slot, Expression], columns: Columns, rows: int) -> Arguments:
    values = {}
    for slot, expression in expressions.items():
        values[slot] = found = expression(columns, rows)
        items = found.items if isinstance(found, Ragged) else found
        if items.dtype.kind == "f" and np.isnan(items).any():
            raise DrawError(
                f"{quoted(slot.piece.text)} has no value. Guard it with where(...), or keep its "
                "inputs in range with 'truncate' or 'given'.",
                slot.piece.start,
            )
    return Arguments(values, {slot: each.kind for slot, each in expressions.items()}, rows)


def with_inputs(
    error: VariateError,
    attempt: Callable[[Integers], Any],
    reads: Mapping[str, Kind],
    columns: Columns,
    streams: Streams,
) -> VariateError:
    """The error of one row that fails by itself, with its inputs. The row is found by halving."""
    rows = np.arange(streams.size)
    while len(rows) > 1:
        # Where it is time that has run out, this ends the search.
        checkpoint()
        for half in np.array_split(rows, 2):
            try:
                attempt(half)
            except AbandonedError:
                raise
            except VariateError as found:
                rows, error = half, found
                break
        else:
            return error
    last = error.faults[-1]
    error.faults[-1] = Fault(last.path, last.detail + inputs_at(rows[0], reads, columns, streams))
    return error


def place_of(error: VariateError, template: Template, start: int) -> int:
    """Where the argument that an error is about starts in the line."""
    path = () if has_place(error) else error.faults[0].path
    return next((template.places[x] for x in map(str, path) if x in template.places), start)
