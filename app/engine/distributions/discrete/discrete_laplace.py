"""The discrete Laplace distribution: a difference of two geometric counts."""

import math
from typing import Any

import numpy as np
from pydantic import Field
from scipy import stats

from app.engine.catalogue.registry import distribution
from app.engine.core.arrays import LARGEST_INTEGER, Doubles, Integers
from app.engine.core.distribution import list_length
from app.engine.core.numbers import PerVariate, Positive
from app.engine.core.parameters import Shifted
from app.engine.generators.lanes import Lanes
from app.engine.methods.construction import Constructed
from app.engine.methods.standard_variates import failures


class DiscreteLaplace(Constructed):
    def __init__(self, a: PerVariate, loc: Any) -> None:
        self.listed = list_length(a, loc)
        self.a, self.loc = a, loc

    def freeze(self) -> Any:
        return stats.dlaplace(self.a, self.loc)

    def ends(self) -> tuple[Any, Any]:
        return -math.inf, math.inf

    def log_weight(self, k: Integers) -> Doubles:
        return np.asarray(np.log(np.tanh(self.a / 2)) - self.a * np.abs(k))

    def construct(self, lanes: Lanes) -> Integers:
        return failures(lanes, lanes.own(self.a)) - failures(lanes, lanes.own(self.a))

    def mass_past(self, size: Any) -> Any:
        return np.exp(-self.a * np.minimum(size, LARGEST_INTEGER - np.abs(self.loc)))


class DiscreteLaplaceParams(Shifted):
    a: Positive = Field(description="The rate at which the masses fall on either side.")


@distribution("dlaplace", example={"a": 0.8}, aliases=["discrete_laplace"], quick=True)
def dlaplace(params: DiscreteLaplaceParams) -> DiscreteLaplace:
    """Masses in proportion to exp(-a |k|), on all the integers."""
    return DiscreteLaplace(params.a, params.loc)
