"""What the Poisson and binomial distributions share: the reach of their tables, and their shift."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Doubles
from app.engine.core.parameters import is_zero
from app.engine.kernels.counts import weights_by_ratio

# Past this variance a table's set-up is no longer cheap enough for a default. It never changes.
LARGEST_TABLED_VARIANCE = 10_000.0
_TAIL_EXPONENT = 46.0


def reach(variance: float) -> int:
    """A distance from the mean beyond which lies under e^-46 < 2^-66 (Bernstein's inequality)."""
    third = _TAIL_EXPONENT / 3
    return math.ceil(third + math.sqrt(third * third + 2 * _TAIL_EXPONENT * variance)) + 1


def weights_about(mode: int, counts: range, rate: float, decline: float) -> Doubles:
    """Weights with w(k + 1) / w(k) = (rate - decline * k) / (k + 1)."""
    weights = np.empty(len(counts))
    weights_by_ratio(weights, counts.start, mode, rate, decline)
    return weights


def shifted(sampler: Sampler, loc: Any) -> Sampler:
    if is_zero(loc):
        return sampler
    return replace(sampler, draw=lambda lanes: sampler.draw(lanes) + lanes.own(loc), finite=False)
