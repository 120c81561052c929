"""A law's functions, taken from `scipy.stats`."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from app.engine.arrays import Array, Doubles
from app.engine.law import Continuous, Discrete, Moments, Univariate


class ScipyBacked(Univariate):
    @abstractmethod
    def freeze(self) -> Any:
        """SciPy's frozen distribution. It is slow to make, so a plain draw never asks for it."""

    @cached_property
    def frozen(self) -> Any:
        return self.freeze()

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.frozen.support()
        return float(np.min(low)), float(np.max(high))

    def cdf(self, x: Array) -> Doubles:
        return np.asarray(self.frozen.cdf(x))

    def sf(self, x: Array) -> Doubles:
        return np.asarray(self.frozen.sf(x))

    def logcdf(self, x: Array) -> Doubles:
        return np.asarray(self.frozen.logcdf(x))

    def logsf(self, x: Array) -> Doubles:
        return np.asarray(self.frozen.logsf(x))

    def quantile(self, p: Doubles) -> Array:
        return np.asarray(self.frozen.ppf(p))

    def upper_quantile(self, p: Doubles) -> Array:
        return np.asarray(self.frozen.isf(p))

    def moments(self) -> Moments:
        if self.listed:
            return Moments()
        found = map(float, self.frozen.stats("mvsk"))
        return Moments(*(moment if math.isfinite(moment) else None for moment in found))


class ScipyContinuous(ScipyBacked, Continuous):
    def pdf(self, x: Doubles) -> Doubles:
        return np.asarray(self.frozen.pdf(x))

    def logpdf(self, x: Doubles) -> Doubles:
        return np.asarray(self.frozen.logpdf(x))


class ScipyDiscrete(ScipyBacked, Discrete):
    def pmf(self, k: Array) -> Doubles:
        return np.asarray(self.frozen.pmf(k))

    def logpmf(self, k: Array) -> Doubles:
        return np.asarray(self.frozen.logpmf(k))
