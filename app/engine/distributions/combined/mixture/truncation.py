"""A truncated mixture of many continuous components, drawn with no table of the whole."""

import math
from collections.abc import Sequence

import numpy as np

from app.engine.bases.differences import Differences, point_below
from app.engine.bases.finite import Finite
from app.engine.bases.truncated import TruncatedContinuous
from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Array, Doubles
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Continuous
from app.engine.core.parameter_lists import groups
from app.engine.generators.lanes import Lanes
from app.engine.methods.table_lookup import alias

_LOG_NEGLIGIBLE = -80 * math.log(2)


class TruncatedMixture(TruncatedContinuous):
    """`terms` are the components, each after its weight, which is positive."""

    def __init__(
        self, base: Continuous, terms: Sequence[tuple[float, Continuous]], low: float, high: float
    ) -> None:
        super().__init__(base, low, high)
        self._terms = terms

    def default_method(self) -> str:
        return "redraw" if super().default_method() == "redraw" else "composition"

    @np.errstate(all="ignore")
    def parts(self) -> tuple[Doubles, list[Differences | TruncatedContinuous]]:
        """Each component's share of the interval, and that component within it."""
        shares, parts = [], list[Differences | TruncatedContinuous]()
        for weight, dist in self._terms:
            checkpoint()
            low, high = max(self.low, dist.support[0]), min(self.high, dist.support[1])
            log_weight = math.log(weight) - self.log_mass
            if _is_outside(dist, low, high):
                continue
            if log_weight + _log_most_mass(dist, low, high) < _LOG_NEGLIGIBLE:
                continue
            part: Differences | TruncatedContinuous = Differences(dist, low, high)
            if isinstance(part, Differences) and not part.resolves():
                if part.mass == 0 and _is_gap(dist, low, high):
                    continue
                part = TruncatedContinuous(dist, low, high)
            shares.append(math.exp(log_weight + part.log_mass))
            parts.append(part)
        return np.array(shares), parts


def _is_outside(dist: Continuous, low: float, high: float) -> bool:
    return low > high or (low == high and low not in dist.atoms)


def _log_most_mass(dist: Continuous, low: float, high: float) -> float:
    below, above = dist.logcdf(np.array([high])), dist.logsf(np.array([point_below(dist, low)]))
    return float(np.fmin(below, above)[0])


def _is_gap(dist: Continuous, low: float, high: float) -> bool:
    return bool((dist.logpdf(np.array([low, low / 2 + high / 2, high])) == -np.inf).all())


@method(
    "composition",
    source="Devroye 1986, II.4.1",
    cost="2 uniforms and 1 quantile of a component",
    valid="a truncated mixture of hundreds of components",
)
def truncated_composition(dist: TruncatedMixture) -> Sampler:
    """Choose a component by its mass in the interval, and invert its cdf there."""
    shares, parts = dist.parts()
    choose = alias(Finite(np.arange(len(shares)), shares)).draw

    def draw(lanes: Lanes) -> Array:
        with lanes.tally.as_input():
            chosen = choose(lanes)
        values = lanes.uniform()
        for rows in groups(chosen):
            checkpoint()
            values[rows] = parts[chosen[rows[0]]].quantile(values[rows])
        return values

    return Sampler(draw, error_bound=dist.function_error, nanoseconds=200.0 + 3 * len(parts))
