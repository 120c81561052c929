"""The probability transform: a distribution's variates become independent uniforms.

A value stands for a stretch of probability: an atom, or all the reals that round to it. It is
placed at random in that stretch, which makes the tests of uniformity exact under ties.
"""

import time
from dataclasses import dataclass

import numpy as np

from app.diagnostics.reference import NoReferenceError, Reference
from app.engine.core.arrays import SMALLEST_NORMAL, Array, Doubles

# A sampler rounds more than once, as in location + scale * x.
_ROUNDING_STEPS = 2
_FEWEST_KNOTS = 8
# A cdf this fast is evaluated at every value, however many there are.
_FAST_CDF_SECONDS = 2e-6
CDF_SECONDS = 3.0


@dataclass(frozen=True)
class Transformed:
    # In the order drawn.
    uniforms: Doubles
    # Distinct values in ascending order at which the cdf was evaluated, and P(X <= each).
    knots: Array
    levels: Doubles
    # Whether the cdf was too slow to be evaluated at every value.
    thinned: bool = False


@dataclass(frozen=True)
class Transform:
    reference: Reference
    jitter: np.random.Generator
    # The time that a slow cdf may take.
    seconds: float = CDF_SECONDS
    # The step to which the values were rounded when they were written down.
    resolution: float = 0.0

    def apply(self, values: Array, ordered: Array) -> Transformed:
        if self.reference.dist.listed:
            return self._one_distribution_each(values)
        tiny = 0.0 if self.reference.is_discrete else _underflow_zone(ordered)
        if tiny and np.any((np.abs(ordered) < tiny) & (ordered != 0)):
            values, ordered = (np.where(np.abs(x) < tiny, 0, x) for x in (values, ordered))
        is_last = np.append(ordered[1:] != ordered[:-1], True)
        distinct = int(np.count_nonzero(is_last))
        tied = distinct < len(values) or self.reference.is_discrete or self.resolution > 0
        affordable = self._affordable(ordered[is_last] if tied else ordered, 2 if tied else 1)
        if affordable == distinct and not tied:
            return self._untied(values, ordered, tiny)
        knots = ordered[is_last] if affordable == distinct else _spread(ordered, affordable)
        below, above = self._stretches(knots, tiny)
        if not self.reference.is_discrete and not self.resolution:
            _share_boundaries(below, above, np.searchsorted(ordered, knots, "right") / len(values))
        # Given the knots, the values between two of them are independent draws from that stretch.
        at = np.searchsorted(knots, values)
        on_knot = knots[at] == values
        low, high = (
            np.where(on_knot, below[at], above[at - 1]),
            np.where(on_knot, above[at], below[at]),
        )
        return Transformed(self._within(low, high), knots, above, affordable < distinct)

    def _untied(self, values: Array, ordered: Array, tiny: float) -> Transformed:
        uniforms = self.reference.cdf_in_time(values)
        # Only at the ends can the rounding of a value that is not repeated matter.
        ends = np.array([values.argmin(), values.argmax()])
        uniforms[ends] = self._within(*self._stretches(values[ends], tiny))
        return Transformed(uniforms, ordered, np.sort(uniforms))

    def _one_distribution_each(self, values: Array) -> Transformed:
        """With lists of parameters, the cdf takes the whole sample or nothing."""
        zone = 0.0 if self.reference.is_discrete else _underflow_zone(values)
        low, high = self._reach(values, zone)
        below, above = self.reference.cdf(low), self.reference.cdf(high)
        if not self.reference.is_discrete and not self.resolution:
            blur = np.sum((above - below)[(below > 0) & (above < 1)])
            if blur > 0.05 * np.sqrt(len(values)):
                raise NoReferenceError(
                    "Doubles are too coarse for some of the listed distributions."
                )
        return Transformed(self._within(below, above), values[:0], np.empty(0))

    def _within(self, low: Doubles, high: Doubles) -> Doubles:
        return low + self.jitter.random(len(low)) * (high - low)

    def _reach(self, points: Array, tiny: float) -> tuple[Array, Array]:
        """Each point stands for what is above the first of these, and at most the second."""
        if self.reference.is_discrete:
            if points.dtype.kind == "i":
                return points - 1, points
            return np.nextafter(points, -np.inf), points
        # Halved first, so that the largest double has a finite step too.
        step = 2 * np.spacing(np.abs(points) / 2)
        reach = np.maximum(_ROUNDING_STEPS * step, self.resolution / 2)
        small = np.abs(points) < tiny
        reach[small] = np.maximum(reach[small], tiny)
        return points - reach, points + reach

    def _stretches(self, points: Array, tiny: float) -> tuple[Doubles, Doubles]:
        low, high = self._reach(points, tiny)
        return self.reference.cdf_in_time(low), self.reference.cdf_in_time(high)

    def _affordable(self, points: Array, passes: int) -> int:
        """At how many of the points there is time to evaluate the cdf, from trials that grow."""
        count, each = _FEWEST_KNOTS, 0.0
        while count < len(points):
            before, each = each, self._seconds_each(points, count)
            if each > 2 * before:
                # It may have been a garbage collection, or work that only a first call does.
                each = min(each, self._seconds_each(points, count))
            if each <= _FAST_CDF_SECONDS or each * passes * len(points) <= self.seconds:
                break
            # The next trial and its two passes would take twelve times as long as this one.
            if 12 * each * count > self.seconds:
                return count
            count *= 4
        return len(points)

    def _seconds_each(self, points: Array, count: int) -> float:
        started = time.thread_time()
        self.reference.cdf_in_time(_spread(points, count))
        return (time.thread_time() - started) / count


def _spread(ordered: Array, count: int) -> Array:
    """Up to `count` distinct order statistics, with both ends and closer together in the tails."""
    ranks = (1 - np.cos(np.linspace(0, np.pi, count))) / 2 * (len(ordered) - 1)
    return np.unique(ordered[np.rint(ranks).astype(np.int64)])


def _underflow_zone(values: Array) -> float:
    """Below this size values count as 0: the sampler or the cdf underflows in scaling them."""
    return max(SMALLEST_NORMAL, 1e-300 * min(float(np.abs(values).max()), 1e100))


def _share_boundaries(below: Doubles, above: Doubles, sample_levels: Doubles) -> None:
    """Where neighbouring doubles hold real mass, the cdf can't be evaluated between them.

    Their boundary is then known only to lie in a range, and the sample gets the benefit of that.
    """
    overlaps = np.flatnonzero(above[:-1] > below[1:])
    boundaries = np.clip(sample_levels[overlaps], below[overlaps + 1], above[overlaps])
    above[overlaps] = below[overlaps + 1] = boundaries
