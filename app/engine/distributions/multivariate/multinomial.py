"""The multinomial distribution."""

from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.bases.finite import check_some_weight
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.resolve import named_distribution
from app.engine.catalogue.sampler import Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import LARGEST_INTEGER, Doubles
from app.engine.core.distribution import Univariate
from app.engine.core.fields import Fields, also
from app.engine.core.numbers import Number, WeightList
from app.engine.core.vectors import VectorDistribution, check_length
from app.engine.distributions.multivariate.dirichlet import one_trial_covariance, proportions
from app.engine.methods.splitting import binomial_splits, split_down_tree

_SUM_TOLERANCE = 1e-9


class Multinomial(VectorDistribution):
    dtype = np.int64

    def __init__(self, n: int, weights: Doubles) -> None:
        self.n, self.weights, self.shape = n, weights / weights.max(), weights.shape
        total = weights.sum()
        if abs(total - 1) > _SUM_TOLERANCE:
            self.warnings = (f"'p' sums to {total:.10g}, so it was scaled to sum to 1.",)

    def default_method(self) -> str:
        return "binomial_splitting"

    def marginal(self, j: int) -> Univariate | None:
        p = proportions(self.weights)
        others = np.delete(p, j).sum()
        # Next to 1, a double may be too coarse to say how often the other outcomes come up.
        if self.n * abs(1 - p[j] - others) > 1e-5 * np.sqrt(1 + self.n * others * p[j]):
            return None
        return named_distribution("binomial", n=self.n, p=p[j].item())

    def covariance(self) -> Doubles:
        return float(self.n) * one_trial_covariance(proportions(self.weights))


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
def binomial_splitting(dist: Multinomial) -> Sampler:
    """Split the trials between two groups of outcomes by a binomial, and so on down a tree."""
    splits = binomial_splits(dist.weights[:, None])
    return Sampler(
        lambda lanes: split_down_tree(lanes, dist.n, splits), nanoseconds=25.0 + 70 * dist.length
    )


spell("multinomial", aliases={"n": "size N trials total_count", "p": "prob probs theta"})
