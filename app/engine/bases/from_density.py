"""The distribution of any density that can be evaluated."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from app.engine.core.arrays import Array, Doubles
from app.engine.core.distribution import Continuous, Moments
from app.engine.numerics.integration.mass import integrate
from app.engine.numerics.integration.search import Search, defined
from app.engine.numerics.integration.summary import direct_cdf, findings, moments_of
from app.engine.numerics.quantile_table import accuracy_warnings

# As a share of an end's size, the distance from it that holds about a million doubles.
_LAST_DOUBLES = 2.0**-33
_LEAST_POWER, _POWER_DRIFT = 1e-3, 1e-8


class FromDensity(Continuous):
    """`DensityLaw(Search(log_density, support, points))`; the density may have any scale.

    It refuses what is not a density, with no path: put the fault under the field with `located`.
    """

    # It is within a table's accuracy already, and the table is far faster.
    quantile_is_fast = False
    has_exact_shape = True

    def __init__(self, search: Search) -> None:
        self.mass = integrate(search)
        # Of the integral of the density as it was given.
        self.log_mass = self.mass.log_total
        self.function_error = self.mass.error
        self.warnings = accuracy_warnings(self.mass.error)
        self.landmarks = (self.mass.spread()[0], *search.points)

    def default_method(self) -> str:
        return "table"

    @cached_property
    def details(self) -> Mapping[str, Any]:  # type: ignore[override]
        return findings(self.mass)

    @property
    def support(self) -> tuple[float, float]:
        return self.mass.support

    @np.errstate(all="ignore")
    def logpdf(self, x: Doubles) -> Doubles:
        x = np.asarray(x, np.float64)
        inside = (x >= self.support[0]) & (x <= self.support[1]) & np.isfinite(x)
        logs = np.full(x.shape, -np.inf)
        found = self.mass.search.logs(x[inside])
        logs[inside] = np.where(found == np.inf, found, defined(found)) - self.mass.log_total
        return logs

    def pdf(self, x: Doubles) -> Doubles:
        return np.exp(self.logpdf(x))

    def cdf(self, x: Array) -> Doubles:
        return self._beside_an_end(x, self.mass.cdf(x), 0)

    def sf(self, x: Array) -> Doubles:
        return self._beside_an_end(x, self.mass.sf(x), 1)

    @np.errstate(all="ignore")
    def _beside_an_end(self, x: Array, tails: Doubles, side: int) -> Doubles:
        """A density that falls to 0 as a power of the distance is integrated as that power.

        So few doubles are left there that a polynomial through them loses its relative accuracy.
        """
        end = self.support[side]
        distances = np.asarray(end - x if side else x - end)
        near = (distances > 0) & (distances < _LAST_DOUBLES * abs(end))
        if not near.any():
            return tails
        distances = distances[near]
        logs = self.logpdf(end + np.outer([1, 2, 4], -distances if side else distances))
        power, further = np.diff(logs, axis=0) / np.log(2)
        is_power = (power > _LEAST_POWER) & (np.abs(further - power) < _POWER_DRIFT)
        tails[near] = np.where(is_power, np.exp(logs[0]) * distances / (1 + power), tails[near])
        return tails

    def quantile(self, p: Doubles) -> Array:
        return self.mass.at_tail(np.minimum(p, 1 - p), np.asarray(p > 0.5))

    def upper_quantile(self, p: Doubles) -> Array:
        return self.mass.at_tail(np.minimum(p, 1 - p), np.asarray(p < 0.5))

    def reference_cdf(self, x: Array) -> Doubles:
        return direct_cdf(self.mass, x)

    def moments(self) -> Moments:
        return moments_of(self.mass, self.support)

    def restricted(self, low: float, high: float) -> "FromDensity | None":
        """A fresh search of the narrower support, which is as accurate however little it holds."""
        low, high = max(low, self.support[0]), min(high, self.support[1])
        return FromDensity(replace(self.mass.search, support=(low, high))) if low < high else None
