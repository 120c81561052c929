"""Truncation where the parameters or the bounds differ from row to row."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from app.engine.core.arrays import Array, Doubles, Flags
from app.engine.core.distribution import Continuous, Univariate
from app.engine.generators.lanes import Lanes
from app.engine.methods.by_inversion import tails_of
from app.engine.models.calls import Template
from app.engine.models.row_distributions.base import (
    Arguments,
    Points,
    RowDistribution,
    points_at,
    redraw,
    require,
)
from app.engine.models.row_distributions.by_value import TRIALS_BEFORE_SET_UP, one_by_one
from app.engine.models.row_distributions.quantiles import row_quantiles

# How often a row is drawn before it is inverted. The values depend on it.
_TRIALS_BEFORE_INVERSION = 4
_LEAST_MASS, _LEAST_SHARE_OF_A_TAIL, _AMPLE_MASS = 1e-250, 1e-4, 1e-5
_FURTHEST = 2.0**62


class Truncated(RowDistribution):
    """Most rows are inside after a draw or two. The rest are inverted, which is exact as well.

    Where a difference of cdfs would lose digits, the row gets a set-up of its own.
    """

    def __init__(self, template: Template, base: RowDistribution, pilot: Arguments) -> None:
        self.template, self.base, self.kind = template, base, base.kind
        self._first = pilot.take(np.arange(1), template.slots)
        self._take_on([base, base])
        self.nanoseconds += 150
        self._inverts = base.functions(self._first) is not None

    def _bounds(self, arguments: Arguments) -> tuple[Array, Array]:
        low, high = (
            arguments.numbers(open_end if end is None else end)
            for end, open_end in zip(self.template.truncate, (-math.inf, math.inf), strict=True)
        )
        require(low <= high, "The interval's lower end is above its upper end.", "truncate")
        return low, high

    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        if points is not None and self._inverts:
            return self._inverted(lanes, arguments, points)
        low, high = self._bounds(arguments)
        values, slots = self.base.draw(lanes, arguments), self.template.slots
        trials = _TRIALS_BEFORE_INVERSION if self._inverts else TRIALS_BEFORE_SET_UP

        def is_outside(x: Array, rows: Any) -> Flags:
            return np.asarray((x < low[rows]) | (x > high[rows]))

        pending = redraw(self.base, lanes, arguments, values, is_outside, trials)
        if len(pending):
            some, own = lanes.take(pending), arguments.take(pending, slots)
            if self._inverts:
                values[pending] = self._inverted(some, own, tails_of(some.uniforms(1)))
            else:
                values[pending] = one_by_one(self.template, some, own)
        return values

    def _inverted(self, lanes: Lanes, arguments: Arguments, points: Points) -> Array:
        dist = self.base.functions(arguments)
        assert dist is not None
        values, is_right = _between(dist, *self._bounds(arguments), points[0][0], points[1][0])
        rows = np.flatnonzero(~is_right)
        if len(rows):
            own = arguments.take(rows, self.template.slots)
            values[rows] = one_by_one(self.template, lanes.take(rows), own, points_at(points, rows))
        return values

    @cached_property
    def dimension(self) -> int:
        self.nanoseconds += 2000 * self._inverts
        return int(self._inverts)


def _tails(dist: Univariate, x: Array) -> tuple[Array, Array]:
    at = np.where(np.isinf(x), 0, x)
    if dist.dtype == np.int64:
        at = np.clip(at, -_FURTHEST, _FURTHEST).astype(np.int64)
    if np.isinf(x).all():
        return 1.0 * (x > 0), 1.0 * (x < 0)
    return np.where(np.isinf(x), x > 0, dist.cdf(at)), np.where(np.isinf(x), x < 0, dist.sf(at))


def _between(
    dist: Univariate, low: Array, high: Array, tail: Doubles, upper: Flags
) -> tuple[Array, Flags]:
    """The quantiles given each row's interval, and which of them can be trusted."""
    if dist.dtype == np.int64:
        low, high = np.ceil(low), np.floor(high)
        before = low - 1
    else:
        is_smooth = isinstance(dist, Continuous) and not dist.atoms
        before = low if is_smooth else np.nextafter(low.astype(np.float64), -np.inf)
    (below, from_low), (to_high, above) = _tails(dist, before), _tails(dist, high)
    # Each sum is taken from the distribution's nearer end.
    nearer = np.where(below > 0.5, from_low, to_high)
    mass = nearer - np.where(below > 0.5, above, below)
    # A small tail that is a whole number of roundings was worked out as 1 minus the other.
    is_coarse = (nearer * 2.0**53 % 1 == 0) | (dist.function_error is not None)
    resolves = (mass > np.maximum(_LEAST_MASS, _LEAST_SHARE_OF_A_TAIL * nearer)) & ~(
        is_coarse & (mass < _AMPLE_MASS)
    )
    left = np.where(upper, to_high - tail * mass, below + tail * mass)
    right = np.where(upper, above + tail * mass, from_low - tail * mass)
    targets = np.where(resolves, np.minimum(left, right), 0.25)
    values, is_right = row_quantiles(dist, targets, left > right)
    values = np.where(values < low, low, np.where(values > high, high, values)).astype(dist.dtype)
    return values, resolves & is_right
