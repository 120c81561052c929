"""The normal law on an interval, drawn exactly and with no table."""

import math
from typing import Any

import numpy as np

from app.engine.arrays import LARGEST_DOUBLE
from app.engine.catalogue import method
from app.engine.functions.standard_form import scaled_gap
from app.engine.kernels.normal_tail import NORMAL_TAIL
from app.engine.methods.compiled import kernel_sampler
from app.engine.sampler import Expected, Sampler
from app.engine.truncation import TruncatedContinuous

# An interval about the mean that is no wider than this, in deviations, is flat enough.
_WIDEST_ACROSS = 2.0


class TruncatedNormal(TruncatedContinuous):
    base: Any

    def default_method(self) -> str:
        return "redraw" if _too_wide(self) else "exponential_rejection"

    def standardised(self) -> tuple[float, float, float, float]:
        """The end nearer the mean, the way to the other, and in deviations its place and width."""
        mean, sd = self.base.mean, self.base.sd
        end, way = (self.low, 1.0) if self.high - mean >= mean - self.low else (self.high, -1.0)
        start, width = scaled_gap(end, mean, sd), scaled_gap(self.high, self.low, sd)
        return end, way, way * float(start), float(width)


def _too_wide(law: TruncatedNormal) -> str | None:
    _, _, start, width = law.standardised()
    if start < 0 and width > _WIDEST_ACROSS:
        return "the interval holds the mean, and is over 2 deviations wide"
    return None


@method(
    "exponential_rejection",
    source="Robert 1995",
    cost="under 1.32 trials, and nearer 1 further out",
    valid="an interval beside the mean, or up to 2 deviations wide",
    objection=_too_wide,
)
def exponential_rejection(law: TruncatedNormal) -> Sampler:
    """Rejection from the truncated exponential that touches the density near its centre of mass."""
    end, way, start, width = law.standardised()
    peak = max(min(2 / (max(start, 0) + math.hypot(start, 2)), width / 2), -start)
    # At a rate of 0 the proposal is uniform, and this one is as near that as doubles can tell.
    rate = max(start + peak, 1e-20)
    kept = max(-math.expm1(-rate * width), 1e-200)
    mean = 1 / rate if kept > 1e-200 else width / kept
    trials = None
    if start < 1e3:
        area = np.log(mean * kept) + (peak * peak - start * start - math.log(2 * math.pi)) / 2
        trials = float(np.exp(area - law.log_mass))
    return kernel_sampler(
        NORMAL_TAIL,
        *(end, way * law.base.sd, mean, kept, peak, law.low, law.high),
        nanoseconds=5.0,
        expected=Expected(trials=trials),
        finite=abs(end) + 40 * law.base.sd < LARGEST_DOUBLE,
    )
