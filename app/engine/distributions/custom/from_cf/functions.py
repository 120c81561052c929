"""The distribution that Fourier inversion finds."""

from dataclasses import replace

import numpy as np

from app.engine.bases.tabulated import brackets_of
from app.engine.core.arrays import Array, Doubles
from app.engine.core.distribution import Continuous
from app.engine.core.errors import InvalidRequestError
from app.engine.numerics.fourier.characteristic import Characteristic, not_a_cf
from app.engine.numerics.fourier.inversion import Inversion, inverted
from app.engine.numerics.quantile_table import PROMISED_ERROR, accuracy_warnings, build_table

# Inversion has an absolute error, so tails are cut where they hold this many times as much.
_CUT_OVER_ERROR = 4
_WORST_ERROR = 1e-3
_ROUNDS, _POINTS_A_ROUND = 6, 64
_NOISE = 1e-15
# A density that ripples for ever would take as many cells as it is allowed. One that has missed the
# usual accuracy already is allowed fewer.
_MOST_CELLS, _MOST_ROUGH_CELLS = 2**15, 2**14


class FromCf(Continuous):
    """The inverted distribution between two points. Its quantiles come from its table."""

    # The function that was given; None once the distribution is truncated, as it is then another's.
    cf: Characteristic | None = None

    def __init__(self, inversion: Inversion, low: float, high: float, distance: float) -> None:
        self._inversion, self._support = inversion, (low, high)
        self._first, last = inversion.cdf(np.array([low, high]))
        self._mass = float(last - self._first)
        # How far its cdf may be from that of the distribution which was asked for.
        self.distance = distance
        self.tail_steps = distance, distance
        # The table's builder must not take the noise for detail.
        brackets = replace(brackets_of(self), resolution=(_NOISE / self._mass, _NOISE / self._mass))
        cells = _MOST_CELLS if distance <= PROMISED_ERROR else _MOST_ROUGH_CELLS
        try:
            self.table = build_table(replace(brackets.source(), most_cells=cells))
        except InvalidRequestError:
            raise InvalidRequestError(
                "The density of this distribution has too many ripples for a table to follow. Give "
                "the distribution by its density, or as a formula in random variables."
            ) from None
        self.function_error = distance + self.table.error_bound
        self.warnings = accuracy_warnings(self.function_error)
        self.details = {"support": [low, high]}

    def default_method(self) -> str:
        return "table"

    @property
    def support(self) -> tuple[float, float]:
        return self._support

    def cdf(self, x: Array) -> Doubles:
        below = self._inversion.cdf(np.clip(x, *self._support))
        return np.asarray(np.clip((below - self._first) / self._mass, 0, 1))

    def sf(self, x: Array) -> Doubles:
        return 1 - self.cdf(x)

    def pdf(self, x: Doubles) -> Doubles:
        inside = (x >= self._support[0]) & (x <= self._support[1])
        found = self._inversion.pdf(np.clip(x, *self._support)) / self._mass
        return np.where(inside, np.maximum(found, 0), 0.0)

    @property
    def density_error(self) -> float:
        return self.distance

    def unseen_mass(self, x: Doubles) -> float:
        return self.distance

    def quantile(self, p: Doubles) -> Array:
        return self.table.at_tail(np.minimum(p, 1 - p), p > 0.5)

    def upper_quantile(self, p: Doubles) -> Array:
        return self.table.at_tail(np.minimum(p, 1 - p), p <= 0.5)

    def restricted(self, low: float, high: float) -> "FromCf":
        """The error is absolute, so it grows as the interval's mass falls."""
        low, high = max(low, self._support[0]), min(high, self._support[1])
        mass = float(np.diff(self.cdf(np.array([low, high])))[0])
        if not mass * _WORST_ERROR > 2 * self.distance:
            raise InvalidRequestError(
                f"The interval holds {max(mass, 0):.2g} of the mass, too little beside the "
                f"inversion's error of {self.distance:.1g}. Widen it."
            )
        return FromCf(self._inversion, low, high, 2 * self.distance / mass)


def distribution_of(cf: Characteristic, low: float, high: float) -> FromCf:
    """Blurred if need be, and cut where its tails meet the noise. It must keep to [low, high]."""
    inversion = inverted(cf)
    x = inversion.probes()
    below = inversion.cdf(x)
    fall = float(np.max(np.maximum.accumulate(np.maximum(below, 0)) - np.minimum(below, 1)))
    if fall > 1e-10 + 10 * inversion.error:
        not_a_cf(f"the density that it gives is negative at x = {x[inversion.pdf(x).argmin()]:.6g}")
    blur = cf.blur_error(inversion.width) if inversion.width else 0.0
    if (error := blur + inversion.error) > _WORST_ERROR:
        raise InvalidRequestError(
            "This function falls too slowly, or is too rough, to be inverted: a probability could "
            f"be off by {min(error, 1):.1g}. Give the distribution by its density, or as a mixture."
        )
    cut = _CUT_OVER_ERROR * (inversion.error + fall)
    low = max(low, _reaching(inversion, cut, x, below))
    high = min(high, _reaching(inversion, 1 - cut, x, below))
    outside = 1 - float(np.diff(inversion.cdf(np.array([low, high])))[0])
    if not outside <= 4 * (cut + blur):
        raise InvalidRequestError(
            f"The distribution has {min(outside, 1):.3g} of its mass outside 'support'. Widen it, "
            "or use 'truncate' to condition on it."
        )
    dist = FromCf(inversion, low, high, error + outside + cf.far_ripples())
    dist.cf = cf
    return dist


def _reaching(inversion: Inversion, p: float, x: Doubles, below: Doubles) -> float:
    """Where the cdf, which is `below` at `x`, first reaches `p`."""
    for _ in range(_ROUNDS):
        at = int(np.argmax(below >= p).clip(1))
        x = np.linspace(x[at - 1], x[at], _POINTS_A_ROUND)
        below = inversion.cdf(x)
    return float(x[np.argmax(below >= p)])
