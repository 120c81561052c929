"""The geometric distribution, and Planck's, which is the same by its rate of decay."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field
from scipy import stats

from app.engine.catalogue.fits import PROBABILITY, Family, Start, fit
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import LARGEST_INTEGER, Doubles, Integers
from app.engine.core.call_form import Call
from app.engine.core.distribution import list_length
from app.engine.core.fields import also
from app.engine.core.numbers import Chance, PerVariate, Positive
from app.engine.core.parameters import Shifted
from app.engine.generators.lanes import Lanes
from app.engine.methods.construction import Constructed
from app.engine.methods.standard_variates import failures
from app.engine.numerics import libm
from app.engine.numerics.log_masses import (
    log_one_less_exp,
)


def as_trials(counts: Integers) -> Integers:
    """In place."""
    if counts.max(initial=0) == LARGEST_INTEGER:
        np.minimum(counts, LARGEST_INTEGER - 1, out=counts)
    counts += 1
    return counts


class Geometric(Constructed):
    """P(K >= first + k) = exp(-rate k)."""

    def __init__(self, rate: PerVariate, first: int, loc: Any) -> None:
        self.listed = list_length(rate, loc)
        self.rate, self.first, self.loc = rate, first, loc

    def freeze(self) -> Any:
        return stats.geom(-np.expm1(-self.rate), self.loc + (self.first - 1))

    def ends(self) -> tuple[Any, Any]:
        return self.first, math.inf if np.any(self.rate < math.inf) else self.first

    def log_weight(self, k: Integers) -> Doubles:
        fall = np.where(k > self.first, (k - self.first) * self.rate, 0)
        return np.asarray(log_one_less_exp(-self.rate, libm) - fall)

    def construct(self, lanes: Lanes) -> Integers:
        counts = failures(lanes, lanes.own(self.rate))
        return as_trials(counts) if self.first else counts

    def mass_past(self, size: Any) -> Any:
        return np.exp(-self.rate * size)


class GeometricParams(Shifted):
    p: Chance = Field(description="The chance of a success.", validation_alias=also("p", "prob"))


@distribution("geom", example={"p": 0.5}, quick=True)
@distribution("geometric", example={"p": 0.2}, quick=True)
def geometric(params: GeometricParams) -> Geometric:
    """The number of trials up to the first success, from 1. `loc: -1` counts the failures."""
    return Geometric(-libm.log1p(-params.p), 1, params.loc)


class DecayParams(Shifted):
    lambda_: Positive = Field(
        description="The rate at which the masses fall.", validation_alias=also("lambda_", "lambda")
    )


@distribution("planck", example={"lambda_": 0.5}, quick=True)
def planck(params: DecayParams) -> Geometric:
    """Masses in proportion to exp(-lambda_ k), from 0."""
    return Geometric(params.lambda_, 0, params.loc)


def _caution(call: Call, arguments: Mapping[str, Any]) -> str | None:
    """`prob` is R's word, and a capital is Julia's and PyTorch's."""
    if "loc" in arguments or not ("prob" in arguments or call.name == "Geometric"):
        return None
    return (
        "This geometric distribution counts the trials, from 1. Those of R, Julia and PyTorch "
        "count the failures, from 0: for that, add loc=-1."
    )


spell("geometric", "geom", aliases={"p": "probability"}, caution=_caution)


@fit("geometric", "geom")
class GeometricFit(Family):
    parameters: ClassVar = {"p": PROBABILITY}
    support, counts = (1, math.inf), True

    def starts(self, x: Doubles) -> list[Start]:
        return [(1 / x.mean(),)]

    def logpdf(self, x: Doubles, p: Any) -> Any:
        return np.log(p) + (x - 1) * np.log1p(-p)

    def logsf(self, x: Doubles, p: Any) -> Any:
        return x * np.log1p(-p)
