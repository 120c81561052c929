"""Conditioning a distribution on a closed interval, however little of its mass is there."""

import copy
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal

import numpy as np

from app.engine.bases.atoms import heaviest_atom
from app.engine.bases.counting import (
    LONGEST_DEFAULT_TABLE,
    Counting,
    check_mass_past_int64,
    table_moments,
)
from app.engine.bases.cut_ends import CutEnd
from app.engine.bases.differences import Differences, point_below
from app.engine.bases.finite import Finite
from app.engine.bases.quantile_moments import quantile_moments
from app.engine.bases.scipy_backed import has_cheap_quantile
from app.engine.bases.summed_masses import SummedMasses
from app.engine.core.arrays import LARGEST_INTEGER, Array, Doubles
from app.engine.core.budget import checkpoint, limits
from app.engine.core.distribution import (
    LIBRARY_ROUNDING,
    Continuous,
    Discrete,
    Distribution,
    MassTable,
    Moments,
    Univariate,
)
from app.engine.core.errors import InvalidRequestError
from app.engine.core.parameter_lists import member
from app.engine.numerics import libm
from app.engine.numerics.integration.log_density import IntegratedDensity, NotIntegrableError

_LEAST_SHARE_OF_A_TABLE = 1e-3
# Drawing again is a default with this much of the distribution inside, and allowed up to this many
# trials.
_AMPLE_MASS = 0.25
_MOST_TRIALS = 100
_DISTRIBUTIONS_AT_ONCE = 4096
_LONGEST_WALK = 1_000_000
# An error in probability that passes for rounding, and one that leaves a sample worthless.
_ROUNDING, _WORST_ERROR = 1e-11, 1e-3
_HINTS = np.array([1e-9, 0.5, 1 - 1e-9])


def truncated(dist: Distribution, low: float | None, high: float | None) -> Distribution:
    """The distribution's own `restricted` form if it has one. An interval that holds it all does
    nothing.
    """
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    if low > high:
        raise InvalidRequestError("The interval's lower end is above its upper end. Swap them.")
    if not isinstance(dist, Univariate) or dist.labels is not None:
        raise InvalidRequestError(
            "Only a distribution of single numbers with a known cdf can be truncated. Remove "
            "'truncate'."
        )
    first, last = dist.support
    if low <= first and last <= high:
        return dist
    if high < first or last < low:
        raise no_mass(dist)
    if (own := dist.restricted(low, high)) is not None:
        return own
    if dist.listed:
        return TruncatedLists(dist, low, high)
    low, high = max(low, first), min(high, last)
    if isinstance(dist, Continuous):
        return TruncatedContinuous(dist, low, high)
    if isinstance(dist, Discrete):
        return TruncatedDiscrete(dist, low, high)
    return TruncatedByCdf(dist, low, high, _by_differences(dist, low, high))


def no_mass(dist: Univariate) -> InvalidRequestError:
    first, last = dist.support
    return InvalidRequestError(
        f"The distribution has no mass in this interval: its values run from {first:.17g} to "
        f"{last:.17g}. Widen or move the interval."
    )


def _out_of_reach() -> InvalidRequestError:
    return InvalidRequestError(
        "The distribution has no mass in this interval, or too little for its shape there to be "
        "worked out in doubles. Widen the interval, or move it toward the body of the distribution."
    )


class Truncated(Univariate):
    """`base`, given that it lies from `low` to `high`. Both are within the base's support."""

    def __init__(self, base: Univariate, low: float, high: float, functions: Any) -> None:
        self.base, self.low, self.high, self.functions = base, low, high, functions
        self.dtype, self.warnings, self.details = base.dtype, base.warnings, base.details
        self.quantile_is_fast = base.quantile_is_fast and isinstance(functions, Differences)
        if base.function_error is not None:
            self.function_error = base.function_error
            if isinstance(functions, Differences):
                self.function_error = min(1.0, 2 * base.function_error / float(functions.mass))
        if isinstance(functions, Differences):
            self.tail_steps = functions.tail_steps()
            self._count_error(2 * max(self.tail_steps))

    def _count_error(self, error: float) -> None:
        """One that was too small to mention until the truncation magnified it."""
        if not error <= _WORST_ERROR:
            raise _out_of_reach()
        if error > _ROUNDING:
            self.function_error = min(1.0, (self.function_error or 0.0) + error)

    @property
    def rounding_error(self) -> float:
        """A difference magnifies the base's. A logarithm's own rounding grows with its size."""
        if isinstance(self.functions, Differences):
            return 2 * self.functions.magnification * self.base.rounding_error
        log_mass = 0.0 if isinstance(self.functions, Finite) else self.log_base_mass
        own = self.functions.error if isinstance(self.functions, IntegratedDensity) else 0.0
        return LIBRARY_ROUNDING + own + 2.0**-52 * abs(log_mass)

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def cdf(self, x: Array) -> Doubles:
        return np.where(x >= self.high, 1.0, self.functions.cdf(x))

    def sf(self, x: Array) -> Doubles:
        return np.where(x < self.low, 1.0, self.functions.sf(x))

    def far_log_tail(self, x: Array, upper: bool) -> Doubles:
        """From the base's tails, which know of its gaps and peaks, unless they cancel."""
        if isinstance(self.functions, Finite):
            return self.functions.far_log_tail(x, upper)
        log_tail = self.base.logsf if upper else self.base.logcdf
        end = self.high if upper else point_below(self.base, self.low)
        whole = log_tail(x)
        cut_off = -np.inf if math.isinf(end) else log_tail(np.array([end]))[0]
        taken = np.where(cut_off == -np.inf, 0.0, np.exp(cut_off - whole))
        logs = whole + np.log1p(-taken) - self.log_base_mass
        cancelled = ~(taken < 0.9) | np.isnan(whole)
        if cancelled.any():
            logs[cancelled] = super().far_log_tail(x[cancelled], upper)
        return np.asarray(logs)

    @property
    def log_base_mass(self) -> float:
        """The logarithm of the base's mass in the interval."""
        return float(self.functions.log_mass)

    def quantile(self, p: Doubles) -> Array:
        return np.asarray(self.functions.quantile(p))

    def upper_quantile(self, p: Doubles) -> Array:
        return np.asarray(self.functions.upper_quantile(p))

    @cached_property
    def masses_inside(self) -> Doubles:
        """The share of the base that the interval holds: for each distribution, where they are
        listed.
        """
        return np.atleast_1d(Differences(self.base, self.low, self.high).mass)

    @property
    def can_be_redrawn(self) -> bool:
        masses = self.masses_inside
        return bool(masses.min() > 0.1 / _MOST_TRIALS and np.mean(1 / masses) <= _MOST_TRIALS)

    def _log_inside(self, x: Array, logs: Doubles, log_mass: float) -> Doubles:
        return np.where((x >= self.low) & (x <= self.high), logs - log_mass, -np.inf)


class TruncatedContinuous(Truncated, Continuous):
    """By the base's own cdf where that resolves the interval, and otherwise by its density."""

    base: Continuous

    def __init__(self, base: Continuous, low: float, high: float) -> None:
        if low == high:
            raise InvalidRequestError(
                "A continuous distribution has no mass at a single point, and that is all of its "
                "support that the interval holds. Widen the interval."
            )
        differences = Differences(base, low, high)
        functions: Differences | IntegratedDensity = differences
        has_atom = heaviest_atom(base, low, high, float(differences.mass)) is not None
        if not differences.resolves():
            integrated = None if has_atom else _integrated(base, low, high)
            if integrated is None:
                raise _out_of_reach()
            functions = integrated
        elif not has_atom and _is_better_integrated(base, float(differences.mass)):
            integrated = _integrated(base, low, high)
            if integrated is not None and abs(integrated.log_mass - differences.log_mass) < 1e-10:
                functions = integrated
        super().__init__(base, low, high, functions)
        self.log_mass = functions.log_mass
        if has_atom:
            self.atoms = tuple(x for x in base.atoms if low <= x <= high)
        if isinstance(functions, IntegratedDensity):
            self._count_error(functions.error + 2 * self.unseen_mass(self.quantile(_HINTS)))
        self.landmarks = tuple(x for x in base.landmarks if low < x < high)

    @cached_property
    def tabulate_from(self) -> Literal["quantile", "cdf", "pdf"]:  # type: ignore[override]
        """Asked for only when a table is, since a mixture's answer is costly."""
        if not isinstance(self.functions, Differences):
            return "quantile"
        return "cdf" if self.atoms and self.base.tabulate_from == "pdf" else self.base.tabulate_from

    @cached_property
    def _cuts(self) -> list[CutEnd]:
        if not isinstance(self.functions, Differences):
            return []
        return [CutEnd(self.base, self.functions, upper) for upper in (False, True)]

    def cdf(self, x: Array) -> Doubles:
        return self._cuts[0].tail(super().cdf(x), x) if self._cuts else super().cdf(x)

    def sf(self, x: Array) -> Doubles:
        return self._cuts[1].tail(super().sf(x), x) if self._cuts else super().sf(x)

    def quantile(self, p: Doubles) -> Array:
        return self._mended(super().quantile(p), p, upper=False)

    def upper_quantile(self, p: Doubles) -> Array:
        return self._mended(super().upper_quantile(p), p, upper=True)

    def unmended(self) -> "TruncatedContinuous":
        """With plain differences up to its ends. They are quicker, and enough for a table."""
        plain = copy.copy(self)
        plain._cuts = []
        return plain

    def _mended(self, x: Doubles, p: Doubles, upper: bool) -> Doubles:
        for cut in self._cuts:
            x = cut.quantile(x, p, upper)
        return x

    @cached_property
    def masses_inside(self) -> Doubles:
        return np.exp([self.log_mass])

    def default_method(self) -> str:
        if self.quantile_is_fast and has_cheap_quantile(self.base):
            return "inversion"
        return "redraw" if _is_best_redrawn(self.base, math.exp(self.log_mass)) else "table"

    def difference_steps(self) -> tuple[float, float]:
        """The step in which each tail is seen, where it is a difference of the base's."""
        if not isinstance(self.functions, Differences):
            return 0.0, 0.0
        ends = np.array([self.low, self.high])
        cut_off = np.nan_to_num(
            np.minimum(self.base.cdf(np.nextafter(ends, [-np.inf, ends[1]])), self.base.sf(ends))
        )
        lower, upper = np.maximum(2.0**-52 * cut_off / self.functions.mass, self.tail_steps)
        return float(lower), float(upper)

    def moments(self) -> Moments:
        return quantile_moments(self) if self.tabulate_from == "quantile" else Moments()

    def unseen_mass(self, x: Doubles) -> float:
        inside = x[(x >= self.low) & (x <= self.high)]
        unseen = self.base.unseen_mass(inside) if len(inside) else 0.0
        return math.exp(min(math.log(unseen) - self.log_mass, 0.0)) if unseen else 0.0

    def logpdf(self, x: Doubles) -> Doubles:
        return self._log_inside(x, self.base.logpdf(x), self.log_mass)

    def pdf(self, x: Doubles) -> Doubles:
        return np.exp(self.logpdf(x))


def _is_best_redrawn(base: Continuous, mass: float) -> bool:
    return mass > _AMPLE_MASS and base.default_method() not in ("inversion", "table")


def _is_better_integrated(base: Continuous, mass: float) -> bool:
    """A quantile that was searched for is noisy beside a new end, and a table would chase that."""
    if has_cheap_quantile(base) or base.function_error is not None or _is_best_redrawn(base, mass):
        return False
    return base.tabulate_from == "quantile"


def _integrated(base: Continuous, low: float, high: float) -> IntegratedDensity | None:
    try:
        return IntegratedDensity(base.logpdf, low, high, base.landmarks or base.quantile(_HINTS))
    except NotIntegrableError:
        return None


class TruncatedDiscrete(Truncated, Discrete):
    """By the base's masses wherever they can be summed, and otherwise by its cdf."""

    base: Discrete

    def __init__(self, base: Discrete, low: float, high: float) -> None:
        if base.dtype is np.int64:
            low = low if math.isinf(low) else math.ceil(low)
            high = high if math.isinf(high) else math.floor(high)
            if low > high:
                raise InvalidRequestError("The interval holds no whole number. Widen it.")
            if low > LARGEST_INTEGER or high < -LARGEST_INTEGER:
                check_mass_past_int64(1.0)
        functions = (
            _summed(base, low, high)
            if isinstance(base, Counting)
            else _tabled(base, low, high) or _by_differences(base, low, high)
        )
        super().__init__(base, low, high, functions)
        self.quantile_is_fast |= isinstance(functions, Finite)

    def default_method(self) -> str:
        if isinstance(self.functions, Differences):
            return "inversion"
        short = self.table_size() <= LONGEST_DEFAULT_TABLE
        return "guide_table" if short or isinstance(self.functions, Finite) else "staircase"

    @property
    def support(self) -> tuple[float, float]:
        return self.functions.support if isinstance(self.functions, Finite) else super().support

    def logpmf(self, k: Array) -> Doubles:
        if isinstance(self.functions, Finite):
            return self.functions.logpmf(k)
        return self._log_inside(k, self.base.logpmf(k), self.log_base_mass)

    @property
    def log_base_mass(self) -> float:
        total = self.base.log_total if isinstance(self.base, Counting) else 0.0
        return super().log_base_mass - total

    def pmf(self, k: Array) -> Doubles:
        return np.exp(self.logpmf(k))

    def table_size(self) -> float:
        if isinstance(self.functions, Differences):
            return math.inf
        return float(self.functions.table_size())

    def mass_table(self) -> MassTable:
        table: MassTable = self.functions.mass_table()
        return table

    def moments(self) -> Moments:
        return table_moments(self)


def _summed(base: Counting, low: float, high: float) -> SummedMasses:
    first, last = base.reach
    outside = (-math.inf, -math.inf)
    if low < first or high > last:
        below, above = base.summed.log_outside
        outside = (below if low < first else -math.inf, above if high > last else -math.inf)
    first, last = int(max(low, first)), int(min(high, last))
    if first > last:
        check_mass_past_int64(1.0)
    return SummedMasses(base.shifted_log_weight, first, last, outside)


def _tabled(base: Discrete, low: float, high: float) -> Finite | None:
    """From the base's table, if what that leaves out can't matter; or from each mass in turn."""
    if base.table_size() <= limits().max_table_size:
        table = base.mass_table()
        inside = (table.values >= low) & (table.values <= high)
        weights = table.weights[inside]
        if isinstance(base, Finite):
            if not weights.any():
                raise no_mass(base)
            return Finite(table.values[inside], weights)
        if weights.sum() >= _LEAST_SHARE_OF_A_TABLE * table.weights.sum():
            return Finite(table.values[inside], weights)
    if base.dtype is np.int64 and high - low < _LONGEST_WALK:
        values = int(low) + np.arange(int(high - low) + 1)
        logs = base.logpmf(values)
        # Among the subnormal numbers, masses are too coarse to compare.
        if not np.isfinite(logs.max()) or -746 < logs.max() < -680:
            raise _out_of_reach()
        return Finite(values, libm.exp(logs - logs.max()))
    return None


def _by_differences(base: Univariate, low: float, high: float) -> Differences:
    functions = Differences(base, low, high)
    if not functions.resolves():
        raise _out_of_reach()
    return functions


class TruncatedByCdf(Truncated):
    """For a distribution with both a density and atoms."""

    def default_method(self) -> str:
        return "inversion"


class TruncatedLists(TruncatedByCdf):
    """For a distribution whose parameters are lists: each variate's own distribution is
    truncated.
    """

    def __init__(self, base: Univariate, low: float, high: float) -> None:
        if base.dtype is np.int64:
            low = math.ceil(low) if abs(low) < 2**63 else low
            high = math.floor(high) if abs(high) < 2**63 else high
        self.base, self.low, self.high = base, low, high
        self.dtype, self.listed = base.dtype, base.listed
        self.has_closed_form = isinstance(base, Continuous) and has_cheap_quantile(base)

    def default_method(self) -> str:
        return "redraw" if not self.has_closed_form and self.can_be_redrawn else "inversion"

    @cached_property
    def functions(self) -> Differences:
        return Differences(self.base, self.low, self.high)

    def functions_at(self, positions: Array) -> Differences:
        checkpoint()
        return Differences(member(self.base, positions), self.low, self.high)

    def for_each(self, fact: Callable[[Differences], Any]) -> Array:
        """A fact about each variate's distribution, worked out a piece at a time."""
        assert self.listed is not None
        pieces = np.array_split(
            np.arange(self.listed), math.ceil(self.listed / _DISTRIBUTIONS_AT_ONCE)
        )
        facts = [np.broadcast_to(fact(self.functions_at(rows)), rows.shape) for rows in pieces]
        return np.concatenate(facts)

    @cached_property
    def masses_inside(self) -> Doubles:
        return self.for_each(lambda functions: functions.mass)
