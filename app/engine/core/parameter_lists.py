"""The separate distributions that lists of parameters stand for."""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from app.engine.core.arrays import Array
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Distribution
from app.engine.core.errors import LimitError

Listed = TypeVar("Listed", bound=Distribution)
MOST_DISTINCT_DISTRIBUTIONS = 1000


def _lists(dist: Distribution) -> dict[str, Any]:
    """The attributes that hold a list of parameters, or a tuple with one in it."""

    def is_list(value: Any) -> bool:
        if isinstance(value, tuple):
            return any(map(is_list, value))
        return isinstance(value, np.ndarray) and value.shape == (dist.listed,)

    return {name: value for name, value in _own(dist).items() if is_list(value)}


def _own(dist: Distribution) -> dict[str, Any]:
    return {
        name: value
        for name, value in list(vars(dist).items())
        if not isinstance(getattr(type(dist), name, None), cached_property)
    }


def member(dist: Listed, where: int | Array) -> Listed:
    """The distribution of the variate at one position, or the listed distribution of those at
    several.
    """

    def picked(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(picked, value))
        if not isinstance(value, np.ndarray):
            return value
        return value[where].item() if isinstance(where, int) else value[where]

    part = copy.copy(dist)
    part.__dict__ = _own(dist) | {name: picked(value) for name, value in _lists(dist).items()}
    part.listed = None if isinstance(where, int) else len(where)
    return part


def joined(dists: Sequence[Listed]) -> Listed:
    """The reverse of `member`, for distributions of one `joinable_kind`."""
    whole, owns = copy.copy(dists[0]), [_own(dist) for dist in dists]
    whole.__dict__ = {
        name: np.array([own[name] for own in owns], np.float64) if _is_number(value) else value
        for name, value in owns[0].items()
    }
    whole.listed = len(dists)
    return whole


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def distinct(dist: Distribution, positions: Array) -> tuple[list[int], Array]:
    """One of `positions` for each set of parameters among them, and the set of each."""
    columns = [
        np.unique(column[positions], return_inverse=True)[1]
        for value in _lists(dist).values()
        for column in (value if isinstance(value, tuple) else [value])
        if isinstance(column, np.ndarray)
    ]
    kinds = np.zeros(len(positions), np.int64)
    for column in columns:
        _, first, kinds = np.unique(kinds * len(positions) + column, True, True)
    if len(first) > MOST_DISTINCT_DISTRIBUTIONS:
        raise LimitError(
            f"Each distinct set of parameters here needs a set-up of its own. There are "
            f"{len(first):,}, and at most {MOST_DISTINCT_DISTRIBUTIONS:,} are allowed. Split the "
            "request.",
            "params",
        )
    return positions[first].tolist(), kinds


def groups(kinds: Array) -> list[Array]:
    """The indices of each value that occurs in `kinds`, in ascending order of value."""
    order = np.argsort(kinds, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1) if len(order) else []


def by_member(dist: Listed, function: Callable[[Listed, Array], Array], x: Array) -> Array:
    """A function of each point under its own distribution, or of a single point under every
    distribution.
    """
    assert dist.listed is not None
    x = np.broadcast_to(x, dist.listed)
    positions, kinds = distinct(dist, np.arange(dist.listed))
    rows, found = groups(kinds), []
    for position, own in zip(positions, rows, strict=True):
        checkpoint()
        found.append(function(member(dist, position), x[own]))
    return np.concatenate(found)[np.argsort(np.concatenate(rows))]
