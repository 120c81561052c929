"""Poisson and binomial counts, made by counting events one at a time."""

import numpy as np

from app.engine.arrays import Doubles, Integers
from app.engine.budget import checkpoint, limits
from app.engine.catalogue import method
from app.engine.distributions.binomial import Binomial
from app.engine.distributions.poisson import Poisson
from app.engine.errors import DrawError
from app.engine.methods.counts import shifted
from app.engine.methods.sums import MOST_TERMS, sum_of, too_many_terms
from app.engine.numbers import largest
from app.engine.sampler import Expected, Sampler
from app.engine.uniform.lanes import Lanes

# A product of this many uniforms, each at least 2^-53, cannot underflow.
_SAFE_FACTORS = 16


def _count_factors(lanes: Lanes, mean: float | Doubles) -> Integers:
    counts = np.empty(lanes.size, np.int64)
    pending = np.arange(lanes.size)
    product, level = np.ones(lanes.size), np.broadcast_to(mean, lanes.size)
    cap = limits().max_trials
    for count in range(cap):
        if count % _SAFE_FACTORS == 0:
            checkpoint()
            # The product so far moves into the threshold, which a large mean would underflow.
            level = level + np.log(product)
            product, threshold = np.ones(len(pending)), np.exp(-level)
        product *= lanes.uniform()
        going = product >= threshold
        if not going.all():
            counts[pending[~going]] = count
            lanes, pending = lanes.take(going), pending[going]
            product, level, threshold = product[going], level[going], threshold[going]
        if not len(pending):
            return counts
    raise DrawError(
        f"A product of {cap:,} uniforms stayed above exp(-mean). Choose another method, or a "
        "better generator.",
        "method",
    )


@method(
    "uniform_product",
    source="Knuth 1969",
    cost="1 + mean uniforms",
    valid=f"a mean up to {MOST_TERMS:,}",
    objection=lambda law: too_many_terms(law.mean),
    takes_lists=True,
    quick=True,
)
def uniform_product(law: Poisson) -> Sampler:
    """How many uniforms can be multiplied before their product falls below exp(-mean)."""
    sampler = Sampler(
        lambda lanes: _count_factors(lanes, lanes.own(law.mean)),
        Expected(uniforms=1 + float(np.mean(law.mean))),
        nanoseconds=50.0 + 20.0 * largest(law.mean),
    )
    return shifted(sampler, law.loc)


@method(
    "bernoulli_sum",
    source="Devroye 1986, X.4",
    cost="n uniforms",
    valid=f"n up to {MOST_TERMS:,}",
    objection=lambda law: too_many_terms(law.n),
    takes_lists=True,
    quick=True,
)
def bernoulli_sum(law: Binomial) -> Sampler:
    """How many of `n` uniforms are below `p`."""

    def successes(lanes: Lanes, k: int) -> Doubles:
        return np.asarray((lanes.uniforms(k) < lanes.own(law.p)).astype(np.float64))

    sampler = Sampler(
        lambda lanes: sum_of(lanes, lanes.own(law.n), successes).astype(np.int64),
        Expected(uniforms=float(np.mean(law.n))),
        nanoseconds=25.0 + 6.0 * largest(law.n),
    )
    return shifted(sampler, law.loc)
