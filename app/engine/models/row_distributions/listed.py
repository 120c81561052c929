"""Distributions that take a list of parameters, one a row: the fast way for most."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from app.engine.bases.counting import Counting
from app.engine.catalogue.resolve import Resolved, nested_distribution
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Array
from app.engine.core.distribution import Continuous, Univariate
from app.engine.core.errors import Fault, VariateError
from app.engine.core.parameter_lists import MOST_DISTINCT_DISTRIBUTIONS
from app.engine.core.vectors import VectorDistribution
from app.engine.formulas import Kind
from app.engine.formulas.items import aligned
from app.engine.generators.lanes import Lanes
from app.engine.models.calls import Slot, Template
from app.engine.models.lines import slip
from app.engine.models.row_distributions.base import (
    Arguments,
    Fixed,
    Points,
    RowDistribution,
    require,
)
from app.engine.models.row_distributions.closed_forms import quickest_sampler
from app.engine.models.row_distributions.quantiles import row_quantiles

# At these parameters 0 stands for the limit, which the least positive double gives exactly.
_MAY_VANISH = {"gamma": ("shape", "a", "alpha"), "chi_squared": ("df",), "chi2": ("df",)}
_LEAST_DOUBLE = 5e-324
_INDEX = re.compile(r"has a bad item at index \d+: it ")
# What `one_by_one` counts for each set-up that it makes.
_SET_UP_NANOSECONDS = 1e5
_INVERSION_NANOSECONDS = 1500.0


def takes_lists(template: Template) -> bool:
    """Whether each slot is a whole argument, of a parameter that may be a list."""
    own = [
        value
        for name, value in template.arguments.items()
        if isinstance(value, Slot) and template.role(name) == "per_variate"
    ]
    return len(own) == len(template.slots)


class Listed(RowDistribution):
    def __init__(
        self,
        template: Template,
        pilot: Arguments,
        set_up: Callable[[Resolved], Sampler] = quickest_sampler,
    ) -> None:
        self.template, self._set_up = template, set_up
        self._first = pilot.take(np.arange(1), template.slots)
        self.resolved = resolved = self._resolved(pilot)
        self.dist, self.sampler = resolved.dist, set_up(resolved)
        self.kind = Kind.of(self.dist)
        self.nanoseconds = self.sampler.nanoseconds + 15 * len(template.slots)
        self.error_bound = self.sampler.error_bound
        self.warnings = (*self.dist.warnings, *self.sampler.warnings)
        self.is_slow = self.sampler.nanoseconds >= _SET_UP_NANOSECONDS

    def _resolved(self, arguments: Arguments) -> Resolved:
        values = {slot: arguments.values[slot] for slot in self.template.slots}
        for name in _MAY_VANISH.get(self.template.declared.name, ()):
            slot = self.template.arguments.get(name)
            if isinstance(slot, Slot) and not values[slot].all():
                values[slot] = np.where(values[slot] == 0, _LEAST_DOUBLE, values[slot])
        try:
            return nested_distribution(self.template.spec(values))
        except VariateError as error:
            error.faults = [Fault(x.path, _INDEX.sub("", x.detail)) for x in error.faults]
            raise

    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        resolved = self._resolved(arguments)
        if points is None or not self.dimension:
            return self._set_up(resolved).draw(lanes.renumbered())
        if isinstance(resolved.dist, VectorDistribution) and (own := resolved.dist.transform()):
            return own.at_tails(points[0][: own.dimension], points[1][: own.dimension])
        assert isinstance(resolved.dist, Univariate)
        values, is_right = row_quantiles(resolved.dist, points[0][0], points[1][0])
        require(is_right, "These parameters are too extreme to be inverted. Use the design 'iid'.")
        return values

    @cached_property
    def _has_functions(self) -> bool:
        if isinstance(self.dist, Counting):
            return self.dist.closed_cdf
        if not isinstance(self.dist, Continuous):
            return False
        # Functions that go distribution by distribution refuse so many, and at once.
        count = MOST_DISTINCT_DISTRIBUTIONS + 1
        nudges = 1 - np.arange(count) * 2.0**-40
        values = {slot: each * nudges for slot, each in self._first.values.items()}
        try:
            dist = self._resolved(replace(self._first, values=values, rows=count)).dist
            assert isinstance(dist, Univariate)
            return bool(row_quantiles(dist, np.full(count, 0.25), np.zeros(count, bool))[1].all())
        except VariateError:
            return False

    @cached_property
    def dimension(self) -> int:
        if isinstance(self.dist, VectorDistribution) and (transform := self.dist.transform()):
            self.nanoseconds += transform.nanoseconds
            return transform.dimension
        if not self._has_functions or self.template.method is not None:
            return 0
        self.nanoseconds += _INVERSION_NANOSECONDS
        return 1

    def functions(self, arguments: Arguments) -> Univariate | None:
        dist = self._resolved(arguments).dist if self._has_functions else None
        return dist if isinstance(dist, Univariate) else None


class ItemByItem(RowDistribution):
    """Lists where single numbers are wanted give a list of independent variates."""

    def __init__(
        self,
        slots: list[Slot],
        pilot: Arguments,
        set_up: Callable[[Arguments], RowDistribution],
    ) -> None:
        self.slots = slots
        self.shape = max((pilot.kinds[slot].shape for slot in slots), key=len)
        for slot in slots:
            kind = pilot.kinds[slot]
            if (
                kind.ragged is not None
                or self.shape[len(self.shape) - len(kind.shape) :] != kind.shape
            ):
                raise slip(slot.piece, f"This is {kind}, and the lists here must be of one size.")
        self.count = math.prod(self.shape)
        rows = np.arange(min(pilot.rows, max(1, 512 // self.count)))
        self.inner = set_up(self._flat(pilot.take(rows, slots)))
        self._take_on([self.inner])
        self.nanoseconds *= self.count
        self.kind = replace(self.inner.kind, shape=(*self.shape, *self.inner.kind.shape))

    def _flat(self, arguments: Arguments) -> Arguments:
        shape = (arguments.rows, *self.shape)
        arrays = aligned([arguments.values[slot] for slot in self.slots])
        flat = [np.broadcast_to(each, shape).reshape(-1) for each in arrays]
        kinds = {slot: replace(arguments.kinds[slot], shape=()) for slot in self.slots}
        return Arguments(dict(zip(self.slots, flat, strict=True)), kinds, math.prod(shape))

    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        def flat(each: Array) -> Array:
            return each[: self.count].T.reshape(1, -1)

        own = (flat(points[0]), flat(points[1])) if points and self.dimension else None
        with lanes.spread(self.count) as items:
            values = self.inner.draw(items, self._flat(arguments), own)
        return values.reshape(lanes.size, *self.kind.shape)

    @cached_property
    def dimension(self) -> int:
        return self.count if self.inner.dimension == 1 else 0


def fixed(template: Template) -> Fixed:
    return Fixed(nested_distribution(template.spec({})))
