"""The minimax tilt of a normal vector in a box (Botev 2017).

Items are drawn in turn, each from a normal on its own interval given those before it. Their means
are shifted, or tilted, so that the greatest ratio of the true density to that proposal's is least.
No BLAS or maths library is used, so every machine finds the same bits.
"""

import math
from dataclasses import dataclass

import numpy as np

from app.engine.core.arrays import Doubles, Integers
from app.engine.core.budget import checkpoint
from app.engine.kernels import tilting as kernels
from app.engine.kernels.linear import product
from app.engine.kernels.tilting import ANCHOR, LOG_MASS, MEAN, SCALE, START, TILT, VARIANCE, WIDTH

# Open ends and equal ends stand at this many deviations and its reciprocal.
_OPEN = 1e150
# An item with less of its variance left than this is a function of those before it.
_NEGLIGIBLE = 1e-15
_MOST_STEPS, _MOST_BLIND_STEPS, _MOST_HALVINGS = 200, 12, 40
# Room in the bound for the error of a narrow interval's mean.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Box:
    """Bounds in standard deviations from the mean. `width` has digits that theirs may lack."""

    low: Doubles
    high: Doubles
    width: Doubles

    def of(self, items: Integers, scales: Doubles) -> "Box":
        return Box(self.low[items] / scales, self.high[items] / scales, self.width[items] / scales)

    def described(self, means: Doubles) -> Doubles:
        """The kernels' rows, for standard normals with these means."""
        rows = np.zeros((SCALE + 1, len(means)))
        rows[START:WIDTH] = np.clip([self.low - means, self.high - means], -_OPEN, _OPEN)
        rows[WIDTH] = np.clip(self.width, 1 / _OPEN, _OPEN)
        kernels.describe(rows)
        return rows


@dataclass(frozen=True)
class Tilt:
    # The kernels' rows at the saddle point.
    rows: Doubles
    # There: the tilted mean of each item given those before it, and each independent normal.
    centres: Doubles
    normals: Doubles
    # The most by which a log likelihood ratio can exceed that at the saddle point.
    bound: float


def _times(matrix: Doubles, vector: Doubles) -> Doubles:
    return np.asarray(product(vector[None], matrix.T)[0])


def ordered_root(root: Doubles, box: Box) -> tuple[Integers, Doubles]:
    """An order of the items, and a root that is lower triangular in it.

    The item with the least mass goes next, given the expected values of those before it (Gibson,
    Glasbey and Elston 1994). Items that the others fix are left out of the order.
    """
    rest, columns = np.array(root.T, order="C"), np.zeros(root.T.shape)
    means, waiting, order = np.zeros(len(root)), np.ones(len(root), bool), []
    for column in columns:
        checkpoint()
        left = product(np.ones((1, len(rest))), rest * rest)[0]
        free = np.flatnonzero(waiting & (left > _NEGLIGIBLE))
        if not len(free):
            break
        scales = np.sqrt(left[free])
        rows = box.of(free, scales).described(means[free] / scales)
        best = int(np.argmin(rows[LOG_MASS] - rows[ANCHOR] ** 2 / 2))
        direction = rest[:, free[best]] / scales[best]
        column[waiting] = product(direction[None], rest)[0, waiting]
        rest -= direction[:, None] * column
        means += column * rows[MEAN, best]
        waiting[free[best]] = False
        order.append(free[best])
    return np.array(order, np.int64), columns[: len(order)].T


def no_tilt(box: Box) -> Tilt:
    """For independent items, whose proposal is their distribution."""
    rows = box.described(np.zeros(len(box.low)))
    return Tilt(rows, np.zeros(len(box.low)), rows[MEAN], _ROUNDING)


def minimax_tilt(coupling: Doubles, box: Box) -> Tilt:
    """Item k is its own normal plus `coupling[k]` times the earlier ones.

    The draws are exact under any tilt, so long as the bound holds. The log ratio is concave, so the
    tilts are found last, from the last item back, as those that make it level at the point that
    the search reached. That point is then its maximum even if the search stopped short.
    """
    centres = _saddle_centres(coupling, box)
    means = box.described(centres)[MEAN]
    normals = centres + means
    for k in range(len(normals) - 1):
        normals[k + 1 :] -= coupling[k + 1 :, k] * normals[k]
    centres, tilts = _times(coupling, normals), np.zeros(len(normals))
    for k in reversed(range(len(normals))):
        centres[k] += tilts[k]
        means[k] = box.of(np.array([k]), np.ones(1)).described(centres[k : k + 1])[MEAN, 0]
        tilts += coupling[k] * means[k]
    rows = box.described(centres)
    rows[MEAN], rows[TILT] = normals - tilts, tilts
    sizes = math.fsum(_times(np.abs(coupling.T), np.abs(means)) + np.abs(means))
    return Tilt(rows, centres, normals, _ROUNDING + 2.0**-47 * sizes)


def _saddle_centres(coupling: Doubles, box: Box) -> Doubles:
    """Newton's method on c = (S - I) m(c), where S is the covariance and m the truncated means."""
    others = product(coupling, coupling.T) + coupling + coupling.T

    def state(centres: Doubles) -> tuple[Doubles, Doubles, float]:
        rows = box.described(centres)
        residual = centres - _times(others, rows[MEAN])
        return rows, residual, float(_times(residual[None], residual)[0])

    def newton_step(rows: Doubles, residual: Doubles) -> Doubles:
        checkpoint()
        roots = np.sqrt(1 - rows[VARIANCE])
        solution = -roots * residual
        kernels.solve_definite(roots[:, None] * others * roots + np.eye(len(roots)), solution)
        # Where an item is held fast its own equation has the step, with no cancellation.
        return np.where(roots > 0.5, solution / roots, -residual - _times(others, roots * solution))

    best = centres = np.zeros(len(coupling))
    rows, residual, least = state(centres)
    since_best = 0
    for _ in range(_MOST_STEPS):
        if not least > 1e-26 * (1 + np.abs(best).max() ** 2):
            break
        # Whole steps soon find which bounds matter, though the residual may rise on the way.
        if since_best < _MOST_BLIND_STEPS:
            centres = centres + newton_step(rows, residual)
            rows, residual, error = state(centres)
        else:
            step = newton_step(*state(best)[:2])
            for halvings in range(1, _MOST_HALVINGS):
                centres = best + np.ldexp(step, -halvings)
                rows, residual, error = state(centres)
                if error < least:
                    break
            else:
                break
        since_best += 1
        if error < least:
            best, least, since_best = centres, error, 0
    return best
