"""The normal distribution by transforming uniforms: Box and Muller's pairs, and an approximate
quantile.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyval

from app.engine.bases.standard_form import affine
from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Doubles
from app.engine.distributions.continuous.normal import Normal
from app.engine.generators.lanes import Domain, Lanes
from app.engine.methods.classical import centred, standard_sampler
from app.engine.methods.rejection import Trial, until_accepted

_NUMERATOR = (-0.322232431088, -1.0, -0.342242088547, -0.0204231210245, -0.453642210148e-4)
_DENOMINATOR = (0.0993484626060, 0.588581570495, 0.531103462366, 0.103537752850, 0.0038560700634)
# The quantile is off by at most 1.51e-8, and the density is below 0.4.
_ODEH_EVANS_ERROR = 1.51e-8 * 0.4


def _in_pairs(dist: Normal, pairs: Callable[[Lanes], Doubles], expected: Expected) -> Sampler:
    """Variates 2j and 2j + 1 are the two columns of one row of `pairs`."""

    def draw(lanes: Lanes) -> Doubles:
        z = pairs(lanes.shared(Domain.PAIR, lanes.variates[::2])).reshape(-1)
        if not dist.listed:
            return affine(dist.mean, dist.sd, z)
        # Half of a pair may lie outside the request, and so outside its lists.
        mean, sd = (np.take(each, lanes.positions, mode="clip") for each in (dist.mean, dist.sd))
        return affine(mean, sd, z)

    return Sampler(draw, expected, nanoseconds=35.0, group=2, whole_groups=True)


def _box_muller_pairs(lanes: Lanes) -> Doubles:
    u, v = lanes.uniforms(2)
    radius, angle = np.sqrt(-2 * np.log(u)), 2 * np.pi * v
    return np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=1)


@method(
    "box_muller",
    source="Box and Muller 1958",
    cost="2 uniforms a pair",
    takes_lists=True,
    quick=True,
)
def box_muller(dist: Normal) -> Sampler:
    """Two normals from a Rayleigh radius and a uniform angle."""
    return _in_pairs(dist, _box_muller_pairs, Expected(uniforms=1))


def _polar_trial(lanes: Lanes) -> Trial:
    point = centred(lanes.uniforms(2))
    square = point[0] ** 2 + point[1] ** 2
    factor = np.sqrt(2 * np.abs(np.log(square)) / square)
    return Trial((point * factor).T, square < 1, density_evaluations=0)


@method(
    "polar",
    source="Marsaglia and Bray 1964",
    cost="1.2732 trials a pair",
    takes_lists=True,
    quick=True,
)
def polar(dist: Normal) -> Sampler:
    """Two normals from a point in the unit disc, with no sine or cosine."""
    expected = Expected(trials=2 / math.pi, acceptance_rate=math.pi / 4, uniforms=4 / math.pi)
    return _in_pairs(dist, lambda lanes: until_accepted(lanes, _polar_trial), expected)


def odeh_evans_quantile(u: Doubles) -> Doubles:
    y = np.sqrt(-2 * np.log(np.minimum(u, 1 - u)))
    return np.asarray(np.copysign(y + polyval(y, _NUMERATOR) / polyval(y, _DENOMINATOR), u - 0.5))


@method(
    "odeh_evans",
    source="Odeh and Evans 1974",
    cost="1 uniform",
    exact=False,
    takes_lists=True,
    quick=True,
)
def odeh_evans(dist: Normal) -> Sampler:
    """Inversion by a rational approximation to the quantile function, good to 1.51e-8."""
    return standard_sampler(
        dist.mean,
        dist.sd,
        lambda lanes: odeh_evans_quantile(lanes.uniform()),
        Expected(uniforms=1),
        nanoseconds=25.0,
        error_bound=_ODEH_EVANS_ERROR,
    )
