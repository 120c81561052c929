"""Tukey's lambda distribution. SciPy finds its cdf only to about 1e-14, which loses the far
tails.
"""

from typing import Any

import numpy as np
from scipy import special, stats

from app.engine.core.arrays import Doubles
from app.engine.numerics.doubles import first_where

_FAR_TAIL = 1e-3


class _TukeyLambda(type(stats.tukeylambda)):  # type: ignore[misc]
    """The distribution is symmetric, and its quantile function is accurate in the lower tail."""

    def _isf(self, p: Doubles, lam: Doubles) -> Any:
        return -self._ppf(p, lam)

    def _sf(self, x: Doubles, lam: Doubles) -> Any:
        return self._cdf(-x, lam)

    def _cdf(self, x: Doubles, lam: Doubles) -> Any:
        x, lam = np.broadcast_arrays(x, lam)
        below = np.array(special.tklmbda(x, lam))
        far = below < _FAR_TAIL
        x, lam = x[far], lam[far]
        ends = np.zeros(len(x)), np.full(len(x), 0.5)
        below[far] = np.nextafter(first_where(lambda p: self._ppf(p, lam) > x, *ends), 0)
        return below

    def _logpdf(self, x: Doubles, lam: Doubles) -> Any:
        tail = self._cdf(-np.abs(x), lam)
        return -np.logaddexp(special.xlogy(lam - 1, tail), special.xlog1py(lam - 1, -tail))


TUKEY_LAMBDA = _TukeyLambda(name="tukeylambda")
