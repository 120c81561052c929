"""A distribution from its quantile function."""

import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from pydantic import Field

from app.engine.bases.atoms import measured_tail_steps
from app.engine.bases.truncated import TruncatedContinuous
from app.engine.catalogue.registry import distribution
from app.engine.core.arrays import Array, Doubles, Flags
from app.engine.core.distribution import Continuous, Univariate
from app.engine.core.errors import InvalidRequestError, Reading, Step, located
from app.engine.distributions.custom.fields import FormulaFields
from app.engine.formulas import Formula, FormulaText
from app.engine.formulas.algebra import derivative, reflected, steadied
from app.engine.formulas.monotonicity import check_rises, filled_in
from app.engine.formulas.precise import PreciseFormula
from app.engine.kernels.quantile_table import SMALLEST_TAIL
from app.engine.numerics.doubles import first_where
from app.engine.numerics.integration.points_of_interest import around, hints_in
from app.engine.numerics.integration.summary import open_ended

_ROUNDING = 1e-12
# Where a tail is seen only in steps of 2^-53, less mass than this has too few of them.
_LEAST_COARSE_MASS = 1e-6
_BESIDE_AN_END = 1e-4
# A formula with no value at the very end, that has fallen to this share by then, ends at 0.
_VANISHED = 1e-50
_FAR_TAILS = np.array([1e-20, 1e-40])
_OCTAVES = np.exp2(-np.arange(2.0, 1000))


class FromQuantile(Continuous):
    def __init__(self, quantile: Formula) -> None:
        # By side: as a formula in the mass below, and as one in the mass above.
        self._sides = steadied(quantile), reflected(quantile)
        self._slopes = derivative(quantile), derivative(self._sides[1])
        u = filled_in(around(hints_in(quantile, (0, 1)), (SMALLEST_TAIL, 1 - SMALLEST_TAIL)))
        values = self._checked_values(u)
        self._coarse = [self._is_coarse(upper) for upper in (False, True)]
        self._support = self._end(False, values[0]), self._end(True, values[-1])
        self.details = {"support": open_ended(self._support)}
        self.landmarks = (float(quantile(0.5)),)
        self.atoms = self._flats(u)

    def _flats(self, u: Doubles) -> tuple[float, ...]:
        """The values on which the formula rests, and does not only pause."""
        found = []
        for side, tails in enumerate((u[u <= 0.5], 1 - u[u >= 0.5])):
            tails = np.union1d(tails, _OCTAVES)
            values, flat = self._sides[side](tails), self._slopes[side](tails) == 0
            found.append(values[1:][flat[1:] & flat[:-1] & (values[1:] == values[:-1])])
        flats = np.unique(np.concatenate(found))
        return tuple(flats[np.isfinite(flats)].tolist())

    @cached_property
    def tail_steps(self) -> tuple[float, float]:  # type: ignore[override]
        return measured_tail_steps(self)

    def unseen_mass(self, x: Doubles) -> float:
        steps = np.where(x < self.landmarks[0], *self.tail_steps)
        return super().unseen_mass(x) + float(steps.max())

    def _checked_values(self, u: Doubles) -> Doubles:
        values = self.quantile(u)
        middle = np.abs(u - 0.5) <= 0.25
        bad = np.isnan(values) | (np.isinf(values) & middle & np.isinf(values[middle]).all())
        if bad.any():
            at = np.flatnonzero(bad)[np.abs(u[bad] - np.median(u[bad])).argmin()]
            fault = "not a number" if np.isnan(values[at]) else "infinite"
            raise InvalidRequestError(
                f"The quantile function is {fault} at u = {u[at]:.9g}. It needs a value at every u "
                "between 0 and 1: correct it."
            )
        sizes = np.abs(values[middle & np.isfinite(values)])
        rounding = _ROUNDING * (np.nan_to_num(np.abs(values), posinf=0) + np.median(sizes))
        if values[0] > values[-1] and not (np.diff(values) > rounding[1:]).any():
            raise InvalidRequestError(
                f"The quantile function falls, from {values[0]:.9g} near u = 0 to {values[-1]:.9g} "
                "near u = 1. It must never fall: put (1-u) for u."
            )
        check_rises("The quantile function", self._slopes[0], u, values, rounding)
        return values

    def _is_coarse(self, upper: bool) -> bool:
        """Whether the formula loses a tiny tail beside 1, as tan(pi*(u-0.5)) does."""
        near, far = self._sides[upper](_FAR_TAILS)
        return bool(not abs(far - near) > 0)

    def _end(self, upper: bool, furthest: float) -> float:
        """The formula's own limit, unless that is only where rounding stopped a rising tail."""
        endless = np.inf if upper else -np.inf
        tails = np.array([0.0, 1e-300, 2.0**-40, 2.0**-20])
        limit, nearly, *inside = self._sides[upper](tails).tolist()
        # As at tan(pi/2), where only rounding gives a value.
        falls_back = abs(nearly) > 2 * abs(limit) and abs(nearly) > abs(inside[0])
        stopped = self._coarse[upper] or np.isnan(limit) or falls_back
        if np.isnan(limit):
            limit = 0.0 if abs(nearly) < _VANISHED * abs(inside[0]) else nearly
        if not (limit >= furthest if upper else limit <= furthest):
            limit = furthest
        is_rising = abs(furthest - inside[0]) > abs(inside[0] - inside[1]) / 4
        return float(endless if stopped and is_rising else limit) + 0.0

    @property
    def support(self) -> tuple[float, float]:
        return self._support

    def default_method(self) -> str:
        return "inversion"

    def _at_tail(self, tail: Doubles, upper: Flags) -> Doubles:
        values = np.empty(tail.shape)
        for side, here in enumerate((~upper, upper)):
            values[here] = self._sides[side](tail[here])
        if (tail <= 0).any():
            values = np.where(tail <= 0, np.where(upper, *self.support[::-1]), values)
        return values

    def quantile(self, p: Doubles) -> Array:
        return self._at_tail(np.minimum(p, 1 - p), p > 0.5)

    def upper_quantile(self, p: Doubles) -> Array:
        return self._at_tail(np.minimum(p, 1 - p), p < 0.5)

    def _nearer_tail(self, x: Array) -> tuple[Doubles, Flags]:
        """The smaller of cdf(x) and sf(x), and whether it is the second."""
        x = np.asarray(x, np.float64)
        upper = x >= self.landmarks[0]
        # There, many tails have the same double for their quantile.
        beside_end = [
            (np.abs(x - end) < _BESIDE_AN_END * np.abs(x)) & (upper == side) & (not self.atoms)
            for side, end in enumerate(self.support)
        ]

        def passed(tail: Doubles) -> Flags:
            values = self._at_tail(tail, upper)
            excess = np.where(values == x, 0.0, values - x)
            for side, formula in enumerate(self._sides):
                if isinstance(formula, PreciseFormula) and (here := beside_end[side]).any():
                    excess[here] = formula.less(tail[here], x[here])
            return np.where(upper, excess <= 0, excess > 0)

        tail = first_where(passed, np.zeros(x.shape), np.full(x.shape, 0.5))
        outside = (x < self.support[0]) | (x >= self.support[1]) | (tail <= 5e-324)
        return np.where(outside, 0.0, tail), upper

    def cdf(self, x: Array) -> Doubles:
        tail, upper = self._nearer_tail(x)
        return np.where(upper, 1 - tail, tail)

    def sf(self, x: Array) -> Doubles:
        tail, upper = self._nearer_tail(x)
        return np.where(upper, tail, 1 - tail)

    @np.errstate(all="ignore")
    def pdf(self, x: Doubles) -> Doubles:
        tail, upper = self._nearer_tail(x)
        slope = np.abs(np.where(upper, self._slopes[1](tail), self._slopes[0](tail)))
        # In a gap, the quantile function jumps over x.
        step = np.maximum(tail * 2.0**-48, np.where(upper, *self._coarse[::-1]) * 2.0**-52)
        reach = 4 * slope * step + _ROUNDING * np.abs(x)
        held = np.abs(self._at_tail(tail, upper) - x) <= reach
        return np.where(held & ~np.isnan(slope), 1 / slope, 0.0)

    def restricted(self, low: float, high: float) -> Univariate | None:
        ends = np.array([np.nextafter(low, -np.inf), high])
        beyond = self.cdf(ends)[1], self.sf(ends)[0]
        for upper, end in enumerate(self.support):
            if self._coarse[upper] and np.isinf(end) and beyond[upper] < _LEAST_COARSE_MASS:
                raise InvalidRequestError(
                    "The interval is so far in a tail that this formula's u has too few digits "
                    "there. Write the upper tail in terms of (1-u), or give the distribution by "
                    "its density."
                )
        if low > self.support[0] and np.ptp(self.cdf(np.array([ends[0], low]))) > _ROUNDING:
            # The interval is closed, so an atom at its lower end is in it.
            return TruncatedContinuous(self, float(ends[0]), min(high, self.support[1]))
        return None


class FromQuantileParams(FormulaFields):
    quantile: FormulaText = Field(description="The inverse of the cdf, as a formula in `u`.")

    def cures(self, path: tuple[Step, ...]) -> Iterator[Reading]:
        if path == ("params", "quantile"):
            yield Reading("(1-u) for u", re.sub(r"\bu\b", "(1-u)", self.quantile), path)


@distribution("from_quantile", example={"quantile": "u^0.2 - (1-u)^0.2"})
def from_quantile(params: FromQuantileParams) -> FromQuantile:
    """The distribution with a quantile function that is typed as a formula."""
    quantile = params.formula("quantile", "u")
    with located("quantile"):
        return FromQuantile(quantile)
