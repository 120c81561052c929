"""The mass beside a pole, which no rule that stops at the nearest doubles can see."""

import math
from collections.abc import Callable

import numpy as np

from app.engine.core.arrays import Doubles


def log_mass_at_poles(
    log_density: Callable[[Doubles], Doubles], places: Doubles, nearest: Doubles, ratio: float
) -> float:
    """Within the signed distance `nearest` of each place, where the density rises as a power.

    The power is read from two more points, each `ratio` times as far away.
    """
    logs = log_density(places[:, None] + nearest[:, None] * ratio ** np.arange(3))
    near, far = -np.diff(logs).T / math.log(ratio)
    is_pole = (near > 0.004) & (near < np.inf) & (far > near / 2) & (far < 2 * near)
    within = logs[:, 0] + np.log(np.abs(nearest)) - np.log(np.maximum(1 - near, 1e-12))
    return float(np.logaddexp.reduce(within[is_pole], initial=-np.inf))
