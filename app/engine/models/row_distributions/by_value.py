"""The way that serves every distribution: a set-up for each distinct set of arguments."""

import hashlib
import time
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from app.engine.catalogue.resolve import nested_distribution
from app.engine.core.arrays import Array, Ragged
from app.engine.core.budget import Budget, checkpoint, limits
from app.engine.core.cache import ByteBoundedCache
from app.engine.core.errors import DrawError
from app.engine.core.names import quoted
from app.engine.core.parameter_lists import groups
from app.engine.formulas import Kind
from app.engine.formulas.items import as_json, in_row_order, taken
from app.engine.generators.lanes import Lanes
from app.engine.models.calls import Slot, Template
from app.engine.models.lines import slip
from app.engine.models.row_distributions.base import (
    Arguments,
    Fixed,
    Points,
    RowDistribution,
    points_at,
)

# Set-ups that recur are kept here and not on a plan, whose size is weighed only once.
_SET_UPS: ByteBoundedCache[Fixed] = ByteBoundedCache(64 * 2**20)
# How often a row is drawn again before it is set up by itself. The values depend on it.
TRIALS_BEFORE_SET_UP = 200
_FEW_VALUES = 32
_ROWS_TO_JUDGE_BY = 64
_CALL_NANOSECONDS = 50_000
_ROWS_IN_A_BLOCK = 4096


def _groups(arguments: Arguments, slots: list[Slot]) -> list[Array]:
    """The rows that share each distinct set of arguments."""
    sets = np.zeros(arguments.rows, np.int64)
    for slot in slots:
        values = arguments.values[slot]
        if isinstance(values, Ragged):
            return groups(np.arange(arguments.rows))
        codes = np.unique(values, return_inverse=True, axis=0 if values.ndim > 1 else None)[1]
        sets = np.unique(sets * arguments.rows + codes.reshape(-1), return_inverse=True)[1]
    return groups(sets)


def _share_of_new_values(found: list[Array]) -> float:
    """The chance that one more row is like none so far (Good 1953)."""
    return sum(len(rows) == 1 for rows in found) / sum(map(len, found))


class ByValue(RowDistribution):
    def __init__(self, template: Template, pilot: Arguments) -> None:
        self.template = template
        found = _groups(pilot, template.slots)
        new = _share_of_new_values(found)
        self.is_slow, self._keeps = len(found) > _FEW_VALUES, new < 0.5
        self._check_quoted(pilot)
        spec = template.spec(self._values(pilot, 0))
        self.first = first = Fixed(nested_distribution(spec))
        set_up = 0.0
        if self.is_slow and not self._keeps:
            # A second set-up is timed, since the first may have had to load a kernel.
            began = time.thread_time()
            Fixed(nested_distribution(spec))
            set_up = 1e9 * (time.thread_time() - began)
        self.kind, self.columns = first.kind, first.columns
        self.error_bound, self.warnings = first.error_bound, first.warnings
        if self.is_slow and not self._keeps:
            self.warnings += (
                f"{template.declared.name} needs a set-up for each distinct set of these "
                "arguments, which is slow. Rounding them makes it faster.",
            )
        # Enough that it is never drawn on the event loop.
        calls = 200 + _CALL_NANOSECONDS * max(new, len(found) / _ROWS_IN_A_BLOCK)
        self.nanoseconds = first.nanoseconds + calls + set_up

    def _check_quoted(self, pilot: Arguments) -> None:
        for slot in self.template.slots:
            if not slot.is_quoted or pilot.rows < _ROWS_TO_JUDGE_BY:
                continue
            if pilot.kinds[slot].labels is not None:
                raise slip(
                    slot.piece,
                    f"A quoted formula reads only numbers, and {quoted(slot.piece.text)} is text. "
                    "Turn it into a number on another line, with where(...).",
                )
            if _share_of_new_values(_groups(pilot, [slot])) > 0.5:
                is_hazard = self.template.declared.name == "from_hazard"
                raise slip(
                    slot.piece,
                    "A quoted formula can read only columns that take few values, and "
                    f"{quoted(slot.piece.text)} takes many. Round it on another line"
                    + (", or give a factor of the hazard as 'multiplier'." if is_hazard else "."),
                )

    def _values(self, arguments: Arguments, row: int) -> dict[Slot, Any]:
        at = np.array([row])
        return {
            slot: as_json(taken(arguments.values[slot], at), arguments.kinds[slot])
            for slot in self.template.slots
        }

    def _set_up(self, values: dict[Slot, Any], *, is_inverted: bool) -> Fixed:
        spec = self.template.spec(values)
        key = hashlib.blake2b(repr((spec, limits())).encode()).digest() if self._keeps else None
        found = None if key is None else _SET_UPS.get(key)
        if found is None:
            with Budget(limits(), limits().max_setup_seconds, "Set-up"):
                found = Fixed(nested_distribution(spec))
                if is_inverted:
                    found.transform  # noqa: B018 - built now, so that the cache weighs it
            if key is not None:
                _SET_UPS.put(key, found)
        return found

    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        blocks, found = [], _groups(arguments, self.template.slots)
        for rows in found:
            checkpoint()
            one = self._set_up(self._values(arguments, rows[0]), is_inverted=points is not None)
            self._check_alike(one.kind)
            # A covariance matrix may have a higher rank in this row than in the first.
            fits = (
                points is not None and one.transform and one.transform.dimension <= len(points[0])
            )
            blocks.append(
                one.draw(lanes.take(rows), arguments, points_at(points, rows) if fits else None)
            )
        return in_row_order(blocks, found)

    def _check_alike(self, kind: Kind) -> None:
        if (
            replace(kind, ragged=self.kind.ragged, whole=kind.whole and self.kind.whole)
            != self.kind
        ):
            raise DrawError(
                f"The rows of a column must be alike, and this gives {kind} here, but another "
                "size, type or set of labels elsewhere. Keep the arguments that decide them fixed."
            )

    @cached_property
    def dimension(self) -> int:
        return self.first.dimension


def one_by_one(
    template: Template, lanes: Lanes, arguments: Arguments, points: Points | None = None
) -> Any:
    """For the few rows that a faster way has left."""
    first = arguments.take(np.arange(1), template.slots)
    return ByValue(template, first).draw(lanes, arguments, points)
