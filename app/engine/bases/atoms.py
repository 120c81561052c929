"""What a continuous distribution's functions can miss: atoms, and tails that are seen only in
steps.

Neither matters much until a truncation or an order statistic magnifies it.
"""

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Continuous

# Of a distribution's mass, a share that rounding could as well explain.
NEGLIGIBLE_SHARE = 1e-14
_FAR_TAILS = np.logspace(-13, -19, 13)
_PROBED_SHARE, _MISMATCH = 1e-4, 0.1
_LEAST_STEP = 2.0**-52


def masses_at(dist: Continuous, x: Doubles) -> Doubles:
    """The chance of each very double, from the nearer tail."""
    before, below = np.nextafter(x, -np.inf), dist.cdf(x)
    return np.where(below < 0.5, below - dist.cdf(before), dist.sf(before) - dist.sf(x))


def heaviest_atom(
    dist: Continuous, low: float = -np.inf, high: float = np.inf, mass: float = 1.0
) -> float | None:
    """Its place, unless those from `low` to `high` are negligible beside `mass`."""
    x = np.array([each for each in dist.atoms if low <= each <= high])
    if not len(x):
        return None
    masses = masses_at(dist, x)
    return float(x[masses.argmax()]) if masses.sum() > NEGLIGIBLE_SHARE * mass else None


@np.errstate(all="ignore")
def measured_tail_steps(dist: Continuous) -> tuple[float, float]:
    """Far out, a tail that is a difference from 1 stops following the density."""
    steps = []
    for quantile, tail in ((dist.quantile, dist.cdf), (dist.upper_quantile, dist.sf)):
        x = quantile(_FAR_TAILS)
        heights = dist.pdf(x)
        reach = _PROBED_SHARE * _FAR_TAILS / heights
        # Where that is only a few doubles, one double's share of the step shows as well.
        reach = np.maximum(np.nan_to_num(reach, posinf=0), 1024 * np.abs(np.spacing(x)))
        before, after = x - reach, x + reach
        usable = (before > dist.support[0]) & (after < dist.support[1]) & ~np.isin(x, dist.atoms)
        found = np.abs(tail(after[usable]) - tail(before[usable]))
        expected = (heights * (after - before))[usable]
        stepped = np.abs(found - expected) > _MISMATCH * expected
        steps.append(_LEAST_STEP * bool(stepped.any()))
    return steps[0], steps[1]
