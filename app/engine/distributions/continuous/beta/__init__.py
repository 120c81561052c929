"""The beta distribution."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field
from scipy import special, stats

from app.engine.bases.near_ends import Ends, StandardEnd
from app.engine.bases.sharply_peaked import HUGE_SHAPE, SharplyPeaked
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Array, Doubles
from app.engine.core.distribution import SMALLEST_TRUSTED_TAIL, list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import also
from app.engine.core.numbers import NonNegative, PerVariate, largest, smallest
from app.engine.core.parameters import LocationScale
from app.engine.distributions.continuous.gamma import (
    MARSAGLIA_TSANG,
    above_zero,
    marsaglia_tsang_trials,
    two_parts,
)
from app.engine.generators.lanes import Lanes
from app.engine.kernels.gamma import BETA, shape_rows
from app.engine.methods.classical import (
    MOST_TRIALS,
    TRIAL_NANOSECONDS,
    rejection_cost,
    rejection_sampler,
    too_many_trials,
)
from app.engine.methods.compiled import cannot_overflow, kernel_sampler
from app.engine.methods.numpy_compatible import numpy_method, shifted_numpy_sampler
from app.engine.methods.rejection import Trial
from app.engine.numerics.log_masses import log_beta_density, log_one_less_exp

_LARGEST_NUMPY_SHAPE = 1e300
_TINY_TAIL = 1e-30
# Under this, 1 / shape overflows inside SciPy's density, and that aborts the whole process.
_TINY_SHAPE = 1e-305


class Beta(SharplyPeaked):
    def __init__(
        self,
        a: PerVariate,
        b: PerVariate,
        loc: PerVariate = 0.0,
        scale: PerVariate = 1.0,
        high: PerVariate | None = None,
    ) -> None:
        """`high` is the upper end, where that was given and `scale` was rounded."""
        self.listed = list_length(a, b, loc, scale)
        self.a, self.b = above_zero(a), above_zero(b)
        self.loc, self.scale, self.high = loc, scale, high
        self.at_low, self.at_high = a == 0, b == 0

    def freeze(self) -> Any:
        return stats.beta(self.a, self.b, self.loc, self.scale)

    def collapse(self) -> tuple[Any, Any]:
        return self.at_low | self.at_high, self.loc + self.scale * self.at_high

    def is_sharp(self) -> bool:
        return bool(self.a > HUGE_SHAPE and self.b > HUGE_SHAPE)

    def sharp_logpdf(self, z: Doubles) -> Doubles:
        return log_beta_density(z, self.a, self.b)

    def joinable_kind(self) -> None:
        """Lists of parameters would lose the digits next to the upper end."""

    @cached_property
    def _ends(self) -> Ends:
        if self.listed or self.at_low or self.at_high:
            return Ends()

        def log_mass(d: Doubles) -> Doubles:
            masses = special.betainc(self.b, self.a, d)
            return np.log(np.where(masses > SMALLEST_TRUSTED_TAIL, masses, np.nan))

        end = StandardEnd(
            1,
            True,
            lambda d: log_beta_density(d, self.b, self.a),
            None if self.is_sharp() else log_mass,
        )
        place = self.loc + self.scale if self.high is None else self.high
        return Ends(end.placed(self.loc, self.scale, place, given=self.high is not None))

    @np.errstate(all="ignore")
    def _call(self, name: str, x: Array, at_a_point: Callable[[Any], Any]) -> Array:
        if name in ("ppf", "isf"):
            return self._ends.quantile(self._plain_quantile(name, x, at_a_point), x, name == "isf")
        if name == "pdf" and np.any(np.minimum(self.a, self.b) < _TINY_SHAPE):
            logs = self._call("logpdf", x, lambda point: np.log(at_a_point(point)))
            return np.asarray(np.exp(logs))
        plain = super()._call(name, x, at_a_point)
        if name in ("cdf", "sf"):
            return self._ends.tail(plain, x, name == "sf")
        return self._ends.logpdf(plain, x) if name == "logpdf" else self._ends.pdf(plain, x)

    def _plain_quantile(self, name: str, p: Doubles, at_a_point: Callable[[Any], Any]) -> Array:
        """SciPy's search gives out in a tiny tail, where the cdf is a plain power."""
        if not np.any(p < _TINY_TAIL):
            return super()._call(name, p, at_a_point)
        near, far = (self.a, self.b) if name == "ppf" else (self.b, self.a)
        gap = np.exp((np.log(p) + np.log(near) + special.betaln(near, far)) / near)
        is_power = (p < _TINY_TAIL) & (gap * (1 + far) < 1e-14)
        searched = super()._call(name, np.where(is_power, 0.5, p), at_a_point)
        z = gap if name == "ppf" else 1 - gap
        return np.where(is_power, self.loc + self.scale * z, searched)

    def far_log_tail(self, x: Array, upper: bool) -> Doubles:
        return self._ends.far_log_tail(self.logpdf, x, self.support[upper], upper)

    def default_method(self) -> str:
        return "gamma_ratio"


class BetaParams(LocationScale):
    a: NonNegative = Field(
        description="A larger one moves the values up. The mean is a / (a + b).",
        validation_alias=also("a", "alpha"),
    )
    b: NonNegative = Field(
        description="A larger one moves the values down. A larger a + b narrows them.",
        validation_alias=also("b", "beta"),
    )


@distribution("beta", example={"a": 2, "b": 5}, quick=True)
def beta(params: BetaParams) -> Beta:
    """A share from 0 to 1, with density proportional to x^(a - 1) (1 - x)^(b - 1)."""
    dist = Beta(params.a, params.b, params.loc, params.scale)
    if largest(dist.at_low & dist.at_high):
        raise InvalidRequestError("'a' and 'b' can't both be 0: that has no one limit.", "b")
    return dist


@method(
    "gamma_ratio",
    source=f"Devroye 1986, IX.4; {MARSAGLIA_TSANG}",
    cost="2 gamma variates",
    takes_lists=True,
    quick=True,
)
def gamma_ratio(dist: Beta) -> Sampler:
    """G(a) / (G(a) + G(b)), through logarithms where a shape is below 1."""
    return kernel_sampler(
        BETA,
        *(dist.loc, dist.scale, *shape_rows(dist.a), *shape_rows(dist.b)),
        nanoseconds=8.0,
        expected=two_parts(marsaglia_tsang_trials(dist.a), marsaglia_tsang_trials(dist.b)),
        finite=cannot_overflow(dist.loc, dist.scale, 1.0),
    )


@numpy_method(
    "shapes up to 1e300",
    objection=lambda dist: (
        "the sum of its gammas could overflow"
        if max(largest(dist.a), largest(dist.b)) > _LARGEST_NUMPY_SHAPE
        else None
    ),
)
def numpy_beta(dist: Beta) -> Sampler:
    """NumPy's own `Generator.beta`."""
    return shifted_numpy_sampler("beta", dist.loc, dist.a, dist.b, scale=dist.scale)


@np.errstate(all="ignore")
def _binomial_coefficient(a: Any, b: Any) -> Any:
    """Gamma(a + b + 1) / (Gamma(a + 1) Gamma(b + 1)), as the ratio to the greater shape's gamma."""
    least = np.minimum(a, b)
    return special.poch(np.maximum(a, b) + 1, least) * special.rgamma(least + 1)


def _priced(sampler: Sampler, trials: Any) -> Sampler:
    return replace(sampler, nanoseconds=3 * TRIAL_NANOSECONDS * float(np.max(trials)))


@method(
    "johnk",
    source="Jöhnk 1964",
    cost="Gamma(a + b + 1) / (Gamma(a + 1) Gamma(b + 1)) trials",
    valid=f"shapes that need at most {MOST_TRIALS:,} trials",
    objection=lambda dist: too_many_trials(_binomial_coefficient(dist.a, dist.b)),
    takes_lists=True,
    quick=True,
)
def johnk(dist: Beta) -> Sampler:
    """x / (x + y), for x = U^(1/a) and y = V^(1/b) with a sum of at most 1."""

    def trial(lanes: Lanes) -> Trial:
        a, b = lanes.own(dist.a), lanes.own(dist.b)
        log_u, log_v = np.log(lanes.uniforms(2))
        # Over the lesser shape, so that two vanishing shapes don't give inf - inf.
        least = np.minimum(a, b)
        gap = (log_u * (least / a) - log_v * (least / b)) / least
        ratio = np.exp(-np.abs(gap))
        lesser = ratio / (1 + ratio)
        # The sum is the greater of the two, times 1 + ratio.
        accepted = np.log1p(ratio) <= -np.maximum(log_u / a, log_v / b)
        return Trial(np.where(gap < 0, lesser, 1 - lesser), accepted, density_evaluations=0)

    trials = _binomial_coefficient(dist.a, dist.b)
    expected = Expected() if dist.listed else Expected(float(trials), uniforms=2 * float(trials))
    return _priced(rejection_sampler(dist.loc, dist.scale, trial, expected, None), trials)


def _power_objection(dist: Beta) -> str | None:
    if smallest(dist.b) < 1:
        return "it needs b of at least 1"
    return too_many_trials(_binomial_coefficient(dist.a, dist.b - 1))


@method(
    "power_rejection",
    source="Devroye 1986, IX.4",
    cost="1 / (a B(a, b)) trials",
    valid=f"b at least 1, and shapes that need at most {MOST_TRIALS:,} trials",
    objection=_power_objection,
    takes_lists=True,
    quick=True,
)
def power_rejection(dist: Beta) -> Sampler:
    """Propose x = V^(1/a), and accept it with chance (1 - x)^(b - 1)."""
    trials = _binomial_coefficient(dist.a, dist.b - 1)

    def trial(lanes: Lanes) -> Trial:
        log_v, log_u = np.log(lanes.uniforms(2))
        log_x = log_v / lanes.own(dist.a)
        return Trial(np.exp(log_x), log_u <= (lanes.own(dist.b) - 1) * log_one_less_exp(log_x))

    def curves(z: Doubles) -> dict[str, Doubles]:
        height = trials * dist.a * np.abs(z) ** (dist.a - 1)
        return {"envelope": np.where((z > 0) & (z <= 1), height, 0.0)}

    sampler = rejection_sampler(
        dist.loc, dist.scale, trial, rejection_cost(trials, 2), None if dist.listed else curves
    )
    return _priced(sampler, trials)
