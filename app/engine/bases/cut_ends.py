"""The ends that a truncation makes, beside which differences of the base's cdf cancel."""

from functools import cached_property

import numpy as np

from app.engine.bases.differences import Differences
from app.engine.bases.near_ends import End
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Continuous

# A tail that is under this share of what was subtracted has lost too many digits. Quantiles are
# also drawn from, and so are mended only where they must be.
_SMALL_TAIL, _SMALL_QUANTILE = 1e-3, 2e-5
# The integral of the density must agree with the difference to this share of what was subtracted.
_AGREEMENT = 1e-10


class CutEnd:
    """Nothing is worked out until a point comes near it."""

    def __init__(self, base: Continuous, differences: Differences, upper: bool) -> None:
        self._base, self._differences, self._upper = base, differences, upper
        self._place = float(differences.high if upper else differences.low)
        self._cut_off = 0.0 if self._place in base.atoms else differences.cut_off[upper]
        noise = (base.function_error or 0.0) + max(base.tail_steps)
        self._tolerance = _AGREEMENT * self._cut_off + 4 * noise / float(differences.mass)

    @cached_property
    @np.errstate(all="ignore")
    def _end(self) -> End:
        way, log_mass = -1.0 if self._upper else 1.0, self._differences.log_mass

        def log_density(distance: Doubles) -> Doubles:
            # The density may jump at the end itself.
            inward = np.maximum(distance, np.spacing(abs(self._place)))
            return self._base.logpdf(self._place + way * inward) - log_mass

        inverse = self._differences.upper_quantile if self._upper else self._differences.quantile
        furthest = inverse(np.array([min(2 * _SMALL_TAIL * self._cut_off, 0.5)]))[0]
        return End(self._place, self._upper, log_density, abs(furthest - self._place))

    def tail(self, plain: Doubles, x: Doubles) -> Doubles:
        """The mass between this end and x."""
        small = plain < _SMALL_TAIL * self._cut_off
        if not small.any():
            return plain
        values, rough = np.array(plain), plain[small]
        found = self._end.mended_tail(rough, np.asarray(x, np.float64)[small], self._upper)
        values[small] = np.where(np.abs(found - rough) <= self._tolerance, found, rough)
        return values

    def quantile(self, plain: Doubles, p: Doubles, upper: bool) -> Doubles:
        """The points with mass p above them, or below them."""
        most = _SMALL_QUANTILE * self._cut_off
        small = p < most if upper == self._upper else p > 1 - most
        if not small.any():
            return plain
        values, rough = np.array(plain), plain[small]
        found = self._end.mended_quantile(rough, p[small], upper)
        if (moved := found != rough).any():
            tail = self._differences.sf if upper else self._differences.cdf
            moved[moved] = np.abs(tail(found[moved]) - p[small][moved]) <= self._tolerance
        values[small] = np.where(moved, found, rough)
        return values
