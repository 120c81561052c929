"""Named distributions on the integers, whose functions all follow from the logarithm of their
masses.
"""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from app.engine.bases.finite import Finite
from app.engine.bases.scipy_backed import ScipyDiscrete
from app.engine.bases.summed_masses import SummedMasses, floor_to_integers
from app.engine.core.arrays import LARGEST_INTEGER, Array, Doubles, Integers
from app.engine.core.budget import slow_work_ahead
from app.engine.core.distribution import Discrete, MassTable, Moments
from app.engine.core.errors import InvalidRequestError
from app.engine.core.numbers import largest, smallest
from app.engine.core.parameter_lists import by_member

MOST_MASS_PAST_INT64 = 1e-9
# A longer table is no longer cheap enough to be a default. It never changes.
LONGEST_DEFAULT_TABLE = 100_000


def check_mass_past_int64(mass: float, *path: str) -> None:
    if not mass <= MOST_MASS_PAST_INT64:
        raise InvalidRequestError(
            f"{min(1, mass):.2g} of this distribution's mass is past the 64-bit integers, and at "
            "most 1e-9 may be. Use less extreme parameters, a 'truncate' interval or a continuous "
            "distribution.",
            *path,
        )


def _whole(end: Any) -> Any:
    return float(end) if math.isinf(end) else int(end)


def table_moments(dist: Discrete) -> Moments:
    """Only on a bounded support, since what a table leaves out of a long tail may weigh much."""
    low, high = dist.support
    if dist.listed or math.isinf(high - low) or dist.table_size() > LONGEST_DEFAULT_TABLE:
        return Moments()
    table = dist.mass_table()
    return Finite(table.values, table.weights).moments()


class Counting(ScipyDiscrete):
    """loc + K, where the masses of K turn at most once."""

    loc: Any = 0
    quantile_is_fast = False
    # Whether SciPy has closed forms for its cdf and for its moments, and not sums term by term.
    closed_cdf = closed_moments = True

    @abstractmethod
    def ends(self) -> tuple[Any, Any]:
        """The least and greatest K, for lists too: integers, or infinite."""

    @abstractmethod
    def log_weight(self, k: Integers) -> Doubles:
        """log P(K = k), within the ends. Where both are finite it may be off by a constant."""

    def freeze(self) -> Any:
        raise NotImplementedError("Only a distribution with closed forms needs SciPy's.")

    def default_method(self) -> str:
        short = not self.listed and self.table_size() <= LONGEST_DEFAULT_TABLE
        return "guide_table" if short else "staircase"

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.ends()
        if self.listed:
            low, high = smallest(low), largest(high)
        return _whole(low) + smallest(self.loc), _whole(high) + largest(self.loc)

    def shifted_log_weight(self, values: Integers) -> Doubles:
        with np.errstate(all="ignore"):
            return self.log_weight(values - self.loc)

    @cached_property
    def reach(self) -> tuple[int, int]:
        """The support, as far as both K and loc + K fit in 64 bits."""
        low, high = self.support
        return (
            int(max(low, -LARGEST_INTEGER + max(self.loc, 0))),
            int(min(high, LARGEST_INTEGER + min(self.loc, 0))),
        )

    @cached_property
    def summed(self) -> SummedMasses:
        slow_work_ahead()
        low, high = self.reach
        if low > high:
            check_mass_past_int64(1.0)
        inside = SummedMasses(self.shifted_log_weight, low, high)
        open_ends = (self.support[0] < low, self.support[1] > high)
        at_ends = np.where(open_ends, self.shifted_log_weight(np.array([low, high])), -np.inf)
        missing = -math.expm1(inside.log_mass)
        if not any(open_ends) or (at_ends.max() < -800 and missing < 1e-4):
            return inside
        if missing > 1e-4:
            outside = math.log(missing) + at_ends - np.logaddexp(*at_ends)
        else:
            outside = np.array([self._log_tail(low, -1), self._log_tail(high, 1)])
        below, above = np.where(open_ends, outside, -np.inf).tolist()
        return SummedMasses(self.shifted_log_weight, low, high, (below, above))

    def _log_tail(self, end: int, outward: int) -> float:
        """The mass past `end`, from the power of k at which the masses fall there."""
        distance = abs(end - self.loc)
        step = max(1, distance >> 12)
        with np.errstate(all="ignore"):
            inner, outer = self.log_weight(np.array([-outward * step, 0]) + (end - self.loc))
            power = (inner - outer) / -np.log1p(-step / max(distance, 2))
            return float(outer + np.log(distance / np.fmax(power - 1, 1e-6)))

    def _for_lists(self, name: str, x: Array) -> Array:
        if self.closed_cdf and "quantile" not in name:
            return np.asarray(getattr(super(), name)(x))
        return by_member(self, lambda one, x: getattr(one, name)(x), x)

    def logpmf(self, k: Array) -> Doubles:
        if self.listed:
            return self._for_lists("logpmf", k)
        low, high = self.reach
        whole = floor_to_integers(k)
        held = (whole == k) & (whole >= low) & (whole <= high)
        logs = self.shifted_log_weight(np.where(held, whole, low))
        return np.where(held, logs - self.log_total, -np.inf)

    @property
    def log_total(self) -> float:
        """The logarithm of the sum of all the weights."""
        return self.summed.log_mass if all(map(math.isfinite, self.ends())) else 0.0

    def cdf(self, x: Array) -> Doubles:
        if self.listed:
            return self._for_lists("cdf", x)
        return np.where(x >= self.support[1], 1.0, self.summed.cdf(x))

    def sf(self, x: Array) -> Doubles:
        if self.listed:
            return self._for_lists("sf", x)
        return np.where(x < self.support[0], 1.0, self.summed.sf(x))

    def quantile(self, p: Doubles) -> Array:
        return self._for_lists("quantile", p) if self.listed else self.summed.quantile(p)

    def upper_quantile(self, p: Doubles) -> Array:
        if self.listed:
            return self._for_lists("upper_quantile", p)
        return self.summed.upper_quantile(p)

    def moments(self) -> Moments:
        return super().moments() if self.closed_moments else table_moments(self)

    def table_size(self) -> float:
        return self.summed.table_size()

    def mass_table(self) -> MassTable:
        return self.summed.mass_table()
