"""A continuous distribution's moments, by integrating powers of its quantile function."""

import numpy as np
from scipy import special

from app.engine.core.distribution import Continuous, Moments

# The tanh-sinh rule (Takahasi and Mori 1974) on each half of the distribution, down to a tail of
# 1e-275.
_STEP = 1 / 128
_PLACES = np.arange(-3.2, 6.0, _STEP)
_ANGLES = np.pi * np.sinh(_PLACES)
_TAILS = special.expit(-_ANGLES) / 2
_WEIGHTS = _STEP * np.pi * np.cosh(_PLACES) * _TAILS * special.expit(_ANGLES)


@np.errstate(all="ignore")
def quantile_moments(dist: Continuous) -> Moments:
    """A moment is left out unless its integral has converged within the quantiles' reach."""
    if dist.listed:
        return Moments()
    x = np.stack([dist.quantile(_TAILS), dist.upper_quantile(_TAILS)])
    # Towards an open end, a quantile that stops moving has overflowed or run out of digits.
    distance = np.abs(x - x[0, 0])
    beyond_reach = (distance >= (1 - 1e-6) * distance[:, -1:]) & np.isinf(dist.support)[:, None]
    beyond_reach[:, -1] = True

    def about(centre: float, power: int) -> float:
        terms = ((x - centre) * _WEIGHTS ** (1 / power)) ** power
        converged = np.abs(terms[beyond_reach]).sum() <= 1e-12 * np.abs(terms).sum()
        return np.sum(terms) if converged else np.nan

    mean = x[0, 0] + about(x[0, 0], 1)
    second, third, fourth = (about(mean, power) for power in (2, 3, 4))
    found = (mean, second, third / second**1.5, fourth / second**2 - 3)
    return Moments(*(float(moment) if np.isfinite(moment) else None for moment in found))
