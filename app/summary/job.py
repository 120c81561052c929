"""A summary from start to finish, for the route and the command line alike."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.engine.core.arrays import Array
from app.engine.core.budget import checkpoint
from app.engine.core.errors import InvalidRequestError, LimitError
from app.engine.models.model import Model
from app.engine.requests.pipeline import most_chunks_ahead
from app.engine.requests.plan import Plan
from app.engine.requests.sample import Sample
from app.summary.columns import Column, columns_of, count_columns
from app.summary.labels import LabelColumn
from app.summary.numbers import NumberColumn
from app.summary.passes import Passes, Threads
from app.summary.questions import Questions
from app.summary.report import LabelSummary, NumberSummary, Summary
from app.summary.selection import Allowance
from app.summary.sensitivity import Sensitivity
from app.summary.uncertainty import design_without_errors

# The first pass narrows what it keeps each time that the values seen have grown by this factor.
_GROWTH = 4
_FEWEST_CELLS = 64
_MOST_FIGURES = 50_000
_MOST_NAMES = 20
_BYTES_A_CELL, _BYTES_A_FIGURE = 300, 1_500


@dataclass(frozen=True)
class Sizes:
    """What a summary holds at once, in numbers. Its columns share each of these."""

    pilot: int = 2**21
    kept: int = 6 * 2**20
    cells: int = 2**17
    cells_in_a_column: int = 2**12
    chunk: int = 2**19

    def allowance(self, columns: int, n: int) -> Allowance:
        worthwhile = min(self.cells // columns, 512 + n // 256)
        cells = min(self.cells_in_a_column, max(_FEWEST_CELLS, worthwhile))
        return Allowance(max(_FEWEST_CELLS, self.kept // columns), cells)


class SummaryJob:
    """Making one refuses what can't be summarised, and draws nothing. `run` does the work."""

    def __init__(
        self,
        plan: Plan,
        n: int,
        questions: Questions,
        most_columns: int,
        sizes: Sizes | None = None,
    ) -> None:
        _check(plan, n, questions, most_columns)
        self._plan, self._n, self._questions, self._sizes = plan, n, questions, sizes or Sizes()
        self._columns = list(columns_of(plan.dist))
        self._allowance = self._sizes.allowance(len(self._columns), n)
        # Many columns take longer chunks, or each would spend its time on calls.
        self._chunk = self._sizes.chunk * (1 if len(self._columns) < 32 else 2)
        output = questions.sensitivity
        self.sensitivity = None if output is None else Sensitivity(plan, n, output)

    def peak_bytes(self, threads: int) -> int:
        sizes, columns, each = self._sizes, len(self._columns), self._plan.numbers_each()
        held = min(3 * self._n * columns, 2 * (sizes.pilot + self._chunk) + sizes.kept)
        drawing = 2 * min(self._n * each, most_chunks_ahead(threads) * max(self._chunk, each))
        asked = len(self._questions.quantiles) + len(self._questions.thresholds)
        grids = columns * (self._allowance.cells * _BYTES_A_CELL + asked * _BYTES_A_FIGURE)
        indices = self.sensitivity.peak_bytes(self._n, threads) if self.sensitivity else 0
        return int(8 * (held + drawing) + grids) + indices

    @np.errstate(all="ignore")
    def run(self, sample: Sample, threads: Threads) -> Summary:
        """Describe a sample of the plan. The calling thread waits while `threads` draw.

        Chunks are cut and added up in one order, so the number of threads changes no bit.
        """
        plan, gathered = self._plan, self._gathered(sample, threads)
        reports: dict[str, NumberSummary | LabelSummary] = {}
        concerned: dict[str, list[str]] = {}
        for column, each in zip(self._columns, gathered, strict=True):
            checkpoint()
            if isinstance(each, LabelColumn):
                reports[column.name] = each.report()
            else:
                reports[column.name], found = each.report(column.dist)
                for warning in filter(None, [design_without_errors(plan), *found]):
                    concerned.setdefault(warning, []).append(column.name)
        warnings = [warning.format(_some_of(names)) for warning, names in concerned.items()]
        indices = None
        if self.sensitivity is not None:
            indices, found = self.sensitivity.indices(sample, threads)
            warnings += found
        warnings = list(dict.fromkeys([*sample.facts()["warnings"], *warnings]))
        return Summary(columns=reports, sensitivity=indices, warnings=warnings)

    def _gathered(self, sample: Sample, threads: Threads) -> list[NumberColumn | LabelColumn]:
        n, passes = self._n, Passes(sample, threads, self._chunk)
        pilots = passes.hold_first(max(1, self._sizes.pilot // len(self._columns)))
        columns = [self._begin(*each, sample) for each in zip(self._columns, pilots, strict=True)]
        numbers = {at: each for at, each in enumerate(columns) if isinstance(each, NumberColumn)}
        start, stop = 0, len(pilots[0])
        while start < n:
            _gather(passes, start, stop, dict(enumerate(columns)))
            start, stop = stop, min(n, stop * _GROWTH)
            for each in numbers.values() if start < n else ():
                each.narrow(stop)
        while numbers := {at: each for at, each in numbers.items() if each.needs_another_pass()}:
            passes.start_again()
            _gather(passes, 0, n, numbers)
        return columns

    def _begin(self, column: Column, pilot: Array, sample: Sample) -> NumberColumn | LabelColumn:
        checkpoint()
        if column.dist.labels is not None:
            return LabelColumn(column.dist.labels)
        no_errors = _why_no_errors(self._plan, column)
        return NumberColumn(pilot, sample.draw, self._questions, self._allowance, no_errors)


def _check(plan: Plan, n: int, questions: Questions, most_columns: int) -> None:
    if n == 0:
        raise InvalidRequestError("There is nothing to summarise in 0 values. Raise 'n'.", "n")
    columns = count_columns(plan.dist)
    if columns > most_columns:
        raise LimitError(
            f"A summary has at most {most_columns:,} columns, one for each number in a variate, "
            f"and these {plan.dist.gives} have {columns:,}. Use a model whose 'outputs' are the "
            "figures that you need, such as last(x), max(x) or sum(x), or download the values.",
            "params",
        )
    if columns * (len(questions.quantiles) + len(questions.thresholds)) > _MOST_FIGURES:
        raise LimitError(
            f"A summary has at most {_MOST_FIGURES:,} quantiles and thresholds over all of its "
            f"columns, and there are {columns:,} columns. Ask for fewer.",
            "quantiles",
        )


def _some_of(names: list[str]) -> str:
    shown = [repr(name) for name in names[:_MOST_NAMES]]
    if len(names) > _MOST_NAMES:
        shown.append(f"{len(names) - _MOST_NAMES:,} more columns")
    return shown[0] if len(shown) == 1 else f"each of {', '.join(shown[:-1])} and {shown[-1]}"


def _why_no_errors(plan: Plan, column: Column) -> str | None:
    if plan.dist.listed:
        return "Each value has its own parameters, so there is no one distribution to estimate."
    if isinstance(plan.dist, Model) and plan.dist.uses_row(column.source):
        return "The column depends on 'row', so there is no one distribution to estimate."
    return design_without_errors(plan)


def _gather(
    passes: Passes, start: int, stop: int, columns: Mapping[int, NumberColumn | LabelColumn]
) -> None:
    def measure(arrays: list[Array], first: int) -> list[Any]:
        return [each.measure(arrays[index], first) for index, each in columns.items()]

    def add(parts: list[Any]) -> None:
        for each, part in zip(columns.values(), parts, strict=True):
            each.add(part)

    passes.run(start, stop, measure, add)
