"""The symmetric beta distribution, with density proportional to (1 - x^2)^a, and its squeeze
method.

The method also serves a beta distribution with equal shapes, which is (1 + x) / 2 at shape a + 1.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import Field
from scipy import special

from app.engine.bases.near_ends import StandardEnd
from app.engine.bases.standard_form import StandardForm
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Moments
from app.engine.core.numbers import Number, PerVariate
from app.engine.core.parameters import LocationScale
from app.engine.distributions.continuous.beta import Beta
from app.engine.generators.lanes import Lanes
from app.engine.methods.classical import (
    centred,
    log1p_remainder,
    rejection_cost,
    squeezed_trial,
    standard_sampler,
)
from app.engine.methods.rejection import Trial, until_accepted

_SOURCE = "Devroye 1986, II.3"
_COST = "under 2 trials; under 1.33 from the normal"
# Past this shape the distribution is normal to the last bit, and the incomplete beta function gives
# out.
_NORMAL_SHAPE = 1e25


def _peak(shape: Any) -> Any:
    """The density at 0."""
    return special.poch(shape, 0.5) / math.sqrt(math.pi)


class SymmetricBeta(StandardForm):
    """The square of a variate has the beta distribution with shapes 1/2 and a + 1."""

    quantile_is_fast = False

    def __init__(self, a: PerVariate, loc: PerVariate = 0.0, scale: PerVariate = 1.0) -> None:
        super().__init__(loc, scale, a)
        self.a = a
        self._shape = np.minimum(a + 1, _NORMAL_SHAPE)
        self._shrink = np.sqrt(self._shape / (a + 1))

    def standard_support(self) -> tuple[float, float]:
        return -1.0, 1.0

    def standard_ends(self) -> list[StandardEnd]:
        def log_density(d: Doubles) -> Doubles:
            return np.asarray(self.a * np.log(d * (2 - d)) + np.log(_peak(self.a + 1)))

        return [StandardEnd(-1, False, log_density), StandardEnd(1, True, log_density)]

    def standard_moments(self) -> Moments:
        return Moments(0.0, 0.5 / (float(self.a) + 1.5), 0.0, -3 / (float(self.a) + 2.5))

    def default_method(self) -> str:
        return "symmetric_squeeze"

    def standard_logpdf(self, z: Doubles) -> Doubles:
        x = np.minimum(np.abs(z), 1)
        near_ends = special.xlogy(self.a, (1 - x) * (1 + x))
        inside = np.where(x < 0.5, special.xlog1py(self.a, -x * x), near_ends)
        return np.where(np.abs(z) <= 1, inside + np.log(_peak(self.a + 1)), -np.inf)

    def standard_pdf(self, z: Doubles) -> Doubles:
        return np.exp(self.standard_logpdf(z))

    def standard_tail(self, z: Doubles, upper: bool) -> Doubles:
        x = np.minimum(np.abs(z) / self._shrink, 1)
        near_ends = special.betainc(self._shape, 0.5, (1 - x) * (1 + x))
        beyond = np.where(x < 0.5, special.betaincc(0.5, self._shape, x * x), near_ends) / 2
        return np.asarray(np.where((z > 0) == upper, beyond, 1 - beyond))

    def standard_quantile(self, p: Doubles, upper: bool) -> Doubles:
        both_tails = 2 * np.minimum(p, 1 - p)
        x = np.sqrt(special.betainccinv(0.5, self._shape, both_tails)) * self._shrink
        return np.asarray(
            np.copysign(np.where(both_tails > 0, x, 1), 0.5 - p if upper else p - 0.5)
        )


class SymmetricBetaParams(LocationScale):
    a: Annotated[PerVariate, Number(above=-1, form="either")] = Field(
        description="0 is uniform. More gathers the values near 0, and less near the ends."
    )


@distribution("symmetric_beta", example={"a": 2}, quick=True)
def symmetric_beta(params: SymmetricBetaParams) -> SymmetricBeta:
    """Density proportional to (1 - x^2)^a on [-1, 1]."""
    return SymmetricBeta(params.a, params.loc, params.scale)


# A variate from x, and from 1 - |x| known more exactly: the two distributions need different
# digits.
_Placing: TypeAlias = Callable[[Doubles, Doubles], Doubles]


def _normal_trial(shapes: Any, place: _Placing, lanes: Lanes) -> Trial:
    a = lanes.own(shapes) - 1
    x, e = lanes.normal() * (math.sqrt(0.5) / np.sqrt(a)), lanes.exponential()
    y = x * x
    quick, full = e * (1 - y) >= a * y * y, e + a * log1p_remainder(-y, 1) >= 0
    return squeezed_trial(place(x, 1 - np.abs(x)), quick, full, possible=y < 1)


def _uniform_trial(shapes: Any, place: _Placing, lanes: Lanes) -> Trial:
    v, u = lanes.uniforms(2)
    x = centred(v)
    room = (1 - x) * (1 + x)
    full = u <= np.exp((lanes.own(shapes) - 1) * np.log(room))
    return squeezed_trial(place(x, 1 - np.abs(x)), u <= room, full)


def _power_trial(shapes: Any, place: _Placing, lanes: Lanes) -> Trial:
    shape = lanes.own(shapes)
    v, u = lanes.uniforms(2)
    gap, w = np.exp(np.log(v) / shape), centred(u)
    accepted = np.log(np.abs(w)) <= (shape - 1) * np.log(2 - gap)
    return Trial(place(np.copysign(1 - gap, w), gap), accepted)


def _draw(shapes: Any, place: _Placing, lanes: Lanes) -> Doubles:
    own = np.broadcast_to(lanes.own(shapes), lanes.size)
    kinds = (own >= 1).astype(np.int64) + (own >= 2)
    values = np.empty(lanes.size)
    for kind, trial in enumerate((_power_trial, _uniform_trial, _normal_trial)):
        which = np.flatnonzero(kinds == kind)
        if len(which):
            some = lanes if len(which) == lanes.size else lanes.take(which)
            values[which] = until_accepted(some, partial(trial, shapes, place))
    return values


def _expected(shape: Any) -> Expected:
    if isinstance(shape, np.ndarray):
        return Expected()
    if shape < 1:
        return rejection_cost(2 / math.sqrt(math.pi) / special.poch(shape + 0.5, 0.5), 2)
    a, peak = shape - 1, float(_peak(shape))
    if shape < 2:
        return rejection_cost(2 * peak, 2, 4 * peak / 3)
    trials = peak * math.sqrt(math.pi / a)
    if a < 1e6:
        hits = peak * a * float(special.k1e(a / 2) - special.k0e(a / 2))
    else:
        hits = trials * (1 - 0.75 / a)
    evaluations = trials * math.erf(math.sqrt(a)) - hits
    return Expected(trials=trials, density_evaluations=evaluations, squeeze_hits=hits)


def _curves(shape: Any, z: Doubles) -> dict[str, Doubles]:
    a, peak, inside = shape - 1, _peak(shape), np.abs(z) < 1
    room = np.where(inside, (1 - z) * (1 + z), 0.0)
    if shape < 1:
        return {"envelope": np.where(inside, peak * np.abs(1 - np.abs(z)) ** a, 0.0)}
    if shape < 2:
        return {"envelope": peak * inside, "squeeze": peak * room}
    return {"envelope": peak * np.exp(-a * z * z), "squeeze": peak * np.exp(-a * z * z / room)}


@method("symmetric_squeeze", source=_SOURCE, cost=_COST, takes_lists=True, quick=True)
def symmetric_squeeze(dist: SymmetricBeta) -> Sampler:
    """Squeezed rejection from a normal; below a = 1 from a uniform, and below 0 from a power."""
    shape = dist.a + 1
    return standard_sampler(
        dist.loc,
        dist.scale,
        partial(_draw, shape, lambda x, _: x),
        _expected(shape),
        nanoseconds=90.0,
        curves=None if dist.listed else partial(_curves, shape),
    )


def _on_unit_interval(x: Doubles, gap: Doubles) -> Doubles:
    return np.where(x < -0.5, gap, 1 + x) / 2


@method(
    "symmetric_squeeze",
    source=_SOURCE,
    cost=_COST,
    valid="a equal to b",
    objection=lambda dist: None if np.all(dist.a == dist.b) else "it needs a equal to b",
    takes_lists=True,
    quick=True,
)
def equal_shapes_squeeze(dist: Beta) -> Sampler:
    """Squeezed rejection from a normal; below shape 2 from a uniform, and below 1 from a power."""

    def curves(z: Doubles) -> dict[str, Doubles]:
        return {name: 2 * y for name, y in _curves(dist.a, 2 * z - 1).items()}

    return standard_sampler(
        dist.loc,
        dist.scale,
        partial(_draw, dist.a, _on_unit_interval),
        _expected(dist.a),
        nanoseconds=90.0,
        curves=None if dist.listed else curves,
    )
