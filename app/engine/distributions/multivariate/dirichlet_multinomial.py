"""The Dirichlet-multinomial distribution."""

from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.bases.finite import finite_of
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.resolve import named_distribution
from app.engine.catalogue.sampler import Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import LARGEST_DOUBLE, LARGEST_INTEGER, Doubles, Integers
from app.engine.core.distribution import Univariate
from app.engine.core.numbers import Number
from app.engine.core.vectors import VectorDistribution
from app.engine.distributions.multivariate.dirichlet import Dirichlet, DirichletParams, dirichlet
from app.engine.generators.lanes import Lanes
from app.engine.generators.vector_items import item_variates, variates_in_runs
from app.engine.kernels.urn import polya_counts
from app.engine.methods.splitting import binomial_splits, split_down_tree
from app.engine.methods.vector_variates import draw_gammas

# Up to here, the urn is the faster way.
_MOST_TRIALS_AN_OUTCOME, _MOST_TRIALS = 12, 1_000_000
_UNIFORMS_IN_A_BATCH = 2**15
# Longer vectors come in blocks that are too short to be drawn an item at a time.
_LONGEST_BY_ITEM = 16


class DirichletMultinomial(VectorDistribution):
    dtype = np.int64

    def __init__(self, chances: Dirichlet, n: int) -> None:
        self.chances, self.n, self.shape = chances, n, chances.shape

    def default_method(self) -> str:
        return "polya_urn" if self.has_few_trials else "binomial_splitting"

    @property
    def has_few_trials(self) -> bool:
        return 0 < self.n <= min(_MOST_TRIALS_AN_OUTCOME * self.length, _MOST_TRIALS)

    def sum_of(self, items: list[int]) -> Univariate | None:
        """The distribution of the total of these items."""
        alpha = self.chances.alpha
        own, rest = alpha[items].sum().item(), np.delete(alpha, items).sum().item()
        if not (own and rest and self.n):
            return finite_of([self.n if own else 0], np.ones(1))
        if own + rest == np.inf:
            return None
        return named_distribution("betabinom", n=self.n, a=own, b=rest)

    def marginal(self, j: int) -> Univariate | None:
        return self.sum_of([j])

    def covariance(self) -> Doubles:
        return self.chances.covariance() * (self.n * (self.n + float(self.chances.alpha.sum())))


class DirichletMultinomialParams(DirichletParams):
    n: Annotated[int, Number(minimum=0, maximum=LARGEST_INTEGER, whole=True)] = Field(
        description="The number of trials."
    )


@distribution("dirichlet_multinomial", example={"alpha": [2, 3, 5], "n": 20})
def dirichlet_multinomial(params: DirichletMultinomialParams) -> DirichletMultinomial:
    """How often each outcome comes up in `n` trials, whose chances are one Dirichlet variate."""
    return DirichletMultinomial(dirichlet(params), params.n)


@method(
    "binomial_splitting",
    source="Mosimann 1962; Devroye 1986, XI.1",
    cost="1 gamma and 1 binomial variate an outcome",
)
def binomial_splitting(dist: DirichletMultinomial) -> Sampler:
    """Draw the chances, and split the trials between the outcomes by binomials."""

    def draw(lanes: Lanes) -> Integers:
        variates = item_variates if dist.length <= _LONGEST_BY_ITEM else variates_in_runs(lanes)
        weights = dist.chances.weights(draw_gammas(lanes, dist.chances.alpha[:, None], variates))
        splits = binomial_splits(np.ascontiguousarray(weights), variates)
        return split_down_tree(lanes, dist.n, splits)

    return Sampler(draw, nanoseconds=25.0 + 100 * dist.length)


@method(
    "polya_urn",
    source="Blackwell and MacQueen 1973",
    cost="1 uniform a trial",
    valid=f"from 1 to {_MOST_TRIALS:,} trials, and at most {_MOST_TRIALS_AN_OUTCOME} an outcome",
    objection=lambda dist: None if dist.has_few_trials else "the number of trials is out of range",
)
def polya_urn(dist: DirichletMultinomial) -> Sampler:
    """Each trial is a new draw in proportion to `alpha`, or else repeats an earlier trial."""
    alpha, earlier = dist.chances.alpha, np.arange(dist.n)
    cumulative = np.cumsum(alpha / alpha.max())
    total = min(cumulative[-1] * alpha.max(), LARGEST_DOUBLE)
    cumulative /= cumulative[-1]
    # A power of two, so that a share's cell is found with no rounding.
    cells = 2 << min(dist.length.bit_length() + 3, 20)
    guide = np.searchsorted(cumulative, np.arange(cells) / cells, side="right")
    weights = total + earlier
    steps = np.stack([total / weights, weights / total, weights], axis=1)
    batch = max(1, _UNIFORMS_IN_A_BATCH // dist.n)

    def draw(lanes: Lanes) -> Integers:
        base, drawn = lanes.anchored().keyed("trials"), np.zeros(dist.n, np.int64)
        out = np.zeros((lanes.size, dist.length), np.int64)
        for start in range(0, lanes.size, batch):
            some = base.part(start, min(start + batch, lanes.size))
            uniforms = some.items(dist.n).uniform().reshape(-1, dist.n)
            polya_counts(cumulative, guide, steps, uniforms, drawn, out[start : start + batch])
        return out

    return Sampler(draw, nanoseconds=25.0 + 8 * dist.n + dist.length, finite=True)


spell(
    "dirichlet_multinomial", aliases={"alpha": "a concentration", "n": "size N trials total_count"}
)
