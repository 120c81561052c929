"""The multivariate hypergeometric distribution."""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.resolve import named_distribution
from app.engine.catalogue.sampler import Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import LARGEST_SAFE_INTEGER, Array, Doubles, Integers
from app.engine.core.distribution import Univariate
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number
from app.engine.core.vectors import VectorDistribution, check_length
from app.engine.distributions.multivariate.dirichlet import one_trial_covariance
from app.engine.generators.lanes import Lanes
from app.engine.generators.vector_items import item_variates
from app.engine.kernels.hypergeometric import HYPERGEOMETRIC
from app.engine.methods.splitting import pairs_by_level, split_down_tree


class MultivariateHypergeometric(VectorDistribution):
    dtype = np.int64

    def __init__(self, m: Integers, n: int) -> None:
        self.m, self.n, self.size, self.shape = m, n, int(m.sum()), m.shape

    def default_method(self) -> str:
        return "hypergeometric_splitting"

    def sum_of(self, items: list[int]) -> Univariate:
        """The distribution of the total of these items."""
        good = int(self.m[items].sum())
        return named_distribution("hypergeometric", good=good, bad=self.size - good, draws=self.n)

    def marginal(self, j: int) -> Univariate:
        return self.sum_of([j])

    def covariance(self) -> Doubles:
        trials = self.n * (self.size - self.n) / max(1, self.size - 1)
        return trials * one_trial_covariance(self.m / max(1, self.size))


class MultivariateHypergeomParams(Fields):
    m: Annotated[Integers, Number(minimum=0, whole=True, form="list")] = Field(
        description="How many items there are of each kind."
    )
    n: Annotated[int, Number(minimum=0, whole=True)] = Field(description="How many are drawn.")


@distribution(
    "multivariate_hypergeom",
    example={"m": [10, 5, 15], "n": 8},
    aliases=["multivariate_hypergeometric"],
)
def multivariate_hypergeom(params: MultivariateHypergeomParams) -> MultivariateHypergeometric:
    """How many of each kind there are among `n` items that are drawn without replacement."""
    check_length(len(params.m), "m")
    size = sum(params.m.tolist())
    if size > LARGEST_SAFE_INTEGER:
        raise InvalidRequestError(
            "'m' must sum to less than 2^53. Where only a tiny share of the items is drawn, use "
            "'multinomial'.",
            "m",
        )
    if params.n > size:
        raise InvalidRequestError(f"'n' must be at most the sum of 'm', {size:,}. Lower it.", "n")
    return MultivariateHypergeometric(params.m, params.n)


@method(
    "hypergeometric_splitting",
    source="Stadlober 1990",
    cost="1 hypergeometric variate for each kind but one",
)
def hypergeometric_splitting(dist: MultivariateHypergeometric) -> Sampler:
    """Split the draws between two groups of kinds by a hypergeometric, and so on down a tree."""

    def firsts(first: Integers, second: Integers, lanes: Lanes, totals: Integers) -> Array:
        return item_variates(lanes, len(first), HYPERGEOMETRIC, first, second, totals)

    splits = [(len(pair[0]), partial(firsts, *pair)) for pair in pairs_by_level(dist.m[:, None])]
    return Sampler(
        lambda lanes: split_down_tree(lanes, dist.n, splits), nanoseconds=25.0 + 100 * dist.length
    )


spell("multivariate_hypergeom", aliases={"m": "colors counts", "n": "nsample draws"})
