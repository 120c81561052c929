"""How far data lie from a fit, and how often a sample from that fit would lie as far from its own.

The distance is Anderson and Darling's (1952), summed on a grid. A count or an interval spreads its
weight evenly over the chances that it covers (Czado, Gneiting and Held 2009), so that one distance
serves for all data. The p-value is from a parametric bootstrap (Stute et al. 1993).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.engine.catalogue.fits import Family
from app.engine.core.arrays import Doubles
from app.fitting.estimation import Estimate, Estimator
from app.fitting.likelihood import Parameters, cdf_within
from app.fitting.observations import Observations, Samples

# By this size the distance has all but reached its limiting distribution.
LARGEST_RESAMPLE = 2000
_VALUES_AT_ONCE = 2**18
_CELLS = 256
# Even in the arcsine of the root, so that the tails are seen in detail.
_GRID = np.sin((np.arange(_CELLS) + 0.5) * np.pi / (2 * _CELLS)) ** 2
_WEIGHTS = np.pi / _CELLS / np.sqrt(_GRID * (1 - _GRID))
# A narrower range of chances is taken as a point, since its slope would swamp the others'.
_NARROWEST = 1e-8


@dataclass(frozen=True)
class Distance:
    anderson_darling: Doubles
    # The greatest gap between the data's cdf and the fit's.
    largest_gap: Doubles


def distance(family: Family, samples: Samples, parameters: Parameters) -> Distance:
    """Of each sample from the member of the family at its own parameters."""

    def cdf(x: Doubles) -> Doubles:
        return np.nan_to_num(cdf_within(family, x, samples.window, parameters))

    seen = np.zeros((len(samples), _CELLS))
    for group in (samples.exact, samples.beyond, samples.between):
        if group is None:
            continue
        tops = cdf(group.high)
        weights = np.broadcast_to(1.0 if group.counts is None else group.counts, tops.shape)
        if group is samples.exact and not family.counts:
            seen += _sums_up_to_grid(tops, weights)
        else:
            bottoms = cdf(group.low - 1 if group is samples.exact else group.low)
            seen += _ramps(bottoms, tops, weights)
    gaps = seen / samples.size - _GRID
    return Distance(samples.size * (gaps * gaps * _WEIGHTS).sum(axis=1), np.abs(gaps).max(axis=1))


def _sums_up_to_grid(chances: Doubles, weights: Doubles) -> Doubles:
    """For each row and each point of the grid, the weight of the chances below that point."""
    angles = np.arcsin(np.sqrt(np.clip(chances, 0, 1)))
    cells = (angles * (2 * _CELLS / np.pi) + 0.5).astype(np.int64)
    cells += np.arange(len(cells))[:, None] * (_CELLS + 1)
    sums = np.bincount(cells.ravel(), weights.ravel(), len(cells) * (_CELLS + 1))
    return np.cumsum(sums.reshape(len(cells), -1)[:, :_CELLS], axis=1, dtype=np.float64)


def _ramps(bottoms: Doubles, tops: Doubles, weights: Doubles) -> Doubles:
    is_wide = tops - bottoms > _NARROWEST
    slopes = np.where(is_wide, weights / (tops - bottoms), 0.0)

    def rise_from(starts: Doubles) -> Doubles:
        rises: Doubles = _GRID * _sums_up_to_grid(starts, slopes)
        return rises - _sums_up_to_grid(starts, slopes * starts)

    steps: Doubles = _sums_up_to_grid(tops, weights * ~is_wide)
    return rise_from(bottoms) - rise_from(tops) + steps


def bootstrap_p_value(
    observed: float,
    estimator: Estimator,
    estimate: Estimate,
    resample: Callable[[range, int], tuple[Observations, Observations]],
    count: int,
) -> float:
    """`resample` gives the resamples of these numbers and this size: as fitted, and as measured."""
    family, size = estimator.family, min(len(estimator.seen), LARGEST_RESAMPLE)
    at_once, as_far = _VALUES_AT_ONCE // size, 0
    for first in range(0, count, at_once):
        fitted, measured = resample(range(first, min(count, first + at_once)), size)
        samples = Samples.of(fitted, counts=family.counts)
        parameters = estimator.reestimate(samples, estimate)
        if measured is not fitted:
            samples = Samples.of(measured, counts=family.counts)
        distances = distance(family, samples, parameters).anderson_darling
        as_far += int(np.count_nonzero(~(distances < observed * (1 - 1e-6))))
    return (1 + as_far) / (1 + count)
