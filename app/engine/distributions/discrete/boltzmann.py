"""The Boltzmann distribution: a geometric with a greatest value."""

from typing import Any

import numpy as np
from pydantic import Field
from scipy import stats

from app.engine.bases.counting import Counting
from app.engine.catalogue.registry import distribution
from app.engine.core.arrays import Doubles, Integers
from app.engine.core.distribution import list_length
from app.engine.core.numbers import PerVariate, Size
from app.engine.core.parameters import check_fits_int64
from app.engine.distributions.discrete.geometric import DecayParams


class Boltzmann(Counting):
    closed_moments = False

    def __init__(self, rate: PerVariate, size: Any, loc: Any) -> None:
        self.listed = list_length(rate, size, loc)
        self.rate, self.size, self.loc = rate, size, loc

    def freeze(self) -> Any:
        return stats.boltzmann(self.rate, self.size, self.loc)

    def ends(self) -> tuple[Any, Any]:
        return 0, self.size - 1

    def log_weight(self, k: Integers) -> Doubles:
        return np.asarray(-self.rate * k)


class BoltzmannParams(DecayParams):
    N: Size = Field(description="The number of values.")


@distribution("boltzmann", example={"lambda_": 1.4, "N": 19}, quick=True)
def boltzmann(params: BoltzmannParams) -> Boltzmann:
    """Masses in proportion to exp(-lambda_ k), from 0 to `N` - 1."""
    check_fits_int64(params.loc, params.N - 1, "N")
    return Boltzmann(params.lambda_, params.N, params.loc)
