"""The logarithmic series distribution."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy import special, stats

from app.engine.catalogue.registry import distribution
from app.engine.core.arrays import Doubles, Integers
from app.engine.core.distribution import list_length
from app.engine.core.numbers import Number, PerVariate
from app.engine.core.parameters import Shifted
from app.engine.distributions.discrete.geometric import as_trials
from app.engine.generators.lanes import Lanes
from app.engine.methods.construction import Constructed
from app.engine.methods.standard_variates import failures, rate_of_chance
from app.engine.numerics import libm


class Logarithmic(Constructed):
    closed_cdf = False

    def __init__(self, p: PerVariate, loc: Any) -> None:
        self.listed = list_length(p, loc)
        self.p, self.loc = p, loc

    def freeze(self) -> Any:
        return stats.logser(self.p, self.loc)

    def ends(self) -> tuple[Any, Any]:
        return 1, math.inf

    def log_weight(self, k: Integers) -> Doubles:
        return np.asarray(k * libm.log(self.p) - libm.log(k) - libm.log(-libm.log1p(-self.p)))

    def construct(self, lanes: Lanes) -> Integers:
        """Kemp 1981: geometric, with a chance of success of (1 - p)^U."""
        log_chance = lanes.uniform() * np.log1p(-lanes.own(self.p))
        return as_trials(failures(lanes, rate_of_chance(log_chance)))

    def mass_past(self, size: Any) -> Any:
        return special.exp1(-np.log(self.p) * size) / -np.log1p(-self.p)


class LogarithmicParams(Shifted):
    p: Annotated[PerVariate, Number(above=0, below=1, form="either")] = Field(
        description="The ratio in the series."
    )


@distribution("logser", example={"p": 0.6}, aliases=["logarithmic", "log_series"], quick=True)
def logser(params: LogarithmicParams) -> Logarithmic:
    """Masses in proportion to p^k / k, from 1."""
    return Logarithmic(params.p, params.loc)
