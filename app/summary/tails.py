"""Whether a column's tails are too heavy for its mean or its variance to be trusted.

A tail has index a when the chance of passing x falls like x^-a. The mean exists for a > 1, and the
variance for a > 2.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import special

from app.engine.core.arrays import Doubles, Integers
from app.engine.core.distribution import Distribution, Moments, Univariate
from app.engine.core.errors import DrawError, InvalidRequestError, LimitError
from app.summary.keys import Axis

_FAR_TAILS = np.array([1e-4, 1e-6, 1e-8])
_ROUNDING = 1.02
_FEWEST_IN_A_TAIL = 30
_WIDEST_GAP = 6.0
_FEWEST_TO_JUDGE = 1_000
_REFUSALS = (InvalidRequestError, DrawError, LimitError)
_USE_QUANTILES = "Rely on the quantiles."


@dataclass(frozen=True)
class Doubt:
    """`text` has {} where the column's name goes."""

    text: str
    # Whether a standard error of the mean would mean nothing.
    voids_error: bool = False


_NO_MEAN = Doubt(
    "The mean of {} does not exist, and nor does its variance: 'mean', 'sd' and 'tail_mean' "
    f"describe this sample only, and will not settle as 'n' grows. {_USE_QUANTILES}",
    voids_error=True,
)
_NO_VARIANCE = Doubt(
    "The variance of {} does not exist: 'sd' describes this sample only, and will not settle as "
    f"'n' grows. {_USE_QUANTILES}",
    voids_error=True,
)
_UNSETTLED_MEAN = Doubt(
    "The mean of {} has not settled, and nor has its variance: the tail is so heavy that they may "
    f"not exist. {_USE_QUANTILES}",
    voids_error=True,
)
_HEAVY_TAIL = Doubt(
    "The variance of {} has not settled: the tail is so heavy that it may not exist. 'sd' and "
    f"'mean_error' may be far too small. {_USE_QUANTILES}"
)
_UNSETTLED_VARIANCE = Doubt(
    "The variance of {} has not settled: it rests on a few rare values, so 'sd' and 'mean_error' "
    "may be far off. Raise 'n'."
)


def doubt_from_sample(axis: Axis, pilot: Integers) -> Doubt | None:
    """By Hill's (1975) estimate of the index, from the sorted keys of the first values."""
    middle = pilot[[len(pilot) // 2]]
    above = len(pilot) - int(np.searchsorted(pilot, middle[0], side="right"))
    below = int(np.searchsorted(pilot, middle[0]))
    doubts = []
    for count, outward in ((above, pilot[::-1]), (below, pilot)):
        size = int(min(1.5 * math.sqrt(count), count / 10))
        if size >= _FEWEST_IN_A_TAIL:
            far = outward[: size + 1]
            distances = axis.widths(np.minimum(far, middle), np.maximum(far, middle))
            doubts.append(_doubt_from_tail(np.log(distances.astype(np.float64))))
    return next((each for each in (_UNSETTLED_MEAN, _HEAVY_TAIL) if each in doubts), None)


def _doubt_from_tail(logs: Doubles) -> Doubt | None:
    """`logs` fall from that of the farthest distance.

    In a power tail, their gaps times their ranks are exponential with mean 1 / index. Rare large
    losses make a few huge gaps, with a light tail beyond: so gaps are capped, and the outermost
    must agree with the rest.
    """
    size = len(logs) - 1
    # A distance past the range of a double makes a gap that is not a number.
    gaps = np.fmin(-np.diff(logs) * np.arange(1, size + 1), _WIDEST_GAP)
    counts = np.array([size // 3, max(size // 9, 6)])
    whole, outer, noise = gaps.mean(), np.cumsum(gaps)[counts - 1], 1 / math.sqrt(size)
    if whole > max(1 - 3 * noise, 0.8) and (outer > special.gammaincinv(counts, 0.002)).all():
        return _UNSETTLED_MEAN
    if whole > 0.5 + noise and (outer > 0.5 * special.gammaincinv(counts, 0.2)).all():
        return _HEAVY_TAIL
    return None


def final_doubt(
    dist: Distribution, seen: Doubt | None, n: int, sd: float, largest_share: float
) -> Doubt | None:
    """What theory says where the distribution is known, and otherwise what was `seen`.

    `largest_share` is the part of the sample's variance that is due to its farthest value.
    """
    if seen is None and n >= _FEWEST_TO_JUDGE and largest_share > 0.5:
        seen = _UNSETTLED_VARIANCE
    if not isinstance(dist, Univariate) or dist.listed:
        return seen
    tail = _far_tail(dist)
    if seen is None and not tail.index <= 2 * _ROUNDING:
        return None
    moments = Moments()
    with suppress(*_REFUSALS):
        moments = dist.moments()
    if moments.variance is not None and tail.allows(true_sd := math.sqrt(abs(moments.variance))):
        settled = n < _FEWEST_TO_JUDGE or 0.5 * sd <= true_sd <= 2 * sd
        return None if settled else _UNSETTLED_VARIANCE
    if tail.is_power and tail.index <= 2 * _ROUNDING:
        # On the border an integral diverges so slowly that a computed mean looks sound.
        border = _ROUNDING if moments.mean is None else 1.0005
        return _NO_MEAN if tail.index <= border else _NO_VARIANCE
    return _UNSETTLED_VARIANCE if seen and tail.index > 2 else seen


@dataclass(frozen=True)
class _FarTail:
    """The heavier tail, by its quantiles. The index is NaN where they can't be had."""

    index: float = math.nan
    # Whether the index holds steady. A lognormal's keeps growing.
    is_power: bool = False
    reach: float = math.inf

    def allows(self, sd: float) -> bool:
        """A numerical integral that diverges may come back as a huge number."""
        return not self.is_power or sd < 1e6 * self.reach


def _far_tail(dist: Univariate) -> _FarTail:
    error = dist.function_error or 0.0
    ends = zip(dist.support, (dist.quantile, dist.upper_quantile), strict=True)
    # A numerical distribution's support may end only because its table does.
    sides = [function for end, function in ends if math.isinf(end) or error]
    if not sides:
        return _FarTail(math.inf)
    if error > _FAR_TAILS[-1] / 50:
        return _FarTail()
    try:
        median = float(dist.quantile(np.array([0.5]))[0])
        distances = np.abs([side(_FAR_TAILS) - median for side in sides])
    except _REFUSALS:
        return _FarTail()
    farthest = distances[np.argmax(distances[:, -1])]
    near, far = (-np.diff(np.log(_FAR_TAILS)) / np.diff(np.log(farthest))).tolist()
    if not 0 < far < math.inf:
        return _FarTail()
    return _FarTail(far, abs(near / far - 1) < 0.05, float(farthest[-1]))
