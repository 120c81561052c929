"""The Yule-Simon distribution."""

import math
from typing import Any

import numpy as np
from pydantic import Field
from scipy import special, stats

from app.engine.catalogue.registry import distribution
from app.engine.core.arrays import Doubles, Integers
from app.engine.core.distribution import list_length
from app.engine.core.numbers import PerVariate, Positive
from app.engine.core.parameters import Shifted
from app.engine.distributions.discrete.geometric import as_trials
from app.engine.generators.lanes import Lanes
from app.engine.methods.construction import Constructed
from app.engine.methods.standard_variates import failures, rate_of_chance
from app.engine.numerics.log_masses import (
    log_beta_negative_binomial,
)


class YuleSimon(Constructed):
    def __init__(self, alpha: PerVariate, loc: Any) -> None:
        self.listed = list_length(alpha, loc)
        self.alpha, self.loc = alpha, loc

    def freeze(self) -> Any:
        return stats.yulesimon(self.alpha, self.loc)

    def ends(self) -> tuple[Any, Any]:
        return 1, math.inf

    def log_weight(self, k: Integers) -> Doubles:
        return log_beta_negative_binomial(k - 1, 1.0, float(self.alpha), 1.0)

    def construct(self, lanes: Lanes) -> Integers:
        log_chance = -lanes.exponential() / lanes.own(self.alpha)
        return as_trials(failures(lanes, rate_of_chance(log_chance)))

    def mass_past(self, size: Any) -> Any:
        alpha = np.minimum(self.alpha, 10)
        return special.gamma(alpha + 1) * size**-alpha


class YuleSimonParams(Shifted):
    alpha: Positive = Field(description="The power of the tail.")


@distribution("yulesimon", example={"alpha": 3}, quick=True)
def yulesimon(params: YuleSimonParams) -> YuleSimon:
    """Masses alpha B(k, alpha + 1), from 1."""
    return YuleSimon(params.alpha, params.loc)
