"""`given`: the columns that conditions tie together are redrawn until all of those hold."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.engine.core.arrays import Integers, Table, join
from app.engine.core.budget import checkpoint, limits
from app.engine.core.errors import DrawError, InvalidRequestError, LimitError, VariateError
from app.engine.formulas.items import in_row_order, taken
from app.engine.generators.philox import private_lanes
from app.engine.models.steps import Columns, Computed, Step, Streams, inputs_at

# With a mean of the most trials over this, one row in 10^13 would run out of them.
_CAP_OVER_MEAN = 30
_ENOUGH_HITS, _AMPLE_HITS, _CHEAP_NANOSECONDS = 30, 512, 5e6
_ROWS_AT_ONCE, _NUMBERS_AT_ONCE = 16_384, 2**21


class Condition(Computed):
    """Its column has no name, and is 0 in the rows to reject."""

    def holds(self, columns: Columns, streams: Streams) -> Integers:
        (truth,) = self.run(columns, streams)
        if (missing := np.isnan(truth)).any():
            inputs = inputs_at(int(missing.argmax()), self.reads, columns, streams)
            raise self.line.blame(DrawError(f"The condition has no value.{inputs}"))
        return np.flatnonzero(truth)


def one_trial(steps: Sequence[Step], streams: Streams) -> tuple[Columns, Integers]:
    """Every column in the rows that are accepted, and which rows they are."""
    columns: Columns = {}
    rows = np.arange(streams.size)
    for step in steps:
        checkpoint()
        if not isinstance(step, Condition):
            columns.update(zip(step.makes, step.run(columns, streams), strict=True))
        elif len(kept := step.holds(columns, streams)) < len(rows):
            if not len(kept):
                return {}, kept
            columns = {name: taken(each, kept) for name, each in columns.items()}
            rows, streams = rows[kept], streams.take(kept)
    return columns, rows


@dataclass(eq=False)
class Conditioned(Step):
    """Steps and conditions in turn. A rejected row goes no further, so later steps may rely on
    earlier conditions. It makes the columns that are random: the rest are computed afresh.
    """

    steps: Sequence[Step]
    chance: float = 1.0

    def __post_init__(self) -> None:
        self.conditions = [each for each in self.steps if isinstance(each, Condition)]
        self.line, self.reads = self.conditions[-1].line, {}
        random = [each for each in self.steps if each.streams]
        self.makes = {name: kind for each in random for name, kind in each.makes.items()}
        self.streams = tuple(name for each in random for name in each.streams)
        self._a_trial = sum(each.nanoseconds + 10 for each in self.steps)
        self.nanoseconds = 1.5 * self._a_trial / self.chance
        width = sum(kind.width for each in self.steps for kind in each.makes.values())
        self._at_once = max(1, min(_ROWS_AT_ONCE, int(_NUMBERS_AT_ONCE / width)))

    def run(self, columns: Columns, streams: Streams) -> Sequence[Any]:
        """A row's first trial is the row that it would be with no condition."""
        found, rows = one_trial(self.steps, streams)
        if len(rows) == streams.size:
            return [found[name] for name in self.makes]
        blocks = [Table({name: found[name] for name in self.makes})] if found else []
        places, pending = [rows], np.delete(np.arange(streams.size), rows)
        name = min(self.streams, default="")
        lanes = streams.lanes("retries of " + name + "'" * (name in streams.second))
        tried, at_once, most = 1, 1, limits().max_given_trials
        while len(pending):
            if tried >= most:
                problem = f"The condition failed {most:,} times in a row. Loosen it."
                raise self.conditions[-1].line.blame(LimitError(problem))
            # A row's t-th trial is the same however many are made at once.
            at_once = max(1, min(at_once, self._at_once // len(pending), most - tried))
            with lanes.take(pending).spread(at_once) as trials:
                base = trials.anchored()
            found, rows = one_trial(self.steps, Streams(base, is_pilot=streams.is_pilot))
            if found:
                owners, firsts = np.unique(rows // at_once, return_index=True)
                blocks.append(Table({name: taken(found[name], firsts) for name in self.makes}))
                places.append(pending[owners])
                pending = np.delete(pending, owners)
            tried, at_once = tried + at_once, 2 * at_once
        return list(in_row_order(blocks, places).columns.values()) if self.makes else []

    def tried_out(self) -> tuple["Conditioned", Columns]:
        """With its chance estimated on a fixed stream, and the rows that were accepted there."""
        most, blocks, hits, tried = limits().max_given_trials, [], 0, 0
        affordable = int(_CHEAP_NANOSECONDS / self._a_trial)
        size = max(1, min(_AMPLE_HITS, affordable, self._at_once))
        while tried < max(most, _AMPLE_HITS) and hits < (
            _AMPLE_HITS if tried < affordable else _ENOUGH_HITS
        ):
            found, rows = one_trial(self.steps, Streams(private_lanes(size, tried), is_pilot=True))
            blocks += [Table(found)] if len(rows) else []
            hits, tried, size = hits + len(rows), tried + size, min(2 * size, self._at_once)
        least = min(1.0, _CAP_OVER_MEAN / most)
        if hits < least * tried:
            raise self._too_rare(hits, tried, least)
        return Conditioned(self.steps, hits / tried), dict(join(blocks).columns)

    def _too_rare(self, hits: int, tried: int, least: float) -> VariateError:
        error = InvalidRequestError(
            f"The condition almost never holds: {hits} times in {tried:,} trials, where a share of "
            f"{least:g} is needed. Loosen it, or 'truncate' the columns themselves."
        )
        return self.conditions[-1].line.blame(error)
