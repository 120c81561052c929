"""Skellam's distribution: a difference of two Poisson counts."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from pydantic import Field
from scipy import special, stats

from app.engine.catalogue.registry import distribution
from app.engine.core.arrays import LARGEST_INTEGER, Doubles, Integers
from app.engine.core.distribution import list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.numbers import PerVariate, Positive, largest
from app.engine.core.parameters import Shifted
from app.engine.generators.lanes import Lanes
from app.engine.methods.construction import Constructed
from app.engine.methods.standard_variates import poisson
from app.engine.numerics.log_masses import deviance, excess_over, log_poisson

# Debye's polynomials u_j(t) / t^j, in ascending powers of t^2 (DLMF 10.41.10).
_DEBYE = [
    np.array([3, -5]) / 24,
    np.array([81, -462, 385]) / 1152,
    np.array([30375, -369603, 765765, -425425]) / 414720,
    np.array([4465125, -94121676, 349922430, -446185740, 185910725]) / 39813120,
]
_DEBYE_FROM = 200


class Skellam(Constructed):
    closed_cdf = False

    def __init__(self, mu1: PerVariate, mu2: PerVariate, loc: Any) -> None:
        self.listed = list_length(mu1, mu2, loc)
        self.mu1, self.mu2, self.loc = mu1, mu2, loc

    def freeze(self) -> Any:
        return stats.skellam(self.mu1, self.mu2, self.loc)

    def ends(self) -> tuple[Any, Any]:
        return -math.inf, math.inf

    def log_weight(self, k: Integers) -> Doubles:
        """About the likeliest pair of counts that differ by k; term by term where those are few."""
        mu1, mu2 = float(self.mu1), float(self.mu2)
        product = math.sqrt(mu1) * math.sqrt(mu2)
        total = np.hypot(k, 2 * product)
        greater = (total + np.abs(k)) / 2
        lesser = product / greater * product
        first, second = np.where(k > 0, greater, lesser), np.where(k > 0, lesser, greater)
        share = excess_over(k, Fraction(mu1) - Fraction(mu2)) / (total + mu1 + mu2)
        series = sum(
            np.polyval(terms[::-1], (k / total) ** 2) / total**power
            for power, terms in enumerate(_DEBYE, 1)
        )
        logs = np.log1p(series) - np.log(2 * np.pi * total) / 2
        logs -= deviance(first, mu1, share * (first + mu1))
        logs -= deviance(second, mu2, -share * (second + mu2))
        few = total < _DEBYE_FROM
        distinct, places = np.unique(k[few], return_inverse=True)
        both = np.arange(_DEBYE_FROM)[:, None]
        up, down = both + np.maximum(distinct, 0), both - np.minimum(distinct, 0)
        terms = log_poisson(up, mu1, up - mu1) + log_poisson(down, mu2, down - mu2)
        logs[few] = special.logsumexp(terms, axis=0)[places]
        return np.asarray(logs)

    def construct(self, lanes: Lanes) -> Integers:
        return poisson(lanes, lanes.own(self.mu1)) - poisson(lanes, lanes.own(self.mu2))


class SkellamParams(Shifted):
    mu1: Positive = Field(description="The mean of the count that is added.")
    mu2: Positive = Field(description="The mean of the count that is taken away.")


@distribution("skellam", example={"mu1": 15, "mu2": 8}, quick=True)
def skellam(params: SkellamParams) -> Skellam:
    """The difference of two independent Poisson counts."""
    for name in ("mu1", "mu2"):
        mean = largest(getattr(params, name))
        if mean + 100 * math.sqrt(mean) + 200 > LARGEST_INTEGER - largest(abs(params.loc)):
            raise InvalidRequestError(f"Counts must fit in 64-bit integers. Lower {name!r}.", name)
    return Skellam(params.mu1, params.mu2, params.loc)
