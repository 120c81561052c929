"""Coordinates in which a density is roughly round, so that few boxes fit it well.

A frame decides only how fast the sampler is. Its numbers are rounded to a few bits, so that the
last bits of a maths library don't choose it.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.core.budget import checkpoint
from app.engine.distributions.custom.from_joint_pdf.builder import elimination_order
from app.engine.distributions.custom.from_joint_pdf.density import Density
from app.engine.kernels.boxes import exp
from app.engine.kernels.linear import product

_STARTS = 1024
_MOST_STEPS = 80
_LEAST_GAIN = 1e-3
_STEPS = np.ldexp(1.0, np.array([-40, -30, -22, -16, -12, -9, *range(-6, 7), 9, 12, 16, 22, 30]))
_SIGNED_STEPS = np.concatenate([_STEPS, -_STEPS])
_FINEST_SHARE, _FINEST_UNIT = 2.0**-46, 1e-150
_ORTHOGONALISING_PASSES = 24


@dataclass(frozen=True)
class Frame:
    """x is `matrix` times z. In z, the mass is about `unit` wide round `anchor`."""

    # Triangular in the order `order`, with ones on its diagonal.
    matrix: Doubles
    order: tuple[int, ...]
    anchor: Doubles
    unit: Doubles

    @property
    def is_sheared(self) -> bool:
        return bool(np.count_nonzero(self.matrix) > len(self.matrix))

    def to_x(self, z: Doubles) -> Doubles:
        return product(self.matrix, z) if self.is_sheared else z

    def box_round(self, low: Doubles, high: Doubles) -> tuple[Doubles, Doubles]:
        """A box in z that holds this box in x."""
        low, high = low.copy(), high.copy()
        for earlier, later in itertools.combinations(self.order, 2):
            if weight := self.matrix[later, earlier]:
                ends = sorted([weight * low[earlier], weight * high[earlier]])
                low[later], high[later] = low[later] - ends[1], high[later] - ends[0]
        return low, high


def fixed_uniforms(stream: int, *shape: int) -> Doubles:
    words = np.random.PCG64(stream).random_raw(math.prod(shape))
    return np.asarray(((words >> np.uint64(12)) + 0.5) * 2.0**-52).reshape(shape)


def _power_of_two(x: float) -> float:
    # The odd factor keeps a round number, such as a standard deviation of 1, clear of a tie.
    return math.ldexp(1.0, math.frexp(1.37 * x)[1] - 1)


def _rounded(x: float, step: float) -> float:
    return float(np.rint(x / step + 0.0137)) * step + 0.0


def neutral_frame(density: Density) -> Frame:
    """From the support alone."""
    low, high, count = density.low, density.high, len(density.low)
    is_finite = np.isfinite(high - low)
    nearest = np.clip(0.0, low, high)
    anchor = np.where(is_finite, 0.5 * low + 0.5 * high, nearest)
    unit = np.where(is_finite, (high - low) / 4, np.maximum(np.abs(nearest) * 2.0**-20, 1.0))
    return Frame(np.eye(count), tuple(range(count)), anchor, unit)


def frame_of(density: Density, centre: Doubles, basis: Doubles, *, sheared: bool) -> Frame | None:
    """For a covariance of `basis` times its transpose. None if doubles can't resolve that."""
    count, rows = len(centre), basis.copy()
    order = elimination_order(density.low, density.high)
    matrix, anchor, unit = np.eye(count), np.zeros(count), np.ones(count)
    for place, axis in enumerate(order):
        earlier, rest = order[:place] if sheared else (), rows[axis].copy()
        for other in earlier * _ORTHOGONALISING_PASSES:
            weight = (rest * rows[other]).sum() / np.square(rows[other]).sum()
            matrix[axis, other] += weight
            rest -= weight * rows[other]
        width = math.sqrt(np.square(rest).sum())
        if not max(_FINEST_SHARE * abs(centre[axis]), _FINEST_UNIT) < width < 1 / _FINEST_UNIT:
            return None
        unit[axis], at = _rounded(width, _power_of_two(width) / 4), centre[axis]
        for other in earlier:
            step = _power_of_two(unit[axis] / unit[other]) / 8
            weight = _rounded(matrix[axis, other], step)
            matrix[axis, other] = weight = weight if abs(weight) > step else 0.0
            rows[axis] -= weight * rows[other]
            at -= weight * anchor[other]
        anchor[axis] = _rounded(at, _power_of_two(width) / 8)
    return Frame(matrix, order, anchor, unit)


def moments_of(x: Doubles, log_weights: Doubles) -> tuple[Doubles, Doubles] | None:
    """The mean of weighted points, and a basis of their covariance. None if too few count."""
    if not np.isfinite(top := log_weights.max(initial=-np.inf)):
        return None
    weights = exp(log_weights - top)
    weights /= weights.sum()
    if np.square(weights).sum() > 1 / (4 * len(x)):
        return None
    mean = (x * weights).sum(axis=1)
    return mean, (x - mean[:, None]) * np.sqrt(weights)


def starting_point(density: Density) -> Doubles | None:
    """The best of points at many scales. None if the density is 0 at all of them."""
    low, high = density.low[:, None], density.high[:, None]
    u, v = fixed_uniforms(1, 2, len(low), _STARTS)
    size = np.ldexp(1.0, np.rint(24 * (2 * v[:1] - 1) * np.abs(2 * v[:1] - 1)).astype(int))
    x = np.where(np.isfinite(high), high - size * u, size * (2 * u - 1))
    x = np.where(np.isfinite(low), low + size * u, x)
    x = np.where(np.isfinite(high - low), low + (high - low) * u, x)
    logs = _ordinary(density.checked_log(x))
    return x[:, logs.argmax()] if logs.max() > -np.inf else None


def _ordinary(logs: Doubles) -> Doubles:
    return np.where(np.isfinite(logs), logs, -np.inf)


def climb(density: Density, x: Doubles) -> tuple[Doubles, Doubles] | None:
    """A mode, and a basis of the covariance round it, by Newton's method with line searches.

    Differences are taken along the basis so far, so strong correlation costs them no digits. None
    if the density goes on rising.
    """
    basis, height, quiet = np.diag(np.abs(x) + _FINEST_UNIT), density.log(x[:, None])[0], 0
    for _ in range(_MOST_STEPS):
        checkpoint()
        along = x[:, None, None] + basis[:, :, None] * _SIGNED_STEPS
        free = density.graph(along.reshape(len(x), -1))
        logs = _ordinary(np.where(density.holds(along.reshape(len(x), -1)), free, -np.inf))
        basis = basis * _step_sizes(
            height, free.reshape(len(x), 2, -1), logs.reshape(len(x), 2, -1)
        )
        basis, newton = _newton_step(density, x, height, basis)
        # Scaling one coordinate gets out of a funnel, where straight lines are short.
        rescaled = x[:, None, None] * np.where(np.eye(len(x))[:, :, None], _STEPS[2:-2], 1.0)
        others = np.hstack([x[:, None] + newton[:, None] * _STEPS, rescaled.reshape(len(x), -1)])
        points = np.hstack([along.reshape(len(x), -1), others])
        logs = np.concatenate([logs, _ordinary(density.log(others))])
        gain = logs.max() - height
        if gain > _LEAST_GAIN + 1e-13 * abs(height):
            # The first that is nearly the best, so that noise settles no tie.
            best = int(np.argmax(logs >= logs.max() - 1e-3 * gain))
            x, height, quiet = points[:, best], logs[best], 0
        elif (quiet := quiet + 1) == 3:
            return x, basis
    return None


def _step_sizes(height: float, free: Doubles, logs: Doubles) -> Doubles:
    """For each direction, the longest step over which the logarithm is nearly straight."""
    allowed = max(1.1, 1e-9 * abs(height))
    bent = np.abs(free.sum(axis=1) - 2 * height)
    is_short = (logs.max(axis=1) > height - allowed) & ~((bent > allowed) & np.isfinite(bent))
    last = np.cumprod(is_short, axis=1).sum(axis=1) - 1
    return np.asarray(_STEPS[np.maximum(last, 0)])


def _newton_step(
    density: Density, x: Doubles, height: float, basis: Doubles
) -> tuple[Doubles, Doubles]:
    """A basis in which the curvature is 1, and the step to the top of the fitted quadratic."""
    count, step = len(x), 0.125
    first, second = step * basis[:, :, None], step * basis[:, None, :]
    corners = [x[:, None, None] + a * first + b * second for a in (1, -1) for b in (1, -1)]
    # The formula may well go on past the support, and then a mode on its edge has a curvature.
    up, across, back, down = density.graph(np.stack(corners, axis=1).reshape(count, -1)).reshape(
        4, count, count
    )
    curvature = ((across - up) + (back - down)) / (4 * step * step)
    slope = (up.diagonal() - down.diagonal()) / (4 * step)
    if not np.isfinite(curvature).all():
        return basis, np.zeros(count)
    basis, sizes = basis.copy(), np.abs(curvature.diagonal())
    # Symmetric elimination. A direction with no curvature is left as it is.
    for axis in range(count):
        if sizes[axis] < 0.02:
            continue
        pivot = max(abs(curvature[axis, axis]), 1e-6 * sizes[axis])
        weights = np.where(np.arange(count) > axis, curvature[axis] / pivot, 0.0)
        basis -= basis[:, axis, None] * weights
        slope = slope - slope[axis] * weights
        curvature = curvature - weights[:, None] * curvature[axis]
        basis[:, axis] /= math.sqrt(pivot)
        slope[axis] /= math.sqrt(pivot)
    return basis, (basis * slope).sum(axis=1)
