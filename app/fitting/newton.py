"""Newton's method for many small maximisations at once, with derivatives by differences.

Each problem keeps a basis in which its Hessian is about minus the identity, and takes its
differences along that. So neither the parameters' scales nor their correlation matter.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import TypeAlias

import numpy as np

from app.engine.core.arrays import Doubles, Flags, Integers

# The value at each point, given which problem each point belongs to.
Objective: TypeAlias = Callable[[Doubles, Integers], Doubles]

# The longest vector of a basis. A direction that needs a longer one is flat.
_LONGEST = 3.0
# A round may gain nothing while it rescales the basis, but not this many in a row.
_MOST_STALLS = 12
_MOST_HALVINGS = 24
_MOST_DOUBLINGS = 30


@dataclass
class Search:
    """Where each problem stands. A basis times its transpose inverts minus the Hessian."""

    points: Doubles
    values: Doubles
    bases: Doubles
    converged: Flags

    def is_flat(self, problem: int) -> bool:
        return bool(np.any(np.linalg.norm(self.bases[problem], axis=0) > 0.999 * _LONGEST))


def maximise(
    objective: Objective,
    points: Doubles,
    basis: Doubles,
    *,
    tolerance: float,
    rounds: int,
    step: float = 0.1,
) -> Search:
    """Climb from each point, until a step is expected to gain less than `tolerance`."""
    count, size = points.shape
    values = objective(points, np.arange(count))
    bases = np.broadcast_to(basis, (count, size, size)).copy()
    search = Search(points.copy(), values, bases, np.isfinite(values) & (size == 0))
    stalls = np.zeros(count, np.int64)
    for _ in range(rounds):
        active = np.flatnonzero(np.isfinite(values) & ~search.converged & (stalls < _MOST_STALLS))
        if not len(active):
            break
        before = values[active]
        _newton_step(objective, search, active, tolerance, step)
        stalls[active] = np.where(values[active] - before < tolerance, stalls[active] + 1, 0)
    return search


def _newton_step(
    objective: Objective, search: Search, active: Integers, tolerance: float, step: float
) -> None:
    gradients, hessians = _derivatives(objective, search, active, step)
    is_finite = np.isfinite(hessians).all(axis=(1, 2))
    search.bases[active[~is_finite]] /= 8
    active, gradients = active[is_finite], gradients[is_finite]
    curvatures, axes = np.linalg.eigh(-hessians[is_finite])
    turned = search.bases[active] @ axes
    longest = _LONGEST / np.linalg.norm(turned, axis=1)
    stretches = np.minimum(np.clip(np.abs(curvatures), 1e-4, 1e4) ** -0.5, longest)
    search.bases[active] = turned * stretches[:, None, :]
    slopes = np.einsum("pi,pij->pj", gradients, axes) * stretches
    expected = (slopes * slopes).sum(axis=1) / 2
    moves = np.einsum("pij,pj->pi", search.bases[active], slopes)
    gained = _line_search(objective, search, active, moves, expected, tolerance)
    # Differences are to be trusted only if the basis was about right when they were taken.
    was_scaled = np.all((stretches > 0.25) & (stretches < 4), axis=1)
    search.converged[active] = was_scaled & (gained < tolerance)


def _derivatives(
    objective: Objective, search: Search, active: Integers, step: float
) -> tuple[Doubles, Doubles]:
    """The gradients and Hessians in each problem's own basis."""
    size = search.points.shape[1]
    axes, pairs = np.eye(size), list(combinations(range(size), 2))
    ahead = np.array([*axes, *(axes[i] + axes[j] for i, j in pairs)])
    offsets = step * np.concatenate([ahead, -ahead]) @ search.bases[active].transpose(0, 2, 1)
    probes = (search.points[active, None] + offsets).reshape(-1, size)
    rises = objective(probes, active.repeat(2 * len(ahead))).reshape(len(active), 2, len(ahead))
    rises -= search.values[active, None, None]
    bends = rises.sum(axis=1) / step**2
    hessians = bends[:, :size, None] * axes
    for at, (i, j) in enumerate(pairs, size):
        hessians[:, i, j] = hessians[:, j, i] = (bends[:, at] - bends[:, i] - bends[:, j]) / 2
    return (rises[:, 0, :size] - rises[:, 1, :size]) / (2 * step), hessians


def _line_search(
    objective: Objective,
    search: Search,
    active: Integers,
    moves: Doubles,
    expected: Doubles,
    tolerance: float,
) -> Doubles:
    """Move each problem uphill along its direction, and give what each has gained."""
    before = search.values[active]
    lengths = np.minimum(1, _LONGEST / np.linalg.norm(moves, axis=1))

    def attempt(which: Integers) -> Flags:
        problems = active[which]
        points = search.points[problems] + lengths[which, None] * moves[which]
        values = objective(points, problems)
        is_better: Flags = values > search.values[problems]
        search.points[problems[is_better]] = points[is_better]
        search.values[problems[is_better]] = values[is_better]
        return is_better

    # A step too small to matter is not taken, so an exact estimate stays exact.
    pending = np.flatnonzero(expected > 1e-4 * tolerance)
    for _ in range(_MOST_HALVINGS):
        if not len(pending):
            break
        pending = pending[~attempt(pending)]
        lengths[pending] /= 3
        pending = pending[expected[pending] * lengths[pending] > 1e-2 * tolerance]
    # More gain than a parabola gives means that the top is further on.
    gained = search.values[active] - before
    pending = np.flatnonzero(gained > 1.2 * expected * lengths * (2 - lengths))
    for _ in range(_MOST_DOUBLINGS):
        if not len(pending):
            break
        last = search.values[active[pending]]
        attempt(pending)
        pending = pending[search.values[active[pending]] > last + 0.1 * tolerance]
        lengths[pending] *= 2
    return np.asarray(search.values[active] - before)
