"""The moments that all the Tweedie distributions share."""

import math

from app.engine.core.distribution import Moments


def tweedie_moments(mean: float, precision: float, power: float) -> Moments:
    """`precision` is the squared mean over the variance."""
    mean, precision = float(mean), float(precision)
    variance = mean / precision * mean
    return Moments(
        mean,
        variance if math.isfinite(variance) else None,
        power / math.sqrt(precision),
        power * (2 * power - 1) / precision,
    )
