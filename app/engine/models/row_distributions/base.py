"""The interface of a distribution that is drawn for rows, and the one with fixed parameters."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from app.engine.catalogue.nesting import pooled_warnings, total_error
from app.engine.catalogue.resolve import Resolved
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Array, Doubles, Flags, Integers
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Distribution, Univariate
from app.engine.core.errors import DrawError, InapplicableMethodError, InvalidRequestError
from app.engine.core.vectors import Transform, VectorDistribution
from app.engine.formulas import Kind
from app.engine.formulas.items import taken
from app.engine.generators.lanes import Lanes
from app.engine.methods.by_inversion import inverse_for
from app.engine.models.calls import Slot
from app.engine.models.row_distributions.closed_forms import quickest_sampler

# (tail, upper) as `Transform.at_tails` takes them.
Points: TypeAlias = tuple[Doubles, Flags]


@dataclass(frozen=True)
class Arguments:
    """The value of each slot, in each of some rows."""

    values: Mapping[Slot, Any]
    kinds: Mapping[Slot, Kind]
    rows: int

    def take(self, rows: Array, slots: Iterable[Slot]) -> "Arguments":
        values = {slot: taken(self.values[slot], rows) for slot in slots}
        return Arguments(values, self.kinds, len(rows))

    def numbers(self, argument: Any) -> Array:
        """A number, a slot or a list of them, as an array with a row first."""
        if isinstance(argument, list):
            return np.stack([self.numbers(each) for each in argument], axis=1)
        if isinstance(argument, Slot):
            return np.asarray(self.values[argument])
        return np.broadcast_to(argument, self.rows)

    def is_number(self, argument: Any) -> bool:
        if isinstance(argument, Slot):
            return self.kinds[argument].is_single and self.kinds[argument].labels is None
        return type(argument) in (int, float)

    def length(self, argument: Any) -> int | None:
        """The length of a list of numbers; None for anything else."""
        if isinstance(argument, Slot):
            kind = self.kinds[argument]
            return kind.shape[0] if len(kind.shape) == 1 and kind.labels is None else None
        is_list = isinstance(argument, list) and argument and all(map(self.is_number, argument))
        return len(argument) if is_list else None


class RowDistribution(ABC):
    """Immutable once set up. A row's value depends on its own lane and arguments alone."""

    kind: Kind
    # In place of `kind`, for one that gives a table.
    columns: Mapping[str, Distribution] | None = None
    # A rough time for one row.
    nanoseconds: float
    error_bound: float | None = None
    warnings: tuple[str, ...] = ()
    # Whether rows need set-ups of their own, so that few should be drawn to try it out.
    is_slow: bool = False

    @abstractmethod
    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        """A new column. With `points`, as much as can be is drawn by inversion at them."""

    @cached_property
    def dimension(self) -> int:
        """How many points a row takes: 0 if it can't be inverted. Asking sets inversion up."""
        return 0

    def functions(self, arguments: Arguments) -> Univariate | None:
        """One distribution for all the rows, where its cdf and quantiles are quick."""
        return None

    def _take_on(self, parts: Sequence["RowDistribution"]) -> None:
        self.nanoseconds = sum(each.nanoseconds + 10 for each in parts)
        self.error_bound = total_error((1, each.error_bound) for each in parts)
        self.warnings = pooled_warnings(each.warnings for each in parts)
        self.is_slow = any(each.is_slow for each in parts)


class Fixed(RowDistribution):
    def __init__(
        self, resolved: Resolved, set_up: Callable[[Resolved], Sampler] = quickest_sampler
    ) -> None:
        self.resolved, self.dist = resolved, resolved.dist
        if self.dist.listed:
            raise InvalidRequestError(
                "A distribution here does not take lists of parameters. Give one value or a "
                "formula."
            )
        self.kind, self.columns = Kind.of(self.dist), self.dist.columns
        self.sampler = set_up(resolved)
        self.nanoseconds, self.error_bound = self.sampler.nanoseconds, self.sampler.error_bound
        self.warnings = (*self.dist.warnings, *self.sampler.warnings)

    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        transform = None if points is None else self.transform
        if transform is None or points is None:
            return self.sampler.draw(lanes)
        tail, upper = points
        return transform.at_tails(tail[: transform.dimension], upper[: transform.dimension])

    @cached_property
    def transform(self) -> Transform | None:
        try:
            if not isinstance(self.dist, Univariate):
                return self.dist.transform() if isinstance(self.dist, VectorDistribution) else None
            inverse = inverse_for(self.resolved, "This")
            # Some distributions refuse only when they are asked for a quantile.
            inverse.at(np.array([0.5]))
        except (InapplicableMethodError, InvalidRequestError):
            return None
        return Transform(
            1,
            lambda tail, upper: inverse.at_tail(tail[0], upper[0]),
            inverse.nanoseconds,
            inverse.error_bound,
        )

    @cached_property
    def dimension(self) -> int:
        if self.transform is None:
            return 0
        self.error_bound = self.transform.error_bound
        return self.transform.dimension

    def functions(self, arguments: Arguments) -> Univariate | None:
        return self.dist if isinstance(self.dist, Univariate) and self.dimension else None


def redraw(
    base: RowDistribution,
    lanes: Lanes,
    arguments: Arguments,
    values: Array,
    is_unfit: Callable[[Array, Any], Flags],
    trials: int,
) -> Integers:
    """Draw unfit values again, in place, up to `trials` in all. Give the rows that stay unfit.

    `is_unfit` takes some values, and the index of their rows.
    """
    pending = np.flatnonzero(is_unfit(values, slice(None)))
    for _ in range(trials - 1):
        if not len(pending):
            break
        checkpoint()
        again = base.draw(lanes.take(pending), arguments.take(pending, arguments.values))
        values[pending] = again
        pending = pending[is_unfit(again, pending)]
    return pending


def points_at(points: Points | None, rows: Array) -> Points | None:
    return None if points is None else (points[0][:, rows], points[1][:, rows])


def whole_counts(values: Array, name: str) -> Integers:
    is_whole = values.dtype.kind == "i" or (values == np.floor(values)) & (values < 2**63)
    require((values >= 0) & is_whole, f"{name!r} must be a whole number that is at least 0.", name)
    return np.ascontiguousarray(values, np.int64)


def require(holds: Any, problem: str, *path: str) -> None:
    if not np.all(holds):
        raise DrawError(problem, *path)
