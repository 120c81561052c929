"""The beta negative binomial distribution."""

import math
from typing import Any

import numpy as np
from scipy import stats

from app.engine.bases.counting import Counting
from app.engine.catalogue.registry import distribution
from app.engine.core.arrays import Doubles, Integers
from app.engine.core.distribution import list_length
from app.engine.core.numbers import PerVariate
from app.engine.distributions.discrete.beta_binomial import BetaBinomialParams
from app.engine.numerics.log_masses import (
    log_beta_negative_binomial,
)


class BetaNegativeBinomial(Counting):
    closed_cdf = False

    def __init__(self, n: Any, a: PerVariate, b: PerVariate, loc: Any) -> None:
        self.listed = list_length(n, a, b, loc)
        self.n, self.a, self.b, self.loc = n, a, b, loc

    def freeze(self) -> Any:
        return stats.betanbinom(self.n * 1.0, self.a, self.b, self.loc)

    def ends(self) -> tuple[Any, Any]:
        return 0, math.inf if np.any(self.n) else 0

    def log_weight(self, k: Integers) -> Doubles:
        if not self.n:
            return np.zeros(k.shape)
        return log_beta_negative_binomial(k, float(self.n), float(self.a), float(self.b))


@distribution(
    "betanbinom", example={"n": 5, "a": 9.3, "b": 1}, aliases=["beta_negative_binomial"], quick=True
)
def betanbinom(params: BetaBinomialParams) -> BetaNegativeBinomial:
    """The number of failures before success number `n`, at a chance drawn from beta(a, b)."""
    return BetaNegativeBinomial(params.n, params.a, params.b, params.loc)
