"""Draws for the items of vectors, with a row an item and a column a lane.

With Philox, item j takes its lane's j-th next draw whichever way round the work is done, so many
short vectors go item by item and a few long ones go many items at a time.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from app.engine.core.arrays import Array, Doubles, Words
from app.engine.core.budget import checkpoint
from app.engine.generators.lanes import Lanes, parameter_rows
from app.engine.generators.philox import PhiloxLanes
from app.engine.kernels.driver import Kernel
from app.engine.kernels.ziggurat import NORMAL

_LANES_WORTH_A_CALL = 1000
_NUMBERS_IN_A_BATCH = 65_536


def _by_item(lanes: Lanes, k: int, dtype: Any, draw: Callable[[Lanes, slice], Array]) -> Array:
    """`draw` is given lanes for some of the items, lane by lane, and which items they are."""
    out = np.empty((k, lanes.size), dtype)
    if isinstance(lanes, PhiloxLanes) and lanes.size >= _LANES_WORTH_A_CALL:
        for item in range(k):
            out[item] = draw(lanes, slice(item, item + 1))
        return out
    batch = max(1, _NUMBERS_IN_A_BATCH // max(1, lanes.size))
    for first in range(0, k, batch):
        checkpoint()
        count = min(batch, k - first)
        items = slice(first, first + count)
        with lanes.spread(count) as spread:
            out[items] = draw(spread, items).reshape(lanes.size, count).T
    return out


def item_words(lanes: Lanes, k: int) -> Words:
    return _by_item(lanes, k, np.uint64, lambda some, _: some.words())


def item_variates(lanes: Lanes, k: int, kernel: Kernel, *parameters: Any) -> Array:
    """Each parameter is a number, or has a row an item and either one column or one a lane."""

    def of_items(parameter: Any, items: slice) -> Any:
        if not isinstance(parameter, np.ndarray):
            return parameter
        part = parameter[items]
        if part.size == 1:
            return part.item()
        return np.broadcast_to(part, (len(part), lanes.size)).T.reshape(-1)

    def draw(some: Lanes, items: slice) -> Array:
        return some.run(kernel, parameter_rows(*(of_items(each, items) for each in parameters)))

    with lanes.tally.as_input():
        return _by_item(lanes, k, kernel.dtype, draw)


def variates_in_runs(lanes: Lanes) -> Callable[..., Array]:
    """A stand-in for `item_variates` on these lanes. Its values differ, and for long vectors it is
    faster, since each call is one run of the generator.
    """
    base, calls = lanes.anchored(), itertools.count()

    def variates(_: Lanes, k: int, kernel: Kernel, *parameters: Any) -> Array:
        rows = np.empty((len(parameters), base.size, k))
        for row, parameter in zip(rows, parameters, strict=True):
            row.T[:] = parameter
        with base.tally.as_input():
            items = base.keyed(f"run {next(calls)}").items(k)
            return items.run(kernel, rows.reshape(len(rows), -1)).reshape(-1, k).T

    return variates


def item_normals(lanes: Lanes, k: int) -> Doubles:
    return item_variates(lanes, k, NORMAL, 0.0, 1.0)
