"""The beta-binomial distribution."""

from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy import stats

from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles, Integers
from app.engine.core.distribution import list_length
from app.engine.core.fields import also
from app.engine.core.numbers import Count, Number, PerVariate, largest
from app.engine.core.parameters import Shifted, check_fits_int64
from app.engine.formulas.fused import expit, fused
from app.engine.generators.lanes import Lanes
from app.engine.kernels.counts import BINOMIAL
from app.engine.methods.construction import Constructed
from app.engine.methods.standard_variates import (
    LARGEST_ROBUST_COUNT,
    compiled,
    log_odds_of_beta,
)
from app.engine.numerics.log_masses import log_negative_binomial

_lesser_chance = fused(lambda log_odds: expit(-np.abs(log_odds)))


class BetaBinomial(Constructed):
    closed_cdf = False

    def __init__(self, n: Any, a: Any, b: Any, loc: Any) -> None:
        self.listed = list_length(n, a, b, loc)
        check_fits_int64(loc, n, "n")
        self.n, self.a, self.b, self.loc = n, a, b, loc

    def freeze(self) -> Any:
        return stats.betabinom(self.n * 1.0, self.a + (self.a == 0), self.b, self.loc)

    def collapse(self) -> tuple[Any, Any]:
        return self.a == 0, self.loc

    def ends(self) -> tuple[Any, Any]:
        return 0, self.n * (self.a > 0)

    def log_weight(self, k: Integers) -> Doubles:
        """Two independent negative binomials, given their sum."""
        if not (self.n and self.a):
            return np.zeros(k.shape)
        a, b = float(self.a), float(self.b)
        p = (Fraction(a) + Fraction(b)) / (Fraction(a) + Fraction(b) + self.n)
        return np.asarray(log_negative_binomial(k, a, p) + log_negative_binomial(self.n - k, b, p))

    def construct(self, lanes: Lanes) -> Integers:
        n, a = lanes.own(self.n), lanes.own(self.a)
        is_large = largest(n) > LARGEST_ROBUST_COUNT
        log_odds = log_odds_of_beta(lanes, a + (a == 0), lanes.own(self.b), by_numpy=is_large)
        log_odds = np.where(a > 0, log_odds, -np.inf)
        chances = (_lesser_chance.plain if is_large else _lesser_chance)(log_odds)
        rarer = compiled(lanes, BINOMIAL, *divmod(n, 2**32), chances)
        return np.where(log_odds < 0, rarer, n - rarer)


_Shape = Annotated[PerVariate, Number(minimum=1e-300, maximum=1e300, form="either")]


class BetaBinomialParams(Shifted):
    n: Count = Field(description="The count `n` of the binomial or negative binomial distribution.")
    a: _Shape = Field(
        description="The chance of a success is drawn from beta(a, b), whose mean is a / (a + b).",
        validation_alias=also("a", "alpha"),
    )
    b: _Shape = Field(
        description="The beta's other shape. A larger a + b makes the chance vary less.",
        validation_alias=also("b", "beta"),
    )


@distribution("betabinom", example={"n": 5, "a": 2.3, "b": 0.63}, quick=True)
@distribution("beta_binomial", example={"n": 10, "a": 2, "b": 3}, quick=True)
def beta_binomial(params: BetaBinomialParams) -> BetaBinomial:
    """The number of successes in `n` trials, at a chance drawn from beta(a, b)."""
    return BetaBinomial(params.n, params.a, params.b, params.loc)


spell("beta_binomial", "betabinom", aliases={"n": "size N trials", "a": "shape1", "b": "shape2"})
