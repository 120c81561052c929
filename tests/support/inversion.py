"""The error of an inversion in probability, found with no sampling."""

import numpy as np

from app.engine.bases.tabulated import table_of
from app.engine.methods.inversion import inverse_of
from tests.support.engine import plan

_RANDOM = np.random.default_rng(0)
# Through the body, and through every octave of a tail that a uniform reaches.
TAILS = np.sort(np.concatenate([_RANDOM.random(3000) / 2, 2 ** -_RANDOM.uniform(1, 53, 1000)]))
# A value may be this many doubles from the true quantile before that counts as error.
_ROUNDINGS = 4


def typed(name, text=None, support=None, **params):
    """`typed("pdf", "x", [0, 1])` is the request for from_pdf with that formula."""
    family = {"logpdf": "pdf", "cumulative_hazard": "hazard"}.get(name, name)
    given = {name: text} | ({"support": support} if support else {})
    return {"distribution": f"from_{family}", "params": given | params}


def beyond_rounding(x, p, function):
    """How far each p is from what a monotone function gives within rounding of x."""
    with np.errstate(all="ignore"):
        finite = np.clip(x, -1.79e308, 1.79e308)
        reach = _ROUNDINGS * np.spacing(np.abs(finite)) + 1e-307
        ends = function(np.minimum(finite - reach, x)), function(np.maximum(finite + reach, x))
    return np.maximum(np.minimum(*ends) - p, p - np.maximum(*ends)).clip(0)


def u_error(at_tail, cdf):
    lower, upper = at_tail(TAILS, TAILS < 0), at_tail(TAILS, TAILS > 0)
    return beyond_rounding(np.append(lower, upper), np.append(TAILS, 1 - TAILS), cdf).max()


def assert_accurate(dist, cdf, *, within=1e-10, reference_error=2e-14):
    """The table's bound is good enough, and true; so is the distribution's own inverse."""
    planned = plan(dist, method="table")
    bound = planned.sampler.error_bound
    assert bound <= within
    for inverse in (table_of(planned.dist), inverse_of(planned.dist)):
        assert u_error(inverse.at_tail, cdf) <= bound + reference_error
