"""Fits whose high likelihood comes from a flaw of densities, and not from matching the data."""

import math

import numpy as np

from app.engine.catalogue.fits import Family
from app.fitting.estimation import Estimate, UnfittableError
from app.fitting.likelihood import log_likelihood
from app.fitting.observations import Observations, Samples

# A density this many times what would hold all the chance between two values is a spike.
_SPIKE = 30


def check_is_no_spike(family: Family, seen: Observations, estimate: Estimate) -> None:
    """A likelihood can grow without bound, by a spike on one value. That is no fit."""
    values = np.unique(seen.low[seen.is_exact])
    if family.counts or len(values) < 2 or not estimate.errors:
        return
    # An end of the support is a neighbour too, since a density may rightly soar towards it.
    gaps = np.diff([family.support[0], *values[[0, -1]], family.support[1]])[[0, 2]]
    gaps = np.insert(np.where(gaps > 0, gaps, math.inf), 1, np.diff(values))
    nearest = np.minimum(gaps[:-1], gaps[1:])
    heights = family.logpdf(values[None], *estimate.columns())[0] + np.log(nearest)
    if heights.max() > math.log(_SPIKE):
        raise UnfittableError(f"it collapses to a spike on {values[heights.argmax()]:.15g}")


def aic_as_rounded(family: Family, cells: Observations, estimate: Estimate) -> float:
    """By the chance of each interval that rounds to a value, in place of the density at it."""
    samples, first = Samples.of(cells, counts=False), np.zeros(1, np.int64)
    likelihood = log_likelihood(family, samples, estimate.columns(), first)
    return float(2 * len(estimate.errors) - 2 * likelihood[0])
