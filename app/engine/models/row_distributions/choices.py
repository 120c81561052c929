"""Choices whose weights differ from row to row: among values, and among distributions."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from app.engine.bases.finite import coded_outcomes
from app.engine.core.arrays import Array, Doubles, Integers
from app.engine.core.errors import InvalidRequestError
from app.engine.core.parameter_lists import groups
from app.engine.formulas import Kind
from app.engine.formulas.items import common_kind, in_row_order
from app.engine.generators.lanes import Lanes
from app.engine.methods.by_inversion import tails_of
from app.engine.models.calls import Slot, slots_in
from app.engine.models.row_distributions.base import (
    Arguments,
    Points,
    RowDistribution,
    points_at,
    require,
)


def relative_weights(weights: Array, name: str) -> Doubles:
    """Each row's weights over its greatest, with a row an outcome and a column a row."""
    weights = np.ascontiguousarray(weights.T, np.float64)
    largest = weights.max(axis=0)
    holds = (weights >= 0) & (largest < np.inf)
    require(holds, f"Each item of {name!r} must be finite and at least 0.", name)
    require(largest > 0, f"Every item of {name!r} is 0. Make at least one positive.", name)
    return np.asarray(weights / largest)


def chosen(lanes: Lanes, weights: Array, points: Points | None) -> Integers:
    """An index for each row of weights. One of weight 0 is never chosen."""
    tail, upper = (each[0] for each in points or tails_of(lanes.uniforms(1)))
    weights = relative_weights(weights, "weights")
    # Summed from the nearer end, so that a tiny weight keeps its chance at either.
    sums = np.cumsum(np.where(upper, weights[::-1], weights), axis=0)
    passed = np.count_nonzero(sums < tail * sums[-1], axis=0)
    return np.asarray(np.where(upper, len(weights) - 1 - passed, passed))


class Categorical(RowDistribution):
    def __init__(self, weights: Any, outcomes: Any, count: int, pilot: Arguments) -> None:
        self.weights, self.outcomes = weights, outcomes
        self.nanoseconds = 20.0 + 10 * count
        self._codes: Array | None = None
        if any(slots_in(outcomes)):
            items = outcomes if isinstance(outcomes, list) else [outcomes]
            whole = (pilot.kinds[x].whole if isinstance(x, Slot) else type(x) is int for x in items)
            self.kind = Kind(whole=all(whole))
        else:
            self._codes, labels = coded_outcomes(outcomes or list(range(count)))
            self.kind = Kind(whole=self._codes.dtype == np.int64, labels=labels)

    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        index = chosen(lanes, arguments.numbers(self.weights), points)
        if self._codes is not None:
            return self._codes[index]
        return arguments.numbers(self.outcomes)[np.arange(lanes.size), index]

    @cached_property
    def dimension(self) -> int:
        return 1


class Mixture(RowDistribution):
    def __init__(self, weights: Any, parts: Sequence[RowDistribution]) -> None:
        self.weights, self.parts = weights, parts
        self._take_on(parts)
        self.nanoseconds = 40 + 10 * len(parts) + max(each.nanoseconds for each in parts)
        kind = common_kind([each.kind for each in parts])
        if kind is None:
            raise InvalidRequestError("Mix distributions of one kind.", "components")
        self.kind, codes = kind, {label: code for code, label in enumerate(kind.labels or ())}
        self._recodings = [np.array([codes[x] for x in each.kind.labels or ()]) for each in parts]

    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        index = chosen(lanes, arguments.numbers(self.weights), points)
        blocks, found = [], groups(index)
        for rows in found:
            part, recoding = self.parts[index[rows[0]]], self._recodings[index[rows[0]]]
            rest = (points[0][1:], points[1][1:]) if points and part.dimension else None
            own = arguments.take(rows, arguments.values)
            values = part.draw(lanes.take(rows), own, points_at(rest, rows))
            blocks.append(recoding[values] if len(recoding) else values)
        return in_row_order(blocks, found)

    @cached_property
    def dimension(self) -> int:
        return 1 + max(each.dimension for each in self.parts)
