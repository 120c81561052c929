"""Permutations, and subsets drawn without replacement."""

import math
from threading import Lock
from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.bases.finite import Outcomes, coded_outcomes, pooled_finite
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import LARGEST_INTEGER, LARGEST_SAFE_INTEGER, Array, Doubles, Integers
from app.engine.core.budget import limits, slow_work_ahead
from app.engine.core.distribution import Label, Univariate
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number, WeightList
from app.engine.core.vectors import VectorDistribution, check_length
from app.engine.generators.lanes import Lanes
from app.engine.generators.vector_items import item_words
from app.engine.kernels import shuffles
from app.engine.methods.numpy_compatible import numpy_method, numpy_sampler

# Up to this many items for each one drawn, laying out the whole deck is the faster way.
_DENSE_RATIO = 8
# Up to this size, one word picks an item with a chance that is right to a part in 2^32.
_LARGEST_FOR_ONE_WORD = 2**32
_LONGEST_QUICK_TREE = 4096
# Weights are scaled to lie between these powers of two, clear of overflow and of subnormals.
_HEAVIEST, _LIGHTEST = 980, -960


class Subset(VectorDistribution):
    """`k` of `size` items, in the order drawn."""

    # The items, or their label codes. None where they are 0 to size - 1.
    points: Array | None

    def __init__(
        self, size: int, k: int, values: list[Label] | None, weights: Doubles | None = None
    ) -> None:
        self.size, self.shape, self.weights = size, (k,), weights
        self.points, self.labels = (None, None) if values is None else coded_outcomes(values)
        self.dtype = np.int64 if self.points is None else self.points.dtype.type

    def default_method(self) -> str:
        return "fisher_yates" if self.weights is None else "sum_tree"

    def items_at(self, indices: Integers) -> Array:
        """The variates that these choices among 0 to size - 1 stand for."""
        return indices if self.points is None else self.points[indices]

    def marginal(self, j: int) -> Univariate | None:
        if (self.weights is not None and j > 0) or self.size > limits().max_table_size:
            return None
        weights = np.ones(self.size) if self.weights is None else self.weights
        return pooled_finite(self.items_at(np.arange(self.size)), weights, self.labels)

    def covariance(self) -> Doubles | None:
        if self.weights is not None or self.labels is not None:
            return None
        variance = (self.size**2 - 1) / 12 if self.points is None else self.points.var()
        between = -variance / max(1, self.size - 1)
        return np.where(np.eye(self.length, dtype=bool), variance, between)


class Permutation(Subset):
    pass


Size = Annotated[int, Number(minimum=1, maximum=LARGEST_INTEGER, whole=True)]


class PermutationParams(Fields):
    size: Size | None = Field(None, description="The number of items, which are 0 to size - 1.")
    values: Outcomes | None = Field(
        None, description="The items, as numbers or strings, in place of `size`."
    )

    def count(self, otherwise: int | None = None) -> int:
        size = (self.size or otherwise) if self.values is None else len(self.values)
        if size is None:
            raise InvalidRequestError("Give 'size' or 'values'.", "size")
        if self.size not in (None, size):
            raise InvalidRequestError(
                f"'size' is {self.size:,}, and there are {size:,} values. Give only one of them.",
                "size",
            )
        return size


class SubsetParams(PermutationParams):
    k: Size = Field(description="How many items to draw.")
    weights: WeightList | None = Field(
        None,
        description="One weight an item. Each draw is in proportion to the weights of those left.",
    )


@distribution("permutation", example={"size": 10}, aliases=["shuffle"], quick=True)
def permutation(params: PermutationParams) -> Permutation:
    """All the items, in an order that is as likely as any other."""
    size = params.count()
    check_length(size, "size" if params.values is None else "values")
    return Permutation(size, size, params.values)


@distribution("subset", example={"size": 49, "k": 6}, quick=True)
def subset(params: SubsetParams) -> Subset:
    """`k` of the items, drawn one after another without replacement."""
    weights = params.weights
    size = params.count(None if weights is None else len(weights))
    if weights is not None and len(weights) != size:
        raise InvalidRequestError(
            f"There are {size:,} items and {len(weights):,} weights. Give one weight an item.",
            "weights",
        )
    available = size if weights is None else np.count_nonzero(weights)
    if params.k > available:
        which = "items" if weights is None else "items with a positive weight"
        raise InvalidRequestError(
            f"'k' is {params.k:,}, and the number of {which} is only {available:,}. Lower it.", "k"
        )
    check_length(params.k, "k")
    if weights is not None:
        check_length(size, "weights")
        weights = _scaled(weights)
    return Subset(size, params.k, params.values, weights)


def _scaled(weights: Doubles) -> Doubles:
    scaled: Doubles = np.ldexp(weights, _HEAVIEST - math.frexp(weights.max())[1])
    if scaled[weights > 0].min() < 2.0**_LIGHTEST:
        raise InvalidRequestError(
            "The positive weights span over 580 orders of magnitude, which is more than doubles "
            "can compare. Raise the smallest, or make them 0.",
            "weights",
        )
    return scaled


@method(
    "fisher_yates",
    source="Durstenfeld 1964",
    cost="1 uniform an item drawn",
    valid="no weights",
    objection=lambda dist: None if dist.weights is None else "it takes no weights",
    quick=True,
)
def fisher_yates(dist: Subset) -> Sampler:
    """Swap each place in turn with a random one from there on."""
    size, k = dist.size, dist.length
    steps = min(k, size - 1)
    low_steps = steps if size > _LARGEST_FOR_ONE_WORD else 0

    def draw(lanes: Lanes) -> Array:
        words, out = item_words(lanes, steps), np.empty((lanes.size, k), np.int64)
        if size <= _DENSE_RATIO * k:
            shuffles.shuffle(words, np.empty(size, np.int64), out)
        else:
            places, cards = np.empty((2, 3 * k), np.int64)
            shuffles.sparse_shuffle(words, item_words(lanes, low_steps), size, places, cards, out)
        return dist.items_at(out)

    return Sampler(
        draw,
        Expected(uniforms=steps + low_steps),
        nanoseconds=25.0 + 15 * k,
        finite=dist.points is None and size <= LARGEST_SAFE_INTEGER,
    )


@method(
    "sum_tree",
    source="Wong and Easton 1980",
    cost="1 uniform and log2(size) comparisons an item drawn",
    valid="with weights",
    objection=lambda dist: "it needs weights" if dist.weights is None else None,
    quick=True,
)
def sum_tree(dist: Subset) -> Sampler:
    """Search a binary tree of sums of the weights, and take each item drawn out of it."""
    weights, k = dist.weights, dist.length
    assert weights is not None
    if dist.size > _LONGEST_QUICK_TREE:
        slow_work_ahead()
    depth = (dist.size - 1).bit_length()
    tree = np.zeros(2 << depth)
    tree[1 << depth :][: dist.size] = weights
    for level in range(depth, 0, -1):
        children = tree[1 << level : 2 << level]
        tree[1 << level - 1 : 1 << level] = children[::2] + children[1::2]
    in_use = Lock()

    def draw(lanes: Lanes) -> Array:
        out = np.empty((lanes.size, k), np.int64)
        uniforms = lanes.uniforms(k)
        if dist.size <= _LONGEST_QUICK_TREE:
            shuffles.weighted_draws(uniforms, weights, tree.copy(), out)
        else:
            # Too long to copy for each block. The kernel leaves it exactly as it found it.
            with in_use:
                shuffles.weighted_draws(uniforms, weights, tree, out)
        lanes.tally.count(comparisons=out.size * depth)
        return dist.items_at(out)

    return Sampler(
        draw,
        Expected(uniforms=k, comparisons=k * depth),
        nanoseconds=25.0 + k * (10 + 8 * depth),
    )


@numpy_method(takes_lists=False)
def numpy_permutation(dist: Permutation) -> Sampler:
    """NumPy's own `Generator.permutation`, once for each variate."""

    def draw(numpy: np.random.Generator, lanes: Lanes) -> Array:
        decks = np.tile(np.arange(dist.size), (lanes.size, 1))
        return dist.items_at(numpy.permuted(decks, axis=1, out=decks))

    return numpy_sampler(draw, 5.0 + 2 * dist.size)
