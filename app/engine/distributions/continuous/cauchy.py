"""The Cauchy distribution. Two methods draw its part on [-1, 1], and take the reciprocal half the
time.
"""

import math
from typing import Any

import numpy as np

from app.engine.bases.standard_form import StandardForm
from app.engine.catalogue.estimates import (
    location_scale_forms,
)
from app.engine.catalogue.fits import LocationScaleFamily, Start, fit, median_and_spread
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles, Flags
from app.engine.core.parameters import LocationScale
from app.engine.generators.lanes import Lanes
from app.engine.methods.classical import (
    centred,
    fused_quantile,
    quantile_sampler,
    rejection_cost,
    rejection_sampler,
    standard_sampler,
)
from app.engine.methods.rejection import Trial

_TWO_OVER_PI = 2 / math.pi
# Just above the greatest share that Kronmal and Peterson's test can keep, 0.72248991.
_CEILING = 0.7225


def _quantile(p: Doubles) -> Doubles:
    """tan(pi (p - 1/2)), through the cotangent in the tails, where the angle would round."""
    tail = np.minimum(p, 1 - p)
    tangent = np.tan(np.pi * np.minimum(tail, 0.5 - tail))
    return np.copysign(np.where(tail < 0.25, 1 / tangent, tangent), p - 0.5)


_PLACED_QUANTILE = fused_quantile(_quantile)


class Cauchy(StandardForm):
    def default_method(self) -> str:
        return "inversion"

    def standard_pdf(self, z: Doubles) -> Doubles:
        return (1 / np.hypot(1, z)) ** 2 / np.pi

    def standard_logpdf(self, z: Doubles) -> Doubles:
        return np.asarray(-2 * np.log(np.hypot(1, z)) - math.log(math.pi))

    def standard_tail(self, z: Doubles, upper: bool) -> Doubles:
        return np.arctan2(1, z if upper else -z) / np.pi

    def standard_quantile(self, p: Doubles, upper: bool) -> Doubles:
        return -_quantile(p) if upper else _quantile(p)


@distribution("cauchy", example={"loc": 0, "scale": 1}, aliases=["lorentz"], quick=True)
def cauchy(params: LocationScale) -> Cauchy:
    """A bell with tails so heavy that it has no mean: density proportional to 1 / (1 + x^2)."""
    return Cauchy(params.loc, params.scale)


@method("inversion", source="Devroye 1986, II.2", cost="1 uniform", takes_lists=True, quick=True)
def inversion(dist: Cauchy) -> Sampler:
    """The tangent of a uniform angle."""
    return quantile_sampler(dist, _PLACED_QUANTILE)


def _half_disc_trial(lanes: Lanes) -> Trial:
    u, v = lanes.uniforms(2)
    w = centred(v)
    return Trial(w / u, u * u + w * w < 1)


@method(
    "ratio_of_uniforms",
    source="Kinderman and Monahan 1977",
    cost="1.2732 trials",
    takes_lists=True,
    quick=True,
)
def ratio_of_uniforms(dist: Cauchy) -> Sampler:
    """The ratio of the coordinates of a point in a half disc."""
    return rejection_sampler(
        dist.loc,
        dist.scale,
        _half_disc_trial,
        rejection_cost(4 / math.pi, 2),
        lambda z: {"envelope": 1 / (np.pi * np.maximum(1, z * z))},
    )


def _count_one_pass(lanes: Lanes, kept: Flags, evaluated: Flags) -> None:
    evaluations = int(np.count_nonzero(evaluated))
    lanes.tally.count(
        trials=lanes.size,
        accepted=int(np.count_nonzero(kept)),
        density_evaluations=evaluations,
        squeeze_hits=lanes.size - evaluations,
    )


def _one_pass_cost(replaced: float, evaluations: float, uniforms: float) -> Expected:
    return Expected(
        trials=1.0,
        acceptance_rate=1 - replaced,
        density_evaluations=evaluations,
        squeeze_hits=1 - evaluations,
        uniforms=uniforms,
    )


def _nearly_flat(lanes: Lanes) -> Doubles:
    # The size of w is the test's uniform, and its sign is the coin.
    x, w = centred(lanes.uniforms(2))
    quick = np.abs(w) <= 1 - _TWO_OVER_PI
    kept = quick | (np.abs(w) <= 1 + 2 * _TWO_OVER_PI * (1 / (1 + x * x) - 1))
    x[~kept] = centred(lanes.take(~kept).uniform())
    _count_one_pass(lanes, kept, ~quick)
    return np.asarray(np.where(w < 0, x, 1 / x))


@method(
    "nearly_flat",
    source="Kronmal and Peterson 1981; Devroye 1986, II.5.4",
    cost="2.2732 uniforms and 0.6366 density evaluations, with no loop",
    takes_lists=True,
    quick=True,
)
def nearly_flat(dist: Cauchy) -> Sampler:
    """Acceptance-complement: a uniform that fails its test gives way to a second uniform."""
    expected = _one_pass_cost(4 / math.pi - 1, _TWO_OVER_PI, 1 + 4 / math.pi)
    return standard_sampler(dist.loc, dist.scale, _nearly_flat, expected, nanoseconds=45.0)


def _kronmal_peterson(lanes: Lanes) -> Doubles:
    x, w = centred(lanes.uniforms(2))
    height = np.abs(w)
    high = height > _CEILING
    evaluated = (height > _TWO_OVER_PI) & ~high
    failed = evaluated & (height > _TWO_OVER_PI * (2 / (1 + x * x) - 1 + np.abs(x)))
    # Where the test looked at x, the complement needs a fresh one.
    w[high] = centred(lanes.take(high).uniform())
    x[failed], w[failed] = centred(lanes.take(failed).uniforms(2))
    kept = ~(high | failed)
    x = np.where(kept, x, np.abs(x) - np.abs(w))
    _count_one_pass(lanes, kept, evaluated)
    return np.asarray(np.where((w < 0) | (x == 0), x, 1 / x))


@method(
    "kronmal_peterson",
    source="Kronmal and Peterson 1981",
    cost="2.3591 uniforms and 0.0859 density evaluations, with no loop",
    takes_lists=True,
    quick=True,
)
def kronmal_peterson(dist: Cauchy) -> Sampler:
    """Acceptance-complement: a uniform that fails its test gives way to a triangular variate."""
    expected = _one_pass_cost(1 / math.pi, _CEILING - _TWO_OVER_PI, 1 + _CEILING + _TWO_OVER_PI)
    return standard_sampler(dist.loc, dist.scale, _kronmal_peterson, expected, nanoseconds=55.0)


spell(
    "cauchy",
    order="loc scale",
    aliases={"loc": "mu x0", "scale": "sigma gamma"},
    forms=location_scale_forms(lambda p: math.tan(math.pi * (p - 0.5))),
)


@fit("cauchy")
class CauchyFit(LocationScaleFamily):
    default_from = None

    def starts(self, x: Doubles) -> list[Start]:
        return [median_and_spread(x)]

    def standard_logpdf(self, z: Doubles) -> Any:
        return -np.log1p(z * z) - math.log(math.pi)

    def standard_logcdf(self, z: Doubles) -> Any:
        return np.log(np.arctan2(1, -z) / math.pi)
