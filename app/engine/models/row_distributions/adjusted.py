"""Distributions that are another one, adjusted by a row's own numbers."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from app.engine.core.arrays import Array, Doubles
from app.engine.formulas import Kind
from app.engine.generators.lanes import Lanes
from app.engine.methods.by_inversion import tails_of
from app.engine.models.calls import Slot, Template
from app.engine.models.row_distributions.base import (
    Arguments,
    Points,
    RowDistribution,
    points_at,
    redraw,
    require,
)
from app.engine.models.row_distributions.by_value import TRIALS_BEFORE_SET_UP, ByValue, one_by_one
from app.engine.models.row_distributions.choices import chosen

# One table serves multipliers within this power of 2 of each other. The values depend on it.
_OCTAVES = 6


class Adjusted(RowDistribution):
    def __init__(
        self, base: RowDistribution, adjust: Callable[[Array, Arguments], Array], kind: Kind
    ) -> None:
        self.base, self.adjust, self.kind = base, adjust, kind
        self._take_on([base])

    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        return self.adjust(self.base.draw(lanes, arguments, points), arguments)

    @cached_property
    def dimension(self) -> int:
        return self.base.dimension


class ProportionalHazards(RowDistribution):
    """A hazard r times as high reaches each cumulative hazard H where the first reaches H / r.

    The first is a little below each row's own, so that its table covers all that the row needs.
    """

    def __init__(self, template: Template, multiplier: Slot, pilot: Arguments) -> None:
        self.multiplier, self.kind = multiplier, Kind()
        self.base = ByValue(template, self._split(pilot)[0])
        self.base.dimension  # noqa: B018 - its table is built now
        self._take_on([self.base])
        self.error_bound = min(1.0, 2**_OCTAVES * (self.error_bound or 0.0))

    def _split(self, arguments: Arguments) -> tuple[Arguments, Doubles]:
        given = arguments.values[self.multiplier]
        holds = (given > 1e-300) & (given < 1e300)
        require(holds, "'multiplier' must be a finite number that is above 0.", "multiplier")
        octave = np.frexp(given)[1] - 1 + _OCTAVES // 2
        lower = np.ldexp(1.0, octave - octave % _OCTAVES - _OCTAVES // 2)
        values = {**arguments.values, self.multiplier: lower}
        kinds = {**arguments.kinds, self.multiplier: Kind()}
        return replace(arguments, values=values, kinds=kinds), given / lower

    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        arguments, ratios = self._split(arguments)
        tail, upper = points or tails_of(lanes.uniforms(1))
        log_survival = np.where(upper[:1], np.log(tail[:1]), np.log1p(-tail[:1])) / ratios
        above, below = np.exp(log_survival), -np.expm1(log_survival)
        return self.base.draw(lanes, arguments, (np.minimum(above, below), above < below))

    @cached_property
    def dimension(self) -> int:
        return 1


class WithZeros(RowDistribution):
    """0 with a row's own chance, and otherwise the base's value."""

    def __init__(self, base: RowDistribution, chance: Any) -> None:
        self.base, self.chance, self.kind = base, chance, base.kind
        self._take_on([base])

    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        chance = arguments.numbers(self.chance)
        require((chance >= 0) & (chance <= 1), "'p' must be from 0 to 1.", "p")
        is_zero = chosen(lanes, np.column_stack([chance, 1 - chance]), points) == 0
        rows = np.flatnonzero(~is_zero)
        values: Array = np.zeros(lanes.size, np.int64 if self.kind.whole else np.float64)
        if len(rows):
            rest = (points[0][1:], points[1][1:]) if points and self.base.dimension else None
            own = arguments.take(rows, arguments.values)
            values[rows] = self.base.draw(lanes.take(rows), own, points_at(rest, rows))
        return values

    @cached_property
    def dimension(self) -> int:
        return 1 + self.base.dimension


class NotZero(RowDistribution):
    """Drawn again while it is 0. A row that stays 0 for long is set up by itself, as `template`."""

    def __init__(self, base: RowDistribution, template: Template) -> None:
        self.base, self.template, self.kind = base, template, base.kind
        self._take_on([base, base, base])

    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        values, slots = self.base.draw(lanes, arguments), self.template.slots
        pending = redraw(
            self.base, lanes, arguments, values, lambda x, _: x == 0, TRIALS_BEFORE_SET_UP
        )
        if len(pending):
            values[pending] = one_by_one(
                self.template, lanes.take(pending), arguments.take(pending, slots)
            )
        return values
