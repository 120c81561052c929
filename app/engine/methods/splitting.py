"""Counts that have a given total: it is split between two groups of items, and so on down a tree.

Arrays have a row a group, and either one column or one a lane.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from app.engine.core.arrays import Array, Doubles, Flags, Integers
from app.engine.generators.lanes import Lanes
from app.engine.generators.vector_items import item_variates
from app.engine.kernels.counts import BINOMIAL
from app.engine.methods.vector_variates import as_variates

# The number of pairs at one level, and from each pair's total to the count of its first group.
Split: TypeAlias = tuple[int, Callable[[Lanes, Integers], Array]]


def pairs_by_level(weights: Array) -> Iterator[tuple[Array, Array]]:
    """The weights of the first and second of each pair, from the leaves up.

    An odd group out goes up unpaired.
    """
    while len(weights) > 1:
        first, second = weights[:-1:2], weights[1::2]
        yield first, second
        weights = np.concatenate([first + second, weights[2 * len(first) :]])


def split_down_tree(lanes: Lanes, total: int, splits: Sequence[Split]) -> Integers:
    counts = np.full((1, lanes.size), total)
    for pairs, draw_firsts in reversed(splits):
        totals = counts[:pairs]
        firsts = draw_firsts(lanes, totals)
        split = np.empty((len(counts) + pairs, lanes.size), np.int64)
        split[: 2 * pairs : 2], split[1 : 2 * pairs : 2] = firsts, totals - firsts
        split[2 * pairs :] = counts[pairs:]
        counts = split
    return as_variates(counts)


def binomial_splits(
    weights: Doubles, variates: Callable[..., Array] = item_variates
) -> list[Split]:
    """Those of independent trials. The lighter group is drawn, as its chance keeps its digits."""
    splits: list[Split] = []
    for first, second in pairs_by_level(weights):
        sums = first + second
        chances = np.where(sums > 0, np.minimum(first, second) / sums, 0)
        splits.append((len(sums), partial(_binomial_firsts, variates, chances, first <= second)))
    return splits


def _binomial_firsts(
    variates: Callable[..., Array],
    chances: Doubles,
    first_is_lighter: Flags,
    lanes: Lanes,
    totals: Integers,
) -> Integers:
    lighter = variates(lanes, len(chances), BINOMIAL, totals >> 32, totals & (2**32 - 1), chances)
    return np.where(first_is_lighter, lighter, totals - lighter)
