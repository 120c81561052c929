"""Inversion: the quantile function at a uniform, directly or from a table."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from app.engine.bases.counting import LONGEST_DEFAULT_TABLE, check_mass_past_int64
from app.engine.bases.tabulated import quantile_at_tail, table_of
from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import LARGEST_INTEGER, Array, Doubles, Flags
from app.engine.core.budget import limits, slow_work_ahead
from app.engine.core.distribution import Continuous, Discrete, Univariate
from app.engine.core.memory import table_ahead
from app.engine.generators.lanes import Lanes, parameter_rows
from app.engine.kernels.quantile_table import TABLE
from app.engine.numerics.quantile_table import accuracy_warnings

_NO_ROWS = parameter_rows(0.0)
# A table of masses leaves out 2^-64, which is not small beside a tail below this.
_SMALLEST_LISTED_TAIL = 2.0**-53
# What a uniform can resolve: its own spacing, and a cdf's rounding relative to the nearer tail.
_FINEST, _FINEST_SHARE = 2.0**-50, 2.0**-36


@dataclass(frozen=True)
class Inverse:
    """A distribution's quantile function, ready to be called for each variate."""

    # (tail, upper): the quantile with mass `tail` below it, or above it where `upper` is set.
    # Giving the smaller tail keeps relative accuracy at both ends.
    at_tail: Callable[[Doubles, Flags], Array]
    error_bound: float | None = None
    nanoseconds: float = 100.0

    def at(self, u: Doubles) -> Array:
        return self.at_tail(np.minimum(u, 1 - u), u > 0.5)


class DerivedInverse(Univariate):
    """A distribution whose inverse follows from another's, and so gains from that one's table."""

    @abstractmethod
    def inverse(self) -> Inverse: ...


def inverse_of(dist: Univariate) -> Inverse:
    """For whatever works through inversion: designs, copulas, order statistics, truncation."""
    if isinstance(dist, DerivedInverse):
        return dist.inverse()
    if not dist.quantile_is_fast and not dist.listed:
        if isinstance(dist, Continuous):
            tabulated = table_of(dist)
            return Inverse(tabulated.at_tail, tabulated.error_bound, 15.0)
        if isinstance(dist, Discrete) and _is_worth_listing(dist):
            return _listed_inverse(dist)
    nanoseconds = 100.0 if dist.quantile_is_fast else 5000.0
    return Inverse(partial(quantile_at_tail, dist), dist.function_error, nanoseconds)


def _is_worth_listing(dist: Discrete) -> bool:
    """A long tail's millions of masses cost more to write out than searches of its cdf do."""
    fits = dist.table_size() <= limits().max_table_size
    return fits and dist.longest_run() <= LONGEST_DEFAULT_TABLE


def _listed_inverse(dist: Discrete) -> Inverse:
    slow_work_ahead()
    table_ahead(dist.table_size())
    listed = dist.mass_table()
    held = listed.weights > 0
    points, weights = listed.values[held], listed.weights[held] / listed.weights.max()
    below = np.cumsum(weights)[:-1] / weights.sum()
    above = np.cumsum(weights[::-1])[:-1] / weights.sum()

    def at_tail(tail: Doubles, upper: Flags) -> Array:
        from_top = len(above) - np.searchsorted(above, tail, side="right")
        values = points[np.where(upper, from_top, np.searchsorted(below, tail))]
        beyond = tail < _SMALLEST_LISTED_TAIL
        if beyond.any():
            values[beyond] = quantile_at_tail(dist, tail[beyond], upper[beyond])
        return values

    return Inverse(at_tail, dist.function_error)


def _new_warnings(dist: Continuous, error: float | None) -> tuple[str, ...]:
    """A distribution that is itself too rough has said so already."""
    said = set(accuracy_warnings(dist.function_error or 0.0)) & set(dist.warnings)
    return () if said else accuracy_warnings(error or 0.0)


def plain_inversion(dist: Univariate) -> Sampler:
    inverse = inverse_of(dist)
    return Sampler(
        lambda lanes: inverse.at(lanes.uniform()),
        Expected(uniforms=1),
        inverse.error_bound,
        inverse.nanoseconds,
    )


@method("inversion", source="Devroye 1986, II.2", cost="1 uniform")
def inversion(dist: Continuous) -> Sampler:
    """The quantile function at a uniform; through a table where that function is slow."""
    sampler = plain_inversion(dist)
    return replace(sampler, warnings=_new_warnings(dist, sampler.error_bound))


@method(
    "inversion",
    source="Devroye 1986, III.2",
    cost="1 uniform, and a second where it can't tell neighbouring values apart",
)
def discrete_inversion(dist: Discrete) -> Sampler:
    """The quantile function at a uniform. Low bits that it can't resolve are drawn afresh."""
    if dist.table_size() <= limits().max_table_size or dist.dtype is not np.int64:
        return plain_inversion(dist)
    inverse, ends = inverse_of(dist), np.array([-LARGEST_INTEGER, LARGEST_INTEGER])
    low, high = (int(max(min(end, LARGEST_INTEGER), -LARGEST_INTEGER)) for end in dist.support)
    check_mass_past_int64(dist.cdf(ends)[0] + dist.sf(ends)[1], "params")

    def draw(lanes: Lanes) -> Array:
        u = lanes.uniform()
        values = inverse.at(u)
        grain = np.maximum(np.minimum(u, 1 - u) * _FINEST_SHARE, _FINEST)
        bits = np.clip(np.ceil(np.log2(grain / dist.pmf(values))), 0, 62).astype(np.int64)
        rows = np.flatnonzero(bits)
        if len(rows):
            bits, words = bits[rows], lanes.take(rows).words()
            fresh = (words >> (64 - bits).astype(np.uint64)).view(np.int64)
            spread = (values[rows] >> bits << bits) + fresh
            held = (spread >= low) & (spread <= high) & (dist.pmf(spread) > 0)
            values[rows[held]] = spread[held]
        return values

    return Sampler(draw, error_bound=inverse.error_bound, nanoseconds=inverse.nanoseconds + 500)


@method(
    "table",
    source="Ahrens and Kohrt 1981",
    cost="1 uniform and a polynomial of degree 5",
    exact=False,
)
def table(dist: Continuous) -> Sampler:
    """Inversion by polynomial pieces of the quantile function, found with no search."""
    tabulated = table_of(dist)
    return Sampler(
        lambda lanes: lanes.run(TABLE, _NO_ROWS, tabulated.words),
        Expected(uniforms=1),
        tabulated.error_bound,
        nanoseconds=3.0,
        finite=tabulated.finite,
        warnings=_new_warnings(dist, tabulated.error_bound),
        details={"table_cells": tabulated.cells},
    )
