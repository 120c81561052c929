"""Like components as one distribution with lists of parameters, so that one call serves them all.

A call into SciPy costs as much as a thousand points do, and a search makes many calls of a few.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.engine.core.arrays import Array, Doubles
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Univariate
from app.engine.core.parameter_lists import joined

_FEWEST_STACKED, _MOST_STACKED = 8, 256
_POINTS_AT_ONCE = 256


@dataclass(frozen=True)
class Stack:
    """Components whose weights have one sign."""

    weights: Doubles
    dist: Univariate

    def total(self, function: str, x: Array) -> Doubles:
        """The weighted sum of a function; for a logarithm, the logarithm of that sum's size."""
        in_logs, evaluate = function.startswith("log"), getattr(self.dist, function)
        weights = np.log(np.abs(self.weights)) if in_logs else self.weights
        if len(weights) == 1:
            return np.asarray(weights[0] + evaluate(x) if in_logs else weights[0] * evaluate(x))
        points, sums = np.reshape(x, (-1, 1)), np.empty(np.size(x))
        for first in range(0, len(points), _POINTS_AT_ONCE):
            checkpoint()
            rows = slice(first, first + _POINTS_AT_ONCE)
            terms = evaluate(points[rows])
            sums[rows] = _log_sum(terms + weights) if in_logs else (terms * weights).sum(axis=1)
        return sums.reshape(np.shape(x))


@np.errstate(all="ignore")
def _log_sum(logs: Doubles) -> Doubles:
    top = logs.max(axis=1)
    sums = np.exp(logs - top[:, None]).sum(axis=1)
    return np.asarray(np.where(np.isinf(top), top, top + np.log(sums)))


def alone(weight: float, dist: Univariate) -> Stack:
    return Stack(np.array([weight]), dist)


def stacked(terms: Iterable[tuple[float, Univariate]]) -> list[Stack]:
    stacks, groups = [], defaultdict[Any, list[tuple[float, Univariate]]](list)
    for weight, dist in terms:
        kind = dist.joinable_kind()
        groups[id(dist) if kind is None else kind, weight > 0].append((weight, dist))
    for group in groups.values():
        for first in range(0, len(group), _MOST_STACKED):
            part = group[first : first + _MOST_STACKED]
            if len(part) < _FEWEST_STACKED or part[0][1].joinable_kind() is None:
                stacks += [alone(*term) for term in part]
            else:
                weights, dists = zip(*part, strict=True)
                stacks.append(Stack(np.array(weights), joined(dists)))
    return stacks
