"""Running steps on rows, to give a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from app.engine.core.arrays import LARGEST_SAFE_INTEGER, Ragged, Table, join
from app.engine.core.budget import checkpoint
from app.engine.core.errors import DrawError
from app.engine.core.names import quoted
from app.engine.formulas import Kind
from app.engine.formulas.items import items_of, taken
from app.engine.models.conditions import Conditioned
from app.engine.models.steps import Columns, Step, Streams, first_row, inputs_at

# Rows go through in parts of about this many numbers, which bounds the memory.
_NUMBERS_AT_ONCE = 2**22


@dataclass(frozen=True)
class _Suspect:
    """A column with a value that is not finite, and its inputs, in case that reaches an output."""

    step: Step
    columns: Columns


class Evaluator:
    """The steps that some outputs need. A column is dropped once nothing more reads it."""

    def __init__(self, steps: Sequence[Step], outputs: Mapping[str, Kind]) -> None:
        self.steps, self.outputs = steps, outputs
        last = {name: step for step in steps for name in (*step.makes, *step.reads)}
        self._spent: dict[Step, list[str]] = {step: [] for step in steps}
        for name, step in last.items():
            if name not in outputs:
                self._spent[step].append(name)
        self._makers = {name: step for step in steps for name in step.makes}
        for step in steps:
            for inner in step.steps if isinstance(step, Conditioned) else ():
                self._makers |= dict.fromkeys(inner.makes if inner.streams else (), inner)
        held = most = 1.0
        for step in steps:
            held += sum(kind.width for kind in step.makes.values())
            most = max(most, held)
            held -= sum(self._makers[name].makes[name].width for name in self._spent[step])
        # Even, so that an antithetic pair stays together.
        self._rows_at_once = 2 * max(1, int(_NUMBERS_AT_ONCE / most / 2))
        self.nanoseconds = 25 + sum(step.nanoseconds for step in steps)

    def table(self, streams: Streams) -> Table:
        size, at_once = streams.size, self._rows_at_once
        if size <= at_once:
            return self._table(streams)
        parts = (streams.base.part(at, min(at + at_once, size)) for at in range(0, size, at_once))
        joined: Table = join([self._table(replace(streams, base=each)) for each in parts])
        return joined

    def _table(self, streams: Streams) -> Table:
        columns: Columns = {}
        suspects: dict[str, _Suspect] = {}
        for step in self.steps:
            checkpoint()
            for name, values in zip(step.makes, step.run(columns, streams), strict=True):
                columns[name], items = values, items_of(values)
                if items.dtype.kind == "f" and not np.isfinite(items).all():
                    inputs = {each: columns[each] for each in (name, *step.reads)}
                    suspects[name] = _Suspect(self._makers[name], inputs)
            for name in self._spent[step]:
                del columns[name]
        for name in suspects:
            if name in self.outputs:
                _refuse(name, suspects, streams)
        return Table({name: self._typed(name, columns[name], streams) for name in self.outputs})

    def _typed(self, name: str, values: Any, streams: Streams) -> Any:
        kind = self.outputs[name]
        if isinstance(values, Ragged):
            return Ragged(np.asarray(values.items, np.float64), values.lengths)
        if not kind.whole and kind.labels is None:
            return np.asarray(values, np.float64)
        if values.dtype.kind == "f" and max(values.max(), -values.min()) > LARGEST_SAFE_INTEGER:
            row, line = (
                first_row(np.abs(values) > LARGEST_SAFE_INTEGER, values),
                self._makers[name].line,
            )
            assert line is not None
            raise line.blame(
                DrawError(
                    f"{quoted(name)} passed 2^53 in row {streams.row_numbers[row]}, where a whole "
                    "number loses its last digits. Divide the formula by 1 to get doubles."
                )
            )
        return np.asarray(values, np.int64)


def _refuse(name: str, suspects: Mapping[str, _Suspect], streams: Streams) -> NoReturn:
    """Name the line where the fault begins, and its inputs."""
    values = suspects[name].columns[name]
    row = first_row(~np.isfinite(items_of(values)), values)

    def faults(column: str) -> Any:
        items = items_of(taken(suspects[column].columns[column], np.array([row])))
        return items[~np.isfinite(items)]

    output = name
    while earlier := [x for x in suspects[name].step.reads if x in suspects and len(faults(x))]:
        name = earlier[0]
    step, columns = suspects[name].step, suspects[name].columns
    is_infinite = np.isinf(faults(name)[0])
    # A step that is drawn under a condition has not kept its inputs.
    reads = {each: kind for each, kind in step.reads.items() if each in columns}
    inputs = inputs_at(row, reads, columns, streams)
    spoils = "" if name == output else f", and so neither is {quoted(output)}"
    assert step.line is not None
    raise step.line.blame(
        DrawError(
            f"{quoted(name)} is not finite{spoils}: it "
            f"{'is infinite, or past the largest double' if is_infinite else 'has no value'}."
            f"{inputs} Guard it with where(...), or keep its inputs in range with 'truncate' or "
            "'given'."
        )
    )
