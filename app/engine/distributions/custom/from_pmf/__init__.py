"""A distribution on the integers from its mass function."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from pydantic import Field

from app.engine.bases.finite import Finite
from app.engine.catalogue.registry import distribution
from app.engine.core.arrays import LARGEST_INTEGER, Array, Doubles, Integers
from app.engine.core.distribution import Discrete, MassTable, Moments
from app.engine.core.errors import Reading, Step, located
from app.engine.distributions.custom.cures import likely_supports
from app.engine.distributions.custom.fields import SearchedFields, ends_of
from app.engine.distributions.custom.from_pmf.summation import sum_terms
from app.engine.formulas import Formula, FormulaText
from app.engine.formulas.algebra import steadied
from app.engine.numerics.integration.non_negative import NonNegative
from app.engine.numerics.integration.points_of_interest import hints_in
from app.engine.numerics.integration.rounding import loses_digits, rounding_share
from app.engine.numerics.integration.search import Search, defined
from app.engine.numerics.integration.summary import open_ended
from app.engine.numerics.quantile_table import accuracy_warnings

_LONGEST_DEFAULT_TABLE = 2**20
_LEFT_OUT_OF_A_TABLE = 2.0**-70


class FromPmf(Discrete):
    quantile_is_fast = False

    def __init__(
        self, pmf: Formula, support: tuple[float, float], points: tuple[float, ...]
    ) -> None:
        self._pmf, self._points, self._span = pmf, points, support
        self._summed = NonNegative(pmf, "The pmf").judged(
            lambda logpmf: sum_terms(Search(logpmf, support, points, formula=pmf)),
            lambda summed: summed.log_total,
        )
        self._pieces, self._shares = self._summed.pieces, self._summed.shares
        self.function_error = self._summed.error
        self.warnings = accuracy_warnings(self.function_error or 0.0)
        self._support = self._end(0), self._end(-1)
        self.details = {
            "support": open_ended(self._support),
            "modes": self._summed.modes,
            "log_sum": self._summed.log_total,
        }

    def _end(self, side: int) -> float:
        """The last integer with mass, unless that is only where the masses underflow."""
        piece, given = self._pieces[side], self._span[side]
        if isinstance(piece, Finite):
            last = int(piece.points[side])
            onward = last + (1 if side else -1) * np.arange(1.0, 4097)
            if not (self._log_terms(onward) > -np.inf).any():
                return last
        if abs(given) > LARGEST_INTEGER:
            return given
        return math.floor(given) if side else math.ceil(given)

    def _log_terms(self, k: Doubles) -> Doubles:
        held = (k == np.floor(k)) & (k >= self._span[0]) & (k <= self._span[1])
        return np.where(held, defined(self._pmf.log(k)), -np.inf)

    @property
    def support(self) -> tuple[float, float]:
        return self._support

    def default_method(self) -> str:
        return "guide_table" if self.table_size() <= _LONGEST_DEFAULT_TABLE else "inversion"

    def logpmf(self, k: Array) -> Doubles:
        return self._log_terms(np.asarray(k, np.float64)) - self._summed.log_total

    def pmf(self, k: Array) -> Doubles:
        return np.exp(self.logpmf(k))

    def _tail(self, function: str, x: Array) -> Doubles:
        found = np.zeros(np.shape(x))
        for share, piece in zip(self._shares, self._pieces, strict=True):
            found += share * getattr(piece, function)(x)
        return np.minimum(found, 1.0)

    def cdf(self, x: Array) -> Doubles:
        return np.where(x >= self.support[1], 1.0, self._tail("cdf", x))

    def sf(self, x: Array) -> Doubles:
        return np.where(x < self.support[0], 1.0, self._tail("sf", x))

    def _inverse(self, function: str, p: Doubles, direction: int) -> Integers:
        pieces, shares = self._pieces[::direction], self._shares[::direction]
        sums = np.append(0, np.cumsum(shares))
        which = np.searchsorted(sums[1:-1], p, side="left" if direction > 0 else "right")
        values = np.empty(p.shape, np.int64)
        for index in np.unique(which):
            here = which == index
            within = np.clip((p[here] - sums[index]) / shares[index], 0, 1)
            values[here] = getattr(pieces[index], function)(within)
        return values

    def quantile(self, p: Doubles) -> Array:
        return self._inverse("quantile", p, 1)

    def upper_quantile(self, p: Doubles) -> Array:
        return self._inverse("upper_quantile", p, -1)

    @cached_property
    def _listed(self) -> list[int]:
        return list(np.flatnonzero(self._shares > _LEFT_OUT_OF_A_TABLE))

    def table_size(self) -> float:
        return sum(self._pieces[index].table_size() for index in self._listed)

    def mass_table(self) -> MassTable:
        tables = [self._pieces[index].mass_table() for index in self._listed]
        weights = [
            share / table.weights.sum() * table.weights
            for share, table in zip(self._shares[self._listed], tables, strict=True)
        ]
        return MassTable(np.concatenate([each.values for each in tables]), np.concatenate(weights))

    def moments(self) -> Moments:
        """Known where the masses die away within a table, so that every moment exists."""
        endless = np.isinf(self.support).any() and len(self._pieces) > 1
        if endless or self.table_size() > _LONGEST_DEFAULT_TABLE:
            return Moments()
        table = self.mass_table()
        return Finite(table.values, table.weights).moments()

    def restricted(self, low: float, high: float) -> "FromPmf":
        """A fresh sum over the narrower support, which is as accurate however little it holds."""
        support = max(low, self._span[0]), min(high, self._span[1])
        return FromPmf(self._pmf, support, self._points)


class FromPmfParams(SearchedFields):
    pmf: FormulaText = Field(description="The mass at each integer `k`, on any scale.")

    def on_range(self, low: float, high: float, *, conditioned: bool) -> FromPmf | None:
        part = self.narrowed(low, high, discrete=True) if conditioned else None
        return None if part is None else from_pmf(part)

    def cures(self, path: tuple[Step, ...]) -> Iterator[Reading]:
        if self.support is None:
            pmf = self.formula("pmf", "k")
            yield from likely_supports(lambda k: pmf.log(k) < np.inf, discrete=True)

    def has_noise(self) -> bool:
        ends = ends_of(self.support, discrete=True)
        return loses_digits(steadied(self.formula("pmf", "k")), *ends, discrete=True)

    def rounding_share(self, low: float, high: float) -> float:
        pmf, (first, last) = (
            steadied(self.formula("pmf", "k")),
            ends_of(self.support, discrete=True),
        )
        return rounding_share(pmf, max(low, first), min(high, last), discrete=True)


@distribution("from_pmf", example={"pmf": "4^k / factorial(k)^1.5", "support": [0, None]})
def from_pmf(params: FromPmfParams) -> FromPmf:
    """The distribution on the integers with masses that are typed as a formula. They need not sum
    to 1.
    """
    pmf, support = steadied(params.formula("pmf", "k")), ends_of(params.support, discrete=True)
    points = params.points_within(support)
    with located("pmf"):
        return FromPmf(pmf, support, (*points, *hints_in(pmf, support)))
