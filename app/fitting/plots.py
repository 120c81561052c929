"""What a plot of the fits needs: a histogram, and each fit's density and Q-Q points."""

import math

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Continuous, Discrete, Univariate
from app.fitting.nonparametric import empirical
from app.fitting.observations import Observations
from app.fitting.report import FitDensity, FitHistogram, FitQuantiles

_BINS = (8, 60)
_CURVE_POINTS = 120
_QQ_POINTS = 100
# The histogram reaches this many interquartile ranges past the quartiles, at most.
_REACH = 6


class Plots:
    def __init__(self, seen: Observations, step: float) -> None:
        """Bins are a whole number of `step` wide, or rounded data would look like a comb."""
        self._data = data = empirical(seen)
        self._chances, self._quantiles = np.empty(0), np.empty(0)
        points = seen.points
        if len(data.points):
            self._chances, self._quantiles = data.quantiles(min(_QQ_POINTS, len(data.points)))
        lower, upper = np.quantile(points, [0.25, 0.75])
        reach = _REACH * (upper - lower) or math.inf
        low, high = max(points[0], lower - reach), min(points[-1], upper + reach)
        bins = int(np.clip(2 * len(points) ** (1 / 3), *_BINS))
        width = high / bins - low / bins or 1.0
        if step:
            width = step * max(1, math.floor(width / step + 0.5))
            low, bins = low - step / 2, math.ceil((high - low + step / 2) / width)
        self._edges = low + width * np.arange(bins + 1)
        self._edges[-1] = max(self._edges[-1], high)

    def histogram(self) -> FitHistogram:
        edges = np.unique(self._edges)
        masses = np.histogram(self._data.points, edges, weights=self._data.masses)[0]
        return FitHistogram(edges=edges.tolist(), density=_finite(masses / np.diff(edges)))

    def density(self, dist: Univariate) -> FitDensity:
        cuts = np.linspace(self._edges[0], self._edges[-1], _CURVE_POINTS + 1)
        x = cuts[:-1] / 2 + cuts[1:] / 2
        if isinstance(dist, Discrete):
            whole = np.unique(np.rint(x)).astype(np.int64)
            return FitDensity(x=whole.tolist(), y=_finite(dist.pmf(whole)))
        assert isinstance(dist, Continuous)
        return FitDensity(x=x.tolist(), y=_finite(dist.pdf(x)))

    def quantiles(self, dist: Univariate) -> FitQuantiles:
        theoretical = np.asarray(dist.quantile(self._chances), np.float64)
        shown = np.isfinite(theoretical)
        return FitQuantiles(
            theoretical=theoretical[shown].tolist(), observed=self._quantiles[shown].tolist()
        )


def _finite(values: Doubles) -> list[float]:
    return list(np.nan_to_num(values).tolist())
