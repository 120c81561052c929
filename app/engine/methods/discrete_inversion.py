"""Inversion for laws with atoms."""

import numpy as np

from app.engine.arrays import LARGEST_INTEGER, Array
from app.engine.budget import limits
from app.engine.catalogue import method
from app.engine.functions.counting import check_mass_past_int64
from app.engine.law import Discrete, Univariate
from app.engine.methods.inversion import inverse_of
from app.engine.sampler import Expected, Sampler
from app.engine.uniform.lanes import Lanes

# What a uniform can resolve: its own spacing, and a cdf's rounding relative to the nearer tail.
_FINEST, _FINEST_SHARE = 2.0**-50, 2.0**-36


@method(
    "inversion",
    source="Devroye 1986, III.2",
    cost="1 uniform, and a second where it can't tell neighbouring values apart",
)
def discrete_inversion(law: Discrete) -> Sampler:
    """The quantile function at a uniform. Low bits that it can't resolve are drawn afresh."""
    if law.table_size() <= limits().max_table_size or law.dtype is not np.int64:
        return plain_inversion(law)
    inverse, ends = inverse_of(law), np.array([-LARGEST_INTEGER, LARGEST_INTEGER])
    low, high = (int(max(min(end, LARGEST_INTEGER), -LARGEST_INTEGER)) for end in law.support)
    check_mass_past_int64(law.cdf(ends)[0] + law.sf(ends)[1], "params")

    def draw(lanes: Lanes) -> Array:
        u = lanes.uniform()
        values = inverse.at(u)
        grain = np.maximum(np.minimum(u, 1 - u) * _FINEST_SHARE, _FINEST)
        bits = np.clip(np.ceil(np.log2(grain / law.pmf(values))), 0, 62).astype(np.int64)
        rows = np.flatnonzero(bits)
        if len(rows):
            bits, words = bits[rows], lanes.take(rows).words()
            fresh = (words >> (64 - bits).astype(np.uint64)).view(np.int64)
            spread = (values[rows] >> bits << bits) + fresh
            held = (spread >= low) & (spread <= high) & (law.pmf(spread) > 0)
            values[rows[held]] = spread[held]
        return values

    return Sampler(draw, error_bound=inverse.error_bound, nanoseconds=inverse.nanoseconds + 500)


def plain_inversion(law: Univariate) -> Sampler:
    inverse = inverse_of(law)
    return Sampler(
        lambda lanes: inverse.at(lanes.uniform()),
        Expected(uniforms=1),
        inverse.error_bound,
        inverse.nanoseconds,
    )
