"""Tails and quantiles next to a finite end, in terms of the distance to it.

A difference of two values of a cdf, or a point that was rounded on its way to a standard form, has
lost the digits of a short distance. The integral of the density over that distance has not.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from app.engine.core.arrays import LARGEST_DOUBLE, Doubles
from app.engine.core.tail_integrals import LogDensity, log_tail_integral

# From this share of an end's size inward, the rounding of a point is under 1e-12 of its distance.
_NEAR = 2.0**-12
_NEWTON_STEPS, _LONGEST_STEP = 40, 200.0
_LEAST_DISTANCE = 5e-324
# Gauss's rule of 3 points, then Lobatto's of 4, whose nodes at the ends see a kink beside them.
_NODES = (1 + np.array([0, -(0.6**0.5), 0.6**0.5, -1, -(0.2**0.5), 0.2**0.5, 1])) / 2
_WEIGHTS = np.array([8 / 18, 5 / 18, 5 / 18, 1 / 12, 5 / 12, 5 / 12, 1 / 12])
# A smaller complement of the near tail is better taken from the plain function.
_LEAST_COMPLEMENT = 1e-4


@dataclass(frozen=True)
class End:
    """An end of a support, at `place` + `remainder` exactly."""

    place: float
    upper: bool
    # The logarithm of the density at each distance inward.
    log_density: LogDensity
    # The distance within which the plain functions are replaced.
    reach: float
    remainder: float = 0.0
    # The logarithm of the mass within each distance, where it has a closed form.
    closed_log_mass: LogDensity | None = None

    def distance(self, x: Doubles) -> Doubles:
        gap = (x - self.place) - self.remainder
        return np.where(x == self.place, 0.0, -gap if self.upper else gap)

    def point(self, distance: Doubles) -> Doubles:
        return self.place + (self.remainder + (-distance if self.upper else distance))

    def density(self, distance: Doubles) -> Doubles:
        return np.exp(self.log_density(distance))

    def log_mass(self, distance: Doubles) -> Doubles:
        logs = np.array((self.closed_log_mass or self._by_gauss_rule)(distance))
        rows = np.flatnonzero(np.isnan(logs))
        if len(rows):
            rows = rows[~np.isnan(self.log_density(distance[rows]))]
            logs[rows] = log_tail_integral(self.log_density, distance[rows], 0.0)
        return logs

    def _by_gauss_rule(self, distance: Doubles) -> Doubles:
        """For a density that is nearly level: NaN unless the two rules agree."""
        logs = self.log_density((distance[:, None] * _NODES).ravel()).reshape(-1, len(_NODES))
        terms = np.exp(logs - logs[:, :1]) * _WEIGHTS
        gauss, lobatto = terms[:, :3].sum(axis=1), terms[:, 3:].sum(axis=1)
        agree = np.abs(gauss / lobatto - 1) < 1e-11
        return np.where(agree, logs[:, 0] + np.log(gauss) + np.log(distance), np.nan)

    @np.errstate(all="ignore")
    def mended(self, plain: Doubles, x: Doubles, of_distance: LogDensity) -> Doubles:
        """`plain` with a function of the distance in its place near the end, unless that is NaN."""
        distance = self.distance(x)
        near = (distance > 0) & (distance < self.reach)
        if not near.any():
            return plain
        values, found = np.array(plain), of_distance(distance[near])
        values[near] = np.where(np.isnan(found), values[near], found)
        return values

    def mended_tail(self, plain: Doubles, x: Doubles, upper: bool) -> Doubles:
        def tail(distance: Doubles) -> Doubles:
            logs = np.minimum(self.log_mass(distance), 0.0)
            if upper == self.upper:
                return np.exp(logs)
            return np.where(logs < -_LEAST_COMPLEMENT, -np.expm1(logs), np.nan)

        return np.where(self.distance(x) <= 0, upper != self.upper, self.mended(plain, x, tail))

    @np.errstate(all="ignore")
    def mended_quantile(self, plain: Doubles, p: Doubles, upper: bool) -> Doubles:
        """Only near 0 is there a closer double than the plain quantile."""
        if abs(self.place) > 2 * self.reach or not (near := np.abs(plain) < self.reach).any():
            return plain
        masses, distance = p if upper == self.upper else 1 - p, self.distance(plain)
        near &= (distance < self.reach) & (masses < 1 - _LEAST_COMPLEMENT)
        if not near.any():
            return plain
        values = np.array(plain)
        start = np.where(distance[near] > 0, distance[near], self.reach * 2.0**-40)
        found = self.point(self._distance_holding(np.log(masses[near]), start))
        found = np.where(masses[near] == 0, self.place, found)
        inside = np.minimum(found, self.place) if self.upper else np.maximum(found, self.place)
        values[near] = np.where(np.isnan(found), values[near], inside)
        return values

    def _distance_holding(self, log_masses: Doubles, distance: Doubles) -> Doubles:
        """Newton's method in logarithms, where a power of the distance is a straight line."""
        rows = np.flatnonzero(log_masses > -np.inf)
        for _ in range(_NEWTON_STEPS):
            if not len(rows):
                break
            at = distance[rows]
            logs = self.log_mass(at)
            step = (log_masses[rows] - logs) * np.exp(logs - self.log_density(at) - np.log(at))
            moved = at * np.exp(np.clip(step, -_LONGEST_STEP, _LONGEST_STEP))
            distance[rows] = np.clip(moved, _LEAST_DISTANCE, 2 * self.reach)
            rows = rows[(np.abs(step) > 1e-8) & (distance[rows] != at)]
        distance[rows] = np.nan
        return np.where(
            distance > 1.5 * self.reach, np.nan, distance * (distance > _LEAST_DISTANCE)
        )


@dataclass(frozen=True)
class StandardEnd:
    """An end of a standard form, with the logarithms of its functions of the distance inward."""

    place: Fraction | float
    upper: bool
    log_density: LogDensity
    log_mass: LogDensity | None = None

    def placed(self, loc: Any, scale: Any, place: Any, *, given: bool = False) -> End | None:
        """For loc + scale * Z, whose support ends at `place` once it is rounded.

        `given` says that `place` is exact, and that the scale was rounded instead.
        """
        if not math.isfinite(place) or not -LARGEST_DOUBLE < self.place < LARGEST_DOUBLE:
            return None
        exact = Fraction(loc) + Fraction(scale) * Fraction(self.place)

        def scaled(function: LogDensity, shift: float) -> Callable[[Doubles], Doubles]:
            return lambda distance: function(distance / scale) - shift

        return End(
            place,
            self.upper,
            scaled(self.log_density, math.log(scale)),
            _NEAR * scale * abs(float(self.place)),
            0.0 if given else float(exact - Fraction(place)),
            self.log_mass and scaled(self.log_mass, 0.0),
        )


class Ends:
    """The ends of one distribution. Each function takes the plain values, and mends them."""

    def __init__(self, *ends: End | None) -> None:
        self.ends = [end for end in ends if end is not None]
        if len(self.ends) == 2:
            half = abs(self.ends[0].place / 2 - self.ends[1].place / 2)
            self.ends = [replace(end, reach=min(end.reach, half)) for end in self.ends]

    def pdf(self, plain: Doubles, x: Doubles) -> Doubles:
        for end in self.ends:
            plain = end.mended(plain, x, end.density)
        return plain

    def logpdf(self, plain: Doubles, x: Doubles) -> Doubles:
        for end in self.ends:
            plain = end.mended(plain, x, end.log_density)
        return plain

    def tail(self, plain: Doubles, x: Doubles, upper: bool) -> Doubles:
        for end in self.ends:
            plain = end.mended_tail(plain, x, upper)
        return plain

    def quantile(self, plain: Doubles, p: Doubles, upper: bool) -> Doubles:
        for end in self.ends:
            plain = end.mended_quantile(plain, p, upper)
        return plain

    def far_log_tail(self, log_density: LogDensity, x: Doubles, end: float, upper: bool) -> Doubles:
        """The integral from x to `end`, by the distance to it where that is known."""
        for each in self.ends:
            if each.upper == upper:
                distance, logs = each.distance(x), np.full(x.shape, np.nan)
                near = (distance > 0) & (distance < each.reach)
                logs[near], logs[distance <= 0] = each.log_mass(distance[near]), -np.inf
                far = np.isnan(logs)
                logs[far] = log_tail_integral(log_density, x[far], end)
                return logs
        return log_tail_integral(log_density, x, end)
