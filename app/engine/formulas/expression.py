"""A formula over rows of named values, which may be lists, paths, matrices or text."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.engine.core.arrays import Ragged, join, rows_of
from app.engine.core.budget import checkpoint
from app.engine.formulas.formula import Formula
from app.engine.formulas.items import Column, Kind, as_json

# Rows go through in batches of about this many items, which bounds the memory.
_ITEMS_AT_ONCE = 2**18


@dataclass(frozen=True)
class Stage:
    """One function of the expression's inputs and of the results of earlier stages."""

    apply: Callable[..., Column]
    # Places in the list of inputs followed by results.
    arguments: tuple[int, ...] = ()


@dataclass(frozen=True)
class Expression:
    """Immutable. Each row's result depends on that row alone, and is NaN where it has no value."""

    text: str
    # The names that it reads, other than constants.
    uses: tuple[str, ...]
    kind: Kind
    stages: Sequence[Stage]
    # The most items that any step holds for one row, and a rough time for one row.
    widest: float
    nanoseconds: float

    @classmethod
    def of(cls, formula: Formula) -> "Expression":
        """A formula of single numbers, with its values to the last bit."""
        uses = tuple(sorted(formula.uses))

        def apply(*columns: Column) -> Column:
            given = dict(zip(uses, columns, strict=True))
            return formula(*(given.get(name, 0.0) for name in formula.variables)).reshape(-1)

        stage = Stage(apply, tuple(range(len(uses))))
        return cls(formula.text, uses, Kind(), [stage], 1.0, formula.nanoseconds)

    def __call__(self, values: Mapping[str, Column], rows: int) -> Any:
        """An array of shape (rows, *kind.shape), or `Ragged`. It may be read-only, or an input.

        Whole numbers and the indices of labels may come as doubles.
        """
        inputs = [values[name] for name in self.uses]
        step = max(1, int(_ITEMS_AT_ONCE / self.widest))
        if rows <= step or not inputs:
            return self._batch(inputs, rows)
        ends = [(at, min(at + step, rows)) for at in range(0, rows, step)]
        return join([self._batch([rows_of(x, a, b) for x in inputs], b - a) for a, b in ends])

    @np.errstate(all="ignore")
    def _batch(self, values: list[Any], rows: int) -> Column:
        for stage in self.stages:
            checkpoint()
            values.append(stage.apply(*(values[place] for place in stage.arguments)))
        result: Column = values[-1]
        if isinstance(result, Ragged) or len(result) == rows:
            return result
        return np.broadcast_to(result, (rows, *self.kind.shape))

    def constant(self) -> Any:
        """The value of one that uses no names, as JSON would hold it."""
        return as_json(self({}, 1), self.kind)
