"""Resampling data: as they are, or through a Gaussian kernel density estimate."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator
from scipy import special

from app.engine.bases.finite import Finite, Outcomes, finite_of
from app.engine.bases.quantile_search import searched_quantile
from app.engine.catalogue.nesting import function_to_tabulate
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Array, Doubles
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Continuous, Moments, Univariate
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number
from app.engine.methods.table_lookup import alias

_TERMS_AT_ONCE = 2**18
# Data within one bandwidth are replaced by this many nodes. That gives any sum of kernels that is
# over `_TRUSTED_SUM` to about 10 digits.
_NODES = 24
_TRUSTED_SUM = 1e-32
_CHEBYSHEV = np.cos(np.pi * (np.arange(_NODES) + 0.5) / _NODES) / 2
_BANDWIDTHS_A_LANDMARK = 8
_MOST_LANDMARKS = 1000


def _normal_density(z: Doubles) -> Doubles:
    return np.exp(-z * z / 2) / math.sqrt(2 * math.pi)


class Smoothed(Continuous):
    """A datum plus `bandwidth` times a standard normal."""

    quantile_is_fast = False

    def __init__(self, data: Finite, bandwidth: float) -> None:
        self.data, self.bandwidth = data, bandwidth
        self.details = {"bandwidth": bandwidth}
        self._points, self._masses = data.points.astype(float), data.weights / data.weights.sum()

    def default_method(self) -> str:
        return "composition"

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    @cached_property
    def landmarks(self) -> tuple[float, ...]:  # type: ignore[override]
        stretches = np.floor(self._points / (_BANDWIDTHS_A_LANDMARK * self.bandwidth))
        firsts = self._points[np.unique(stretches, return_index=True)[1]]
        return tuple(firsts[:: len(firsts) // _MOST_LANDMARKS + 1].tolist())

    @cached_property
    def tabulate_from(self) -> Literal["cdf", "pdf"]:  # type: ignore[override]
        return function_to_tabulate(self)

    @cached_property
    def _condensed(self) -> tuple[Doubles, Doubles, Doubles]:
        """Centres, offsets in bandwidths, and masses that stand in for the data where it is dense.

        Each datum's kernel is interpolated from those at the Chebyshev nodes of its cell.
        """
        points, masses = self._points, self._masses
        cells = np.floor((points - points[len(points) // 2]) / self.bandwidth)
        _, firsts, counts = np.unique(cells, return_index=True, return_counts=True)
        widths = (points[firsts + counts - 1] - points[firsts]) / self.bandwidth
        is_dense = (counts > _NODES) & (widths <= 1)
        dense, firsts, counts = is_dense.repeat(counts), firsts[is_dense], counts[is_dense]
        centres = points[firsts] / 2 + points[firsts + counts - 1] / 2
        offsets = (points[dense] - centres.repeat(counts)) / self.bandwidth
        cell_of, shares = np.arange(len(counts)).repeat(counts), np.empty((len(counts), _NODES))
        for index, node in enumerate(_CHEBYSHEV):
            checkpoint()
            lagrange = masses[dense]
            for other in np.delete(_CHEBYSHEV, index):
                lagrange *= (offsets - other) / (node - other)
            shares[:, index] = np.bincount(cell_of, lagrange)
        return (
            np.concatenate([points[~dense], centres.repeat(_NODES)]),
            np.concatenate([np.zeros(np.sum(~dense)), np.tile(_CHEBYSHEV, len(centres))]),
            np.concatenate([masses[~dense], shares.ravel()]),
        )

    def _sum(self, kernel: Callable[[Doubles], Doubles], x: Array) -> Doubles:
        def over(
            x: Doubles, centres: Doubles, offsets: Doubles | float, masses: Doubles
        ) -> Doubles:
            sums, step = np.empty(len(x)), max(1, _TERMS_AT_ONCE // len(masses))
            for first in range(0, len(x), step):
                checkpoint()
                z = (x[first : first + step, None] - centres) / self.bandwidth - offsets
                sums[first : first + step] = (kernel(z) * masses).sum(axis=1)
            return sums

        flat = np.ravel(x)
        sums = over(flat, *self._condensed)
        faint = (sums < _TRUSTED_SUM) & (sums != 0)
        sums[faint] = over(flat[faint], self._points, 0.0, self._masses)
        return sums.reshape(np.shape(x))

    def pdf(self, x: Doubles) -> Doubles:
        return self._sum(_normal_density, x) / self.bandwidth

    def cdf(self, x: Array) -> Doubles:
        return np.minimum(self._sum(special.ndtr, x), 1.0)

    def sf(self, x: Array) -> Doubles:
        return np.minimum(self._sum(lambda z: special.ndtr(-z), x), 1.0)

    def quantile(self, p: Doubles) -> Array:
        return searched_quantile(self, p, upper=False)

    def upper_quantile(self, p: Doubles) -> Array:
        return searched_quantile(self, p, upper=True)

    def moments(self) -> Moments:
        raw = self.data.moments()
        if raw.variance is None:
            return Moments(raw.mean)
        variance = raw.variance + self.bandwidth * self.bandwidth
        if not 0 < variance < math.inf:
            return Moments(raw.mean)
        share = raw.variance / variance
        skewness, kurtosis = raw.skewness or 0.0, raw.excess_kurtosis or 0.0
        return Moments(raw.mean, variance, skewness * share**1.5, kurtosis * share**2)


def _silverman_bandwidth(data: Doubles) -> float:
    """0.9 min(sd, IQR / 1.34) n^(-1/5) (Silverman 1986), by the sd alone if the IQR is 0."""
    if data.min() == data.max():
        raise InvalidRequestError(
            "The data are all equal, so they suggest no bandwidth. Give 'smooth' as a number.",
            "smooth",
        )
    scale = np.abs(data).max()
    lower, upper = np.quantile(data / scale, [0.25, 0.75])
    spread = min((data / scale).std(ddof=1), (upper - lower) / 1.34 or math.inf)
    return max(float(0.9 * len(data) ** -0.2 * spread * scale), math.ulp(0))


def _flag_or_bandwidth(value: Any) -> Any:
    return value if isinstance(value, bool | None) else Number(minimum=0).check(value)


class EmpiricalParams(Fields):
    data: Outcomes = Field(description="The observations, as numbers or strings.")
    smooth: Annotated[
        bool | float | None, PlainValidator(_flag_or_bandwidth, json_schema_input_type=bool | float)
    ] = Field(
        False,
        description="Add normal noise to each value: give its standard deviation, or `true` for "
        "Silverman's rule.",
    )


@distribution("empirical", example={"data": [2.1, 3.4, 3.4, 5.0, 8.2]}, aliases=["bootstrap"])
def empirical(params: EmpiricalParams) -> Univariate:
    """The data, resampled with replacement; or a kernel density estimate from them."""
    dist = finite_of(params.data, np.ones(len(params.data)), "data")
    if not params.smooth:
        return dist
    if dist.labels is not None:
        raise InvalidRequestError("Only numbers can be smoothed. Remove 'smooth'.", "smooth")
    if params.smooth is True:
        return Smoothed(dist, _silverman_bandwidth(np.array(params.data, np.float64)))
    return Smoothed(dist, params.smooth)


@method("composition", source="Silverman 1986, 6.4", cost="1 uniform and 1 normal")
def smoothed_bootstrap(dist: Smoothed) -> Sampler:
    """Choose a datum, and add normal noise."""
    choice = alias(dist.data)
    return Sampler(
        lambda lanes: choice.draw(lanes) + dist.bandwidth * lanes.normal(), nanoseconds=21.0
    )
