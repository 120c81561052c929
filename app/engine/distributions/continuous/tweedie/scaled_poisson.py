"""The Tweedie distribution of power 1: a Poisson count, times the dispersion."""

from functools import cached_property
from typing import Any

import numpy as np

from app.engine.catalogue.registry import method
from app.engine.catalogue.resolve import named_distribution
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import LARGEST_INTEGER, Array, Doubles
from app.engine.core.distribution import Discrete, MassTable, Moments, list_length
from app.engine.core.numbers import PerVariate
from app.engine.distributions.continuous.tweedie.moments import tweedie_moments
from app.engine.methods.standard_variates import poisson


class ScaledPoisson(Discrete):
    dtype = np.float64
    quantile_is_fast = False

    def __init__(self, events: PerVariate, unit: PerVariate) -> None:
        self.events, self.unit, self.listed = events, unit, list_length(events, unit)

    @cached_property
    def count(self) -> Any:
        return named_distribution("poisson", mean=self.events)

    def default_method(self) -> str:
        return "transformation"

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, np.inf

    def _counts_up_to(self, x: Array) -> Doubles:
        """The greatest count whose value, as it is rounded, is at most x."""
        nearest = np.rint(x / self.unit)
        return np.asarray(nearest - (nearest * self.unit > x))

    def cdf(self, x: Array) -> Doubles:
        return np.asarray(self.count.cdf(self._counts_up_to(x)))

    def sf(self, x: Array) -> Doubles:
        return np.asarray(self.count.sf(self._counts_up_to(x)))

    def logpmf(self, k: Array) -> Doubles:
        nearest = np.rint(k / self.unit)
        # A typed 0.3 is not quite 3 * 0.1.
        is_value = np.abs(nearest * self.unit - k) <= np.spacing(np.abs(k))
        return np.where(is_value, self.count.logpmf(nearest), -np.inf)

    def pmf(self, k: Array) -> Doubles:
        return np.exp(self.logpmf(k))

    def _scaled(self, counts: Array) -> Doubles:
        return np.where(counts == LARGEST_INTEGER, np.inf, counts * self.unit)

    def quantile(self, p: Doubles) -> Array:
        return self._scaled(self.count.quantile(p))

    def upper_quantile(self, p: Doubles) -> Array:
        return self._scaled(self.count.upper_quantile(p))

    def table_size(self) -> float:
        return float(self.count.table_size())

    def mass_table(self) -> MassTable:
        table = self.count.mass_table()
        return MassTable(table.values * self.unit, table.weights)

    def moments(self) -> Moments:
        if self.listed:
            return Moments()
        return tweedie_moments(float(self.events * self.unit), float(self.events), 1)


@method("transformation", source="Jørgensen 1987", cost="1 Poisson", takes_lists=True, quick=True)
def transformation(dist: ScaledPoisson) -> Sampler:
    """A Poisson count, times the dispersion."""
    return Sampler(
        lambda lanes: poisson(lanes, lanes.own(dist.events)) * lanes.own(dist.unit),
        nanoseconds=25.0,
    )
