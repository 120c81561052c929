"""How far apart two distributions are, and in how long a sample that shows (Devroye 1981)."""

import math

import numpy as np
from scipy import special

from app.diagnostics.reference import NoReferenceError, Reference, computing, reference_for
from app.diagnostics.report import Distance
from app.diagnostics.transform import CDF_SECONDS
from app.diagnostics.univariate import Examined
from app.engine.catalogue.resolve import Resolved
from app.engine.core.arrays import Array, Doubles
from app.engine.core.distribution import Discrete, Distribution

_LEVELS = 4096
_FURTHEST_LOG_ODDS = 27.0
_LONGEST_TABLE = 200_000
# Below this the distance is the cdfs' own rounding error.
_NOISE = 1e-11


def distance(
    drawn: Distribution, against: Resolved, sample: Examined | None, alpha: float
) -> Distance:
    variation = size = detectable = None
    masses = _masses(drawn, against.dist, sample)
    if masses is not None:
        first, second = masses
        variation = min(1.0, float(np.abs(first - second).sum() / 2))
        if variation < _NOISE:
            variation = 0.0
        else:
            size = round(1 / variation)
            # The log likelihood ratio of n variates has mean 4 n H^2 and variance 8 n H^2.
            hellinger = float(((np.sqrt(first) - np.sqrt(second)) ** 2).sum() / 2)
            detectable = max(1, math.ceil(special.ndtri(alpha) ** 2 / (8 * hellinger)))
    return Distance(
        distribution=against.name,
        total_variation=variation,
        sample_size=size,
        detectable_sample_size=detectable,
    )


def _masses(
    first: Distribution, second: Distribution, sample: Examined | None
) -> tuple[Doubles, Doubles] | None:
    """What each distribution gives to the cells of a partition that is fine for both."""
    if first.listed or second.listed:
        return None
    if first.labels is not None or second.labels is not None:
        return _labelled_masses(first, second)
    if sample is None:
        return None
    try:
        one, other = reference_for(first), reference_for(second)
        # A distribution with no cdf says so here, before it is asked for its quantiles.
        for each in (one, other):
            each.cdf(sample.ordered[:1])
        with computing():
            points = np.concatenate([_landmarks(each, sample.ordered) for each in (one, other)])
        # A cut just below each point gives an atom a cell of its own.
        cuts = np.unique(np.append(points, np.nextafter(points, -np.inf)))
        return _cell_masses(one, cuts), _cell_masses(other, cuts)
    except NoReferenceError:
        return None


def _landmarks(reference: Reference, ordered: Array) -> Doubles:
    dist = reference.dist
    if isinstance(dist, Discrete) and dist.table_size() <= _LONGEST_TABLE:
        return dist.mass_table().values.astype(np.float64)
    p = np.append(
        special.expit(np.linspace(-_FURTHEST_LOG_ODDS, _FURTHEST_LOG_ODDS, _LEVELS // 2)),
        (np.arange(_LEVELS) + 0.5) / _LEVELS,
    )
    if dist.quantile_is_fast:
        points = dist.quantile(p)
    else:
        points = ordered[(p * len(ordered)).astype(np.int64)]
    points = np.append(points.astype(np.float64), dist.support)
    return np.asarray(points[np.isfinite(points)])


def _cell_masses(reference: Reference, cuts: Doubles) -> Doubles:
    levels = reference.cdf_in_time(cuts, CDF_SECONDS)
    return np.diff(np.maximum.accumulate(levels), prepend=0.0, append=1.0)


def _labelled_masses(*dists: Distribution) -> tuple[Doubles, Doubles] | None:
    tables = []
    for dist in dists:
        if not isinstance(dist, Discrete) or dist.labels is None:
            return None
        tables.append(dict(zip(dist.labels, dist.pmf(np.arange(len(dist.labels))), strict=True)))
    labels = list(tables[0] | tables[1])
    first, second = (np.array([table.get(label, 0.0) for label in labels]) for table in tables)
    return first, second
