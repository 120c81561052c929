"""The hypergeometric distribution, and Fisher's and Wallenius's noncentral forms."""

import math
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy import stats

from app.engine.bases.counting import Counting
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import LARGEST_INTEGER, Doubles, Integers
from app.engine.core.budget import checkpoint, slow_work_ahead
from app.engine.core.distribution import list_length
from app.engine.core.errors import InvalidRequestError, LimitError
from app.engine.core.fields import also
from app.engine.core.numbers import Count, Number, PerVariate, largest
from app.engine.core.parameters import Shifted, check_fits_int64
from app.engine.numerics import libm
from app.engine.numerics.log_masses import excess_over, log_poisson

_MOST_WALLENIUS_DRAWS = 20_000
# Enough for a cell's mean to keep its digits beside the others at any odds that are allowed.
_ROOT_BITS = 600


class Hypergeometric(Counting):
    """The marked items among `draws` from `size`; with `odds`, Fisher's noncentral distribution."""

    closed_cdf = False

    def __init__(self, size: Any, marked: Any, draws: Any, odds: PerVariate, loc: Any) -> None:
        self.listed = list_length(size, marked, draws, odds, loc)
        self.size, self.marked, self.draws, self.odds, self.loc = size, marked, draws, odds, loc
        self.closed_moments = not self.listed and odds == 1 and size > 1000

    def freeze(self) -> Any:
        return stats.hypergeom(self.size * 1.0, self.marked * 1.0, self.draws * 1.0, self.loc)

    def ends(self) -> tuple[Any, Any]:
        least = np.maximum(0, self.draws - (self.size - self.marked))
        return least, np.minimum(self.marked, self.draws)

    @cached_property
    def _centre(self) -> Fraction:
        """The count at which the four cells of the table have the distribution's odds ratio."""
        odds, marked, draws = Fraction(float(self.odds)), self.marked, self.draws
        linear = odds * (marked + draws) + (self.size - marked - draws)
        square = linear**2 - 4 * (odds - 1) * odds * marked * draws
        root = Fraction(math.isqrt(int(square * 16**_ROOT_BITS)), 4**_ROOT_BITS)
        return Fraction(2 * odds * marked * draws / (linear + root))

    def log_weight(self, k: Integers) -> Doubles:
        """Four independent Poisson cells, given their margins."""
        low, high = self.ends()
        if low == high:
            return np.zeros(k.shape)
        excess, rest = excess_over(k, self._centre), self.size - self.marked - self.draws
        cells = [(0, 1), (self.marked, -1), (self.draws, -1), (rest, 1)]
        logs = np.zeros(k.shape)
        for base, sign in cells:
            logs += log_poisson(base + sign * k, float(base + sign * self._centre), sign * excess)
        return logs


class UrnParams(Shifted):
    M: Count = Field(description="The number of items.")
    n: Count = Field(description="How many of them are marked.")
    N: Count = Field(description="How many are drawn.")

    def check(self) -> None:
        list_length(self.M, self.n, self.N)
        for name in ("n", "N"):
            if np.any(getattr(self, name) > self.M):
                raise InvalidRequestError(f"{name!r} must be at most 'M'.", name)
        check_fits_int64(self.loc, np.minimum(self.n, self.N), "loc")


@distribution("hypergeom", example={"M": 30, "n": 12, "N": 6}, quick=True)
def hypergeom(params: UrnParams) -> Hypergeometric:
    """The number of marked items among `N` that are drawn without replacement."""
    params.check()
    return Hypergeometric(params.M, params.n, params.N, 1.0, params.loc)


class HypergeometricParams(Shifted):
    good: Count = Field(description="The items that count.", validation_alias=also("good", "ngood"))
    bad: Count = Field(description="The other items.", validation_alias=also("bad", "nbad"))
    draws: Count = Field(
        description="How many are drawn.", validation_alias=also("draws", "nsample")
    )


@distribution("hypergeometric", example={"good": 12, "bad": 18, "draws": 6}, quick=True)
def hypergeometric(params: HypergeometricParams) -> Hypergeometric:
    """The number of good items among those that are drawn without replacement."""
    list_length(params.good, params.bad, params.draws)
    if np.any(params.good > LARGEST_INTEGER - params.bad):
        raise InvalidRequestError("'good' + 'bad' must fit in a 64-bit integer.", "bad")
    if np.any(params.draws > params.good + params.bad):
        raise InvalidRequestError("'draws' must be at most 'good' + 'bad'.", "draws")
    check_fits_int64(params.loc, np.minimum(params.good, params.draws), "loc")
    return Hypergeometric(params.good + params.bad, params.good, params.draws, 1.0, params.loc)


class BiasedUrnParams(UrnParams):
    odds: Annotated[PerVariate, Number(minimum=1e-100, maximum=1e100, form="either")] = Field(
        description="The weight of a marked item, beside 1 for another."
    )


_BIASED_EXAMPLE = {"M": 140, "n": 80, "N": 60, "odds": 0.5}


@distribution("nchypergeom_fisher", example=_BIASED_EXAMPLE, quick=True)
def nchypergeom_fisher(params: BiasedUrnParams) -> Hypergeometric:
    """The marked items among those taken, each independently, given that `N` are."""
    params.check()
    return Hypergeometric(params.M, params.n, params.N, params.odds, params.loc)


class Wallenius(Hypergeometric):
    @cached_property
    def _masses(self) -> Doubles:
        """The urn's Markov chain, a draw at a time."""
        slow_work_ahead()
        masses = np.zeros(self.draws + 1)
        masses[0], others = 1.0, self.size - self.marked
        counts = np.arange(self.draws + 1)
        marked = self.odds * np.maximum(self.marked - counts, 0)
        unmarked = np.maximum(others - counts, 0) * 1.0
        first, stop = 0, 1
        for drawn in range(self.draws):
            checkpoint()
            up, stay = marked[first:stop], unmarked[drawn - counts[first:stop]]
            shares = masses[first:stop] / (up + stay)
            masses[first:stop] = shares * stay
            masses[first + 1 : stop + 1] += shares * up
            held = np.flatnonzero(masses[first : stop + 1] > 1e-200)
            first, stop = first + held[0], first + held[-1] + 1
        return np.where((counts >= first) & (counts < stop), masses, 0.0)

    @cached_property
    def _held(self) -> Integers:
        return np.flatnonzero(self._masses)

    def ends(self) -> tuple[Any, Any]:
        return super().ends() if self.listed else (self._held[0], self._held[-1])

    def log_weight(self, k: Integers) -> Doubles:
        return np.asarray(libm.log(self._masses[k]))


@distribution("nchypergeom_wallenius", example=_BIASED_EXAMPLE, quick=True)
def nchypergeom_wallenius(params: BiasedUrnParams) -> Wallenius:
    """The marked items among `N` that are drawn one by one, each in proportion to its weight."""
    params.check()
    if largest(params.N) > _MOST_WALLENIUS_DRAWS:
        raise LimitError(
            f"'N' is at most {_MOST_WALLENIUS_DRAWS:,} for this distribution. Lower it.", "N"
        )
    return Wallenius(params.M, params.n, params.N, params.odds, params.loc)


spell(
    "hypergeometric", ambiguous={"m n k": {"good bad draws": "as in R"}}, relatives=("hypergeom",)
)
spell("hypergeom", relatives=("hypergeometric",))
