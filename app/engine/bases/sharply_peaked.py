"""Distributions whose SciPy functions go wrong at huge shapes, and then come from their density."""

from abc import abstractmethod
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

import numpy as np

from app.engine.bases.scipy_backed import ScipyContinuous, beyond_doubles
from app.engine.core.arrays import Array, Doubles
from app.engine.core.distribution import LIBRARY_ROUNDING
from app.engine.numerics.integration.log_density import IntegratedDensity, NotIntegrableError

# From here up SciPy's densities lose digits, and by 1e6 its gamma cdf is wrong in the lower tail.
HUGE_SHAPE = 1e4
_OWN_NAMES = {"cdf": "cdf", "sf": "sf", "ppf": "quantile", "isf": "upper_quantile"}


class SharplyPeaked(ScipyContinuous):
    """loc + scale * Z, where Z has a single peak that large shapes make very narrow."""

    quantile_is_costly = True
    loc: Any
    scale: Any

    @abstractmethod
    def is_sharp(self) -> bool: ...

    @abstractmethod
    def sharp_logpdf(self, z: Doubles) -> Doubles: ...

    def joinable_kind(self) -> Hashable | None:
        return None if self.is_sharp() else type(self)

    @property
    def rounding_error(self) -> float:
        return LIBRARY_ROUNDING + (self._integrated.error if self.is_sharp() else 0.0)

    @cached_property
    def _integrated(self) -> IntegratedDensity:
        low, high = self.frozen.dist.a, self.frozen.dist.b
        try:
            found = IntegratedDensity(self.sharp_logpdf, low, high, ())
        except NotIntegrableError:
            raise beyond_doubles() from None
        if abs(found.log_mass) > 1e-6:
            raise beyond_doubles()
        return found

    def _call(self, name: str, x: Array, at_a_point: Callable[[Any], Any]) -> Array:
        if self.listed or not self.is_sharp():
            return super()._call(name, x, at_a_point)
        x = np.asarray(x, np.float64)
        if name in ("ppf", "isf"):
            return np.asarray(
                self.loc + self.scale * getattr(self._integrated, _OWN_NAMES[name])(x)
            )
        z = (x - self.loc) / self.scale
        if name in ("pdf", "logpdf"):
            logs = self.sharp_logpdf(z) - np.log(self.scale)
            return np.asarray(np.exp(logs) if name == "pdf" else logs)
        return np.asarray(getattr(self._integrated, _OWN_NAMES[name])(z))
