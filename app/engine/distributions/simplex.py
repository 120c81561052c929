"""Shares of a whole: the Dirichlet and multinomial laws."""

from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.arrays import LARGEST_INTEGER, Doubles, Integers
from app.engine.catalogue import distribution, method
from app.engine.distributions.categorical import check_some_weight, finite_law
from app.engine.fields import Fields, also
from app.engine.kernels.counts import BINOMIAL
from app.engine.kernels.linear import column_sums
from app.engine.law import Univariate
from app.engine.methods.ingredients import (
    GAMMA_QUANTILE_NANOSECONDS,
    Gammas,
    as_variates,
    draw_gammas,
    gamma_quantiles,
)
from app.engine.numbers import Number, WeightList
from app.engine.sampler import Sampler
from app.engine.uniform.items import item_variates
from app.engine.uniform.lanes import Lanes
from app.engine.vector_law import Transform, VectorLaw, check_length, named_law

_SUM_TOLERANCE = 1e-9


def _proportions(weights: Doubles) -> Doubles:
    scaled = weights / weights.max()
    return np.asarray(scaled / scaled.sum())


def _one_trial_covariance(p: Doubles) -> Doubles:
    covariance = -np.outer(p, p)
    # p (1 - p) as a sum, which keeps its digits when p is next to 1.
    np.fill_diagonal(covariance, 0.0)
    np.fill_diagonal(covariance, -covariance.sum(axis=1))
    return covariance


class Dirichlet(VectorLaw):
    def __init__(self, alpha: Doubles) -> None:
        self.alpha, self.shape = alpha, alpha.shape

    def default_method(self) -> str:
        return "gamma_ratio"

    def shares(self, gammas: Gammas) -> Doubles:
        top = self.alpha.max()
        parts = gammas.body / max(top, 1.0)
        if gammas.logs is not None:
            # On the scale of the greatest shape, so that vanishing ones don't give inf - inf.
            unit = min(top, 1.0)
            logs = np.where(gammas.logs == 0, 0.0, gammas.logs * (unit / self.alpha[:, None]))
            parts *= np.exp((logs - logs.max(axis=0)) / unit)
        return as_variates(parts / column_sums(parts))

    def transform(self) -> Transform:
        return Transform(
            self.length,
            lambda tail, upper: self.shares(gamma_quantiles(self.alpha[:, None], tail, upper)),
            GAMMA_QUANTILE_NANOSECONDS * self.length,
        )

    def marginal(self, j: int) -> Univariate | None:
        if self.length == 1:
            return finite_law([1.0], np.ones(1))
        rest = np.delete(self.alpha, j).sum().item()
        return named_law("beta", a=self.alpha[j].item(), b=rest) if rest < np.inf else None

    def covariance(self) -> Doubles:
        return _one_trial_covariance(_proportions(self.alpha)) / (float(self.alpha.sum()) + 1)


class DirichletParams(Fields):
    alpha: Annotated[Doubles, Number(above=0, form="list")] = Field(
        description="The concentration of each share."
    )


@distribution("dirichlet", example={"alpha": [2, 3, 5]}, quick=True)
def dirichlet(params: DirichletParams) -> Dirichlet:
    """Shares that sum to 1, with a density in proportion to the product of x^(alpha - 1)."""
    check_length(len(params.alpha), "alpha")
    return Dirichlet(params.alpha)


@method("gamma_ratio", source="Devroye 1986, XI.4", cost="1 gamma variate a share", quick=True)
def gamma_ratio(law: Dirichlet) -> Sampler:
    """Independent gamma variates, divided by their sum."""
    return Sampler(
        lambda lanes: law.shares(draw_gammas(lanes, law.alpha[:, None])),
        nanoseconds=25.0 + 30 * law.length,
    )


class Multinomial(VectorLaw):
    dtype = np.int64

    def __init__(self, n: int, weights: Doubles) -> None:
        self.n, self.weights, self.shape = n, weights / weights.max(), weights.shape
        total = weights.sum()
        if abs(total - 1) > _SUM_TOLERANCE:
            self.warnings = (f"'p' sums to {total:.10g}, so it was scaled to sum to 1.",)

    def default_method(self) -> str:
        return "binomial_splitting"

    def marginal(self, j: int) -> Univariate | None:
        p = _proportions(self.weights)
        others = np.delete(p, j).sum()
        # Next to 1, a double may be too coarse to say how often the other outcomes come up.
        if self.n * abs(1 - p[j] - others) > 1e-5 * np.sqrt(1 + self.n * others * p[j]):
            return None
        return named_law("binomial", n=self.n, p=p[j].item())

    def covariance(self) -> Doubles:
        return float(self.n) * _one_trial_covariance(_proportions(self.weights))


class MultinomialParams(Fields):
    n: Annotated[int, Number(minimum=0, maximum=LARGEST_INTEGER, whole=True)] = Field(
        description="The number of trials."
    )
    p: WeightList = Field(
        description="The chance of each outcome.",
        validation_alias=also("p", "pvals", "probabilities"),
    )


@distribution("multinomial", example={"n": 20, "p": [0.2, 0.5, 0.3]}, quick=True)
def multinomial(params: MultinomialParams) -> Multinomial:
    """How often each outcome comes up in `n` independent trials."""
    check_length(len(params.p), "p")
    check_some_weight(params.p, "p")
    return Multinomial(params.n, params.p)


@method(
    "binomial_splitting",
    source="Devroye 1986, XI.1",
    cost="1 binomial variate for each outcome but one",
    quick=True,
)
def binomial_splitting(law: Multinomial) -> Sampler:
    """Split the trials between two groups of outcomes by a binomial, and so on down a tree."""
    # For each level, from the leaves up: the chance of the lighter of each pair, which keeps its
    # digits however small, and whether it is the first. An odd group out goes up unpaired.
    levels, weights = [], law.weights[:, None]
    while len(weights) > 1:
        first, second = weights[:-1:2], weights[1::2]
        sums = first + second
        levels.append((np.where(sums > 0, np.minimum(first, second) / sums, 0), first <= second))
        weights = np.concatenate([sums, weights[2 * len(sums) :]])

    def draw(lanes: Lanes) -> Integers:
        counts = np.full((1, lanes.size), law.n)
        for chances, first_is_lighter in reversed(levels):
            pairs = len(chances)
            totals = counts[:pairs]
            lighter = item_variates(
                lanes, pairs, BINOMIAL, totals >> 32, totals & (2**32 - 1), chances
            )
            firsts = np.where(first_is_lighter, lighter, totals - lighter)
            split = np.empty((len(counts) + pairs, lanes.size), np.int64)
            split[: 2 * pairs : 2], split[1 : 2 * pairs : 2] = firsts, totals - firsts
            split[2 * pairs :] = counts[pairs:]
            counts = split
        return as_variates(counts)

    return Sampler(draw, nanoseconds=25.0 + 70 * law.length)
