"""A distribution's functions on an interval, from differences of its own cdf or survival
function.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from app.engine.core.arrays import Array, Doubles
from app.engine.core.distribution import Continuous, Univariate
from app.engine.core.sides import by_side

# With this much mass inside, even a survival function computed as 1 - cdf is good enough.
_AMPLE_MASS = 1e-3
_LEAST_MASS = 1e-280
_PROBES = np.array([1e-6, 0.013, 0.31, 0.49])
_TOLERANCE = 1e-11


def brackets(
    rising: Callable[[Array], Doubles], x: Array, targets: Any, tolerance: Any, slack: Any = 0.0
) -> Array:
    """Whether `rising` meets each target at x, allowing for the rounding of x, and `slack`."""
    if x.dtype.kind == "i":
        before, after = x - 1, x
    else:
        x = np.clip(x, -1.797e308, 1.797e308)
        # Functions are erratic among the subnormal numbers, and past the last double is infinity.
        step = np.where(np.abs(x) < 1.797e308, 8 * np.spacing(np.abs(x)) + 1e-307 + slack, 1e306)
        inner = np.abs(x) >= 1.797e308
        before = np.where(inner & (x > 0), x, x - step)
        after = np.where(inner & (x < 0), x, x + step)
    return np.asarray(
        (rising(before) <= targets + tolerance) & (rising(after) >= targets - tolerance)
    )


def point_below(base: Univariate, low: float) -> float:
    """Where the cdf is the mass under `low`, without an atom that may lie there."""
    if isinstance(base, Continuous) and low not in base.atoms:
        return low
    return low - 1 if base.dtype is np.int64 else float(np.nextafter(low, -np.inf))


class Differences:
    """`base` given that it is in [low, high]. Each sum is taken from the distribution's nearer
    end.
    """

    def __init__(self, base: Univariate, low: float, high: float) -> None:
        self.base, self.low, self.high = base, low, high
        self._below, self._from_low = self._tails(point_below(base, low))
        self._to_high, self._above = self._tails(high)
        self.mass = np.where(
            self._below > 0.5, self._from_low - self._above, self._to_high - self._below
        )

    def _tails(self, x: float) -> tuple[Any, Any]:
        if np.isinf(float(x)):
            return float(x > 0), float(x < 0)
        at = np.array([x if abs(x) < 2**63 else float(x)])
        below, above = self.base.cdf(at), self.base.sf(at)
        return (below, above) if self.base.listed else (below[0], above[0])

    @property
    def log_mass(self) -> float:
        return float(np.log(self.mass))

    @property
    def magnification(self) -> float:
        """The size of the terms that are subtracted, over the interval's mass."""
        return float(np.minimum(self._to_high, self._from_low) / self.mass)

    @property
    def cut_off(self) -> tuple[float, float]:
        """What is subtracted beside the lower and the upper end, over the interval's mass."""
        lower, upper = min(self._below, self._from_low), min(self._to_high, self._above)
        return float(lower / self.mass), float(upper / self.mass)

    def tail_steps(self) -> tuple[float, float]:
        """The base's steps, as shares of the interval. A tail that is not used adds none."""
        lower, upper = (step / float(self.mass) for step in self.base.tail_steps)
        return upper if self._below > 0.5 else lower, lower if self._above > 0.5 else upper

    def resolves(self) -> Any:
        """Whether the base's functions are fine enough for so small a part of it."""
        if np.all(self.mass >= _AMPLE_MASS):
            return self.mass >= _AMPLE_MASS
        fine = self.mass > np.maximum(1e-4 * np.minimum(self._to_high, self._from_low), _LEAST_MASS)
        if np.any(fine):
            for p in _PROBES[:, None] if self.base.listed else [_PROBES]:
                rising = brackets(self.cdf, self.quantile(p), p, _TOLERANCE)
                falling = brackets(lambda x: -self.sf(x), self.upper_quantile(p), -p, _TOLERANCE)
                fine = fine & (rising & falling if self.base.listed else np.all(rising & falling))
        return fine | (self.mass >= _AMPLE_MASS)

    def cdf(self, x: Array) -> Doubles:
        inside = _either(
            self._below > 0.5,
            lambda: self._from_low - self.base.sf(x),
            lambda: self.base.cdf(x) - self._below,
        )
        return np.where(x < self.low, 0.0, np.where(x >= self.high, 1.0, self._share(inside)))

    def sf(self, x: Array) -> Doubles:
        inside = _either(
            self._above > 0.5,
            lambda: self._to_high - self.base.cdf(x),
            lambda: self.base.sf(x) - self._above,
        )
        return np.where(x < self.low, 1.0, np.where(x >= self.high, 0.0, self._share(inside)))

    def quantile(self, p: Doubles) -> Array:
        return self._point(p, 1 - p)

    def upper_quantile(self, p: Doubles) -> Array:
        return self._point(1 - p, p)

    def _share(self, inside: Doubles) -> Doubles:
        return np.asarray(np.clip(inside / self.mass, 0, 1))

    def _point(self, below: Doubles, above: Doubles) -> Array:
        lower, first, last = below <= above, below * self.mass, above * self.mass
        below = np.where(lower, self._below + first, self._to_high - last)
        above = np.where(lower, self._from_low - first, self._above + last)
        lower = below <= 0.5
        if self.base.listed:
            x = np.where(lower, self.base.quantile(below), self.base.upper_quantile(above))
        else:
            base = self.base
            x = by_side(~lower, base.quantile, below, base.upper_quantile, above, base.dtype)
        low, high = (None if np.isinf(float(end)) else end for end in (self.low, self.high))
        return np.asarray(np.clip(x, low, high))


def _either(choice: Any, chosen: Callable[[], Doubles], other: Callable[[], Doubles]) -> Doubles:
    if np.ndim(choice):
        return np.where(choice, chosen(), other())
    return chosen() if choice else other()
