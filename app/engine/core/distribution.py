"""Distributions: the mathematics of a distribution, apart from the ways to sample it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Literal, TypeAlias

import numpy as np

from app.engine.core.arrays import LARGEST_INTEGER, Array, Doubles
from app.engine.core.errors import InvalidRequestError
from app.engine.core.tail_integrals import log_tail_integral
from app.engine.core.tail_sums import log_tail_sum

Label: TypeAlias = str | int | float

# The most mass that is taken to lie where a density has underflowed.
_UNDERFLOWED_MASS = 1e-300
# The relative error of a library's special function, at ordinary arguments.
LIBRARY_ROUNDING = 2.0**-46
# A smaller tail may have lost digits to underflow on the way.
SMALLEST_TRUSTED_TAIL = 1e-200
# Numerical functions promise only an absolute error, which may be much of a smaller tail.
_SMALLEST_NUMERICAL_TAIL = 1e-5


class Distribution(ABC):
    """A distribution with its parameters fixed. Immutable once built: threads share it."""

    dtype: type[np.float64] | type[np.int64] = np.float64
    # One variate's shape: () for a number, (k,) for a vector, (d, d) for a matrix.
    shape: tuple[int, ...] = ()
    # Whether variates are rows of unequal length, drawn as `Ragged`.
    ragged: bool = False
    # Where present, the integers that are drawn are indices into these.
    labels: tuple[Label, ...] | None = None
    # Where present, variates are rows of a `Table`. Each column's `dtype`, `shape`, `ragged` and
    # `labels` are those of its entry here.
    columns: "Mapping[str, Distribution] | None" = None
    # The length of the parameter lists, where parameters are given one a variate.
    listed: int | None = None
    warnings: tuple[str, ...] = ()
    # What set-up found out, for the reply.
    details: Mapping[str, Any] = MappingProxyType({})

    @abstractmethod
    def default_method(self) -> str:
        """The method used when none is named. It never depends on how many are drawn."""

    @property
    def gives(self) -> str:
        """What its variates are, in words."""
        items = "numbers" if self.labels is None else "labels"
        if self.columns is not None:
            return "rows of a table"
        if self.ragged:
            return "paths"
        if len(self.shape) > 1:
            return "matrices"
        return f"vectors of {self.shape[0]:,} {items}" if self.shape else items

    @property
    def width(self) -> float:
        """How many numbers one variate holds; on average, for a ragged distribution."""
        if self.columns is not None:
            return sum(column.width for column in self.columns.values())
        return math.prod(self.shape)


@dataclass(frozen=True)
class Moments:
    """None stands for a moment that does not exist or is not known."""

    mean: float | None = None
    variance: float | None = None
    skewness: float | None = None
    excess_kurtosis: float | None = None


class Univariate(Distribution):
    """A distribution on the line. Its functions take and give arrays."""

    # Whether `quantile` and `upper_quantile` are accurate, and cheap enough to call per variate.
    quantile_is_fast: bool = True
    # Where the functions are themselves numerical: the most by which a probability can be off.
    function_error: float | None = None
    # The step in which the lower and the upper tail are seen, as when sf is 1 - cdf.
    tail_steps: tuple[float, float] = (0.0, 0.0)

    @property
    def rounding_error(self) -> float:
        """What rounding may add to `function_error`, as a share of the nearer tail."""
        return LIBRARY_ROUNDING

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]: ...

    @abstractmethod
    def cdf(self, x: Array) -> Doubles:
        """P(X <= x)."""

    @abstractmethod
    def sf(self, x: Array) -> Doubles:
        """P(X > x), accurate where it is small."""

    @abstractmethod
    def quantile(self, p: Doubles) -> Array:
        """The least x with cdf(x) >= p."""

    @abstractmethod
    def upper_quantile(self, p: Doubles) -> Array:
        """The least x with sf(x) <= p, accurate where p is small."""

    def polished(self, x: Array, p: Doubles, upper: bool) -> Array:
        """The quantiles `x` at p to more digits, where that takes too long to do in a draw."""
        return x

    def logcdf(self, x: Array) -> Doubles:
        """log P(X <= x), accurate where the cdf underflows and where it is near 1."""
        return self._log_tail_mass(x, upper=False)

    def logsf(self, x: Array) -> Doubles:
        """log P(X > x), likewise."""
        return self._log_tail_mass(x, upper=True)

    @np.errstate(all="ignore")
    def _log_tail_mass(self, x: Array, upper: bool) -> Doubles:
        tail, other = (self.sf, self.cdf) if upper else (self.cdf, self.sf)
        masses = tail(x)
        large = masses > 0.5
        if self.listed:
            return np.where(large, np.log1p(-other(x)), np.log(masses)) + 0.0
        logs = self._log_of(masses, x, upper)
        if large.any():
            rest = other(x[large])
            if self._is_numerical(not upper):
                rest = np.fmax(np.exp(self._log_of(rest, x[large], not upper)), 0.0)
            logs[large] = np.log1p(-rest)
        return logs + 0.0

    def _is_numerical(self, upper: bool) -> bool:
        return self.function_error is not None or self.tail_steps[upper] > 0

    def _log_of(self, masses: Doubles, x: Array, upper: bool) -> Doubles:
        """The logarithms of the tails at x, worked out afresh where `masses` are too small."""
        logs, (low, high) = np.log(masses), self.support
        least = _SMALLEST_NUMERICAL_TAIL if self._is_numerical(upper) else SMALLEST_TRUSTED_TAIL
        far = ~(masses > least) & np.isfinite(x) & (x >= low) & (x < high)
        if far.any():
            found, plain = self.far_log_tail(x[far], upper), masses[far]
            # A tail may hold a distant peak or an atom, which only the plain function knows of.
            missed = ~(np.exp(found) >= 0.999 * plain - 4 * self.tail_steps[upper])
            logs[far] = np.where(missed & (plain > 1e-290), logs[far], found)
        return logs

    def far_log_tail(self, x: Array, upper: bool) -> Doubles:
        """The logarithm of the mass above x, or up to x, where that mass underflows. NaN stands
        for one that can't be worked out.
        """
        return np.log(self.sf(x) if upper else self.cdf(x))

    def reference_cdf(self, x: Array) -> Doubles:
        """The cdf to judge samples by: it shares no table with the samplers, and may be slow."""
        return self.cdf(x)

    def restricted(self, low: float, high: float) -> "Univariate | None":
        """The distribution given low <= X <= high, where it has a better way than the general
        truncation.
        """
        return None

    def without_zero(self) -> "Univariate | None":
        """The distribution given X != 0, where that can't be worked out from its functions."""
        return None

    def joinable_kind(self) -> Hashable | None:
        """Equal for distributions whose functions are as good with their parameters in lists."""
        return None

    def moments(self) -> Moments:
        return Moments()


class Continuous(Univariate):
    """A distribution with a normalised density."""

    # The function from which an inversion table is best built: the fastest that is accurate.
    tabulate_from: Literal["quantile", "cdf", "pdf"] = "quantile"
    # Where a search for the mass should look: the centre, and any pole or jump inside the support.
    landmarks: tuple[float, ...] = ()
    # Values that may have a chance of their own, which `pdf` leaves out.
    atoms: tuple[float, ...] = ()
    # Whether `function_error` touches only the density's scale, and not its shape.
    has_exact_shape: bool = False

    @abstractmethod
    def pdf(self, x: Doubles) -> Doubles: ...

    def logpdf(self, x: Doubles) -> Doubles:
        return np.log(self.pdf(x))

    def far_log_tail(self, x: Array, upper: bool) -> Doubles:
        return log_tail_integral(self.logpdf, np.asarray(x, np.float64), self.support[upper])

    @property
    def density_error(self) -> float | None:
        """The error of a sample that follows `pdf` exactly."""
        return None if self.has_exact_shape else self.function_error

    def unseen_mass(self, x: Doubles) -> float:
        """The most mass that `logpdf` may miss in the range of these ascending points."""
        inside = x[(x > self.support[0]) & (x < self.support[1])]
        if (self.logpdf(inside) > -np.inf).all():
            return 0.0
        return _UNDERFLOWED_MASS


@dataclass(frozen=True)
class MassTable:
    """A discrete distribution written out. Weights have any scale, and leave out under 2^-64 of the
    mass.
    """

    values: Array
    weights: Doubles


class Discrete(Univariate):
    """A distribution on separate points: integers, unless `dtype` says otherwise."""

    dtype: type[np.float64] | type[np.int64] = np.int64

    @abstractmethod
    def pmf(self, k: Array) -> Doubles: ...

    def logpmf(self, k: Array) -> Doubles:
        return np.log(self.pmf(k))

    def far_log_tail(self, x: Array, upper: bool) -> Doubles:
        if self.dtype is not np.int64:
            return super().far_log_tail(x, upper)
        held = (x > -LARGEST_INTEGER) & (x < LARGEST_INTEGER)
        first = (x[held] // 1).astype(np.int64) + upper
        logs = np.full(x.shape, np.nan)
        logs[held] = log_tail_sum(self.logpmf, first, self.support[upper], 1 if upper else -1)
        return logs

    @abstractmethod
    def table_size(self) -> float:
        """The length of `mass_table()`, without building it; infinite where there is none."""

    def longest_run(self) -> float:
        """The most masses that `mass_table()` has to work out for any one distribution that it
        sums.
        """
        return self.table_size()

    @abstractmethod
    def mass_table(self) -> MassTable:
        """The points in ascending order, with their weights."""


def list_length(*parameters: Any) -> int | None:
    """The common length of those parameters that are lists; None if there is no list."""
    lengths = {len(value) for value in parameters if isinstance(value, np.ndarray)}
    if len(lengths) > 1:
        said = " and ".join(map(str, sorted(lengths)))
        raise InvalidRequestError(f"Lists of parameters must be of one length, not {said}.")
    return lengths.pop() if lengths else None
