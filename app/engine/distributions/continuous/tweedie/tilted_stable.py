"""The Tweedie distributions of a power above 2: positive stable ones, tilted exponentially.

With alpha = (power - 2) / (power - 1) and b = (1 - alpha) / alpha, Kanter's (1975) formula gives
the variate as mean * z(u) / t^b. Under a tilt of size L, an angle u and a positive t have a joint
density in proportion to z exp(-L z h), where z is Zolotarev's function over its value at 0, and
h(t) = (1 - alpha) t + alpha / t^b. Both z and h are at least 1, so z h >= z + h - 1, and that parts
the envelope into one for u and one for t. Devroye (2009) has another with the same aim.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from app.engine.bases.from_laplace import FromLaplace
from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Array, Doubles
from app.engine.core.distribution import Moments, list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.numbers import PerVariate
from app.engine.distributions.continuous.tweedie.moments import tweedie_moments
from app.engine.generators.lanes import Lanes
from app.engine.methods.interpolated_inverse import InterpolatedInverse
from app.engine.methods.rejection import Trial, until_accepted
from app.engine.methods.standard_variates import times_exp
from app.engine.numerics.laplace_inversion import Complexes

# The series of -log(sin(x) / x) / x^2 in x^2, from its highest term, and where it serves.
_LOG_SINC_SERIES = [special.zeta(2 * k) / k / np.pi ** (2 * k) for k in range(7, 0, -1)]
_SERIES_BELOW = 0.25
# Past this power the peak is too sharp for the inversion of the Laplace transform.
_LARGEST_SMOOTH_POWER = 10


class TiltedStable(InterpolatedInverse, FromLaplace):
    def __init__(self, mean: PerVariate, precision: PerVariate, power: float) -> None:
        self.listed = list_length(mean, precision)
        self.mean, self.precision, self.power = mean, precision, power
        self.alpha, self.b = (power - 2) / (power - 1), 1 / (power - 2)
        self.tilt = precision / (power - 2)

    def default_method(self) -> str:
        return "double_rejection"

    def mean_and_sd(self) -> tuple[Array, Array]:
        return np.asarray(self.mean), np.asarray(self.mean / np.sqrt(self.precision))

    def moments(self) -> Moments:
        if self.listed:
            return Moments()
        return tweedie_moments(float(self.mean), float(self.precision), self.power)

    def function(self, x: Doubles, name: str) -> Doubles:
        if self.power > _LARGEST_SMOOTH_POWER:
            raise InvalidRequestError(
                f"Past a power of {_LARGEST_SMOOTH_POWER} the distribution's functions can't be "
                "worked out. It can still be sampled, with the design 'iid' and no truncation."
            )
        return super().function(x, name)

    def log_laplace(self, s: Complexes) -> Complexes:
        rate = self.alpha * self.tilt / self.mean
        return np.asarray(-self.tilt * special.expm1(self.alpha * special.log1p(s / rate)))

    def log_zolotarev(self, u: Doubles) -> Doubles:
        """It is at least alpha (1 - alpha) u^2 / 2, the first term of a positive series."""
        alpha, rest = self.alpha, 1 - self.alpha
        return alpha * _log_sinc(alpha * u) + rest * _log_sinc(rest * u) - _log_sinc(u)

    def excess(self, log_t: Any) -> Any:
        """h(t) - 1, which is convex in t, and 0 at 1."""
        return (1 - self.alpha) * np.expm1(log_t) + self.alpha * np.expm1(-self.b * log_t)

    def slope(self, log_t: Any) -> Any:
        """The size of the derivative of h."""
        return (1 - self.alpha) * np.abs(np.expm1(-(self.b + 1) * log_t))


def _log_sinc(x: Doubles) -> Doubles:
    series = -x * x * np.polyval(_LOG_SINC_SERIES, x * x)
    return np.where(x < _SERIES_BELOW, series, np.log(np.sin(x) / x))


def _untilted_trial(dist: TiltedStable, lanes: Lanes, tilt: Any) -> Trial:
    """A stable variate, kept with the chance that tilts it. The mean chance is exp(-tilt)."""
    u, v, height = lanes.uniforms(3)
    log_z = dist.log_zolotarev(np.pi * u)
    logs = log_z - dist.b * (np.log(-np.log(v) / ((1 - dist.alpha) * tilt)) - log_z)
    return Trial(logs, -np.log(height) >= dist.alpha * tilt * np.exp(logs))


@dataclass(frozen=True)
class _Side:
    """Beyond t = 1 + `edge`, exp(-tilt (h - 1)) is under its tangent on the log scale."""

    edge: Any
    depth: Any
    rate: Any
    mass: Any

    @classmethod
    def at(cls, dist: TiltedStable, tilt: Any, log_t: Any) -> "_Side":
        depth, rate = tilt * dist.excess(log_t), tilt * dist.slope(log_t)
        return cls(np.expm1(log_t), depth, rate, np.exp(-depth) / rate)


def _tilted_trial(dist: TiltedStable, lanes: Lanes, tilt: Any) -> Trial:
    """A half-normal angle, and a t from a flat top between two exponential tails."""
    first, piece, place, height = lanes.uniforms(4)
    # From z exp(-L (z - 1)) <= z^(1 - L), and the bound on log z.
    narrowing = np.sqrt(np.maximum((tilt - 1) * dist.alpha * (1 - dist.alpha) / 2, 1e-40))
    scaled = special.erfinv(first * special.erf(np.pi * narrowing))
    log_z = dist.log_zolotarev(np.minimum(scaled / narrowing, np.pi))
    sd = 1 / np.sqrt(tilt * dist.b)
    left, right = _Side.at(dist, tilt, -sd), _Side.at(dist, tilt, np.log1p(sd))
    top = right.edge - left.edge
    piece = piece * (left.mass + top + right.mass)
    sides, beyond = [piece < left.mass, piece > left.mass + top], -np.log(place)
    tails = [left.edge - beyond / left.rate, right.edge + beyond / right.rate]
    step = np.select(sides, tails, left.edge + place * top)
    depth = scaled * scaled + np.select(sides, [left.depth + beyond, right.depth + beyond], 0.0)
    log_t = np.log1p(np.where(step > -1, step, 0.0))
    excess, z_excess = dist.excess(log_t), np.expm1(log_z)
    log_density = log_z - tilt * (excess + z_excess + excess * z_excess)
    return Trial(log_z - dist.b * log_t, (step > -1) & (np.log(height) <= log_density + depth))


@method(
    "double_rejection",
    source="Kanter 1975; Devroye 2009",
    cost="about 1 to 3 trials of 3 or 4 uniforms",
    takes_lists=True,
    quick=True,
)
def double_rejection(dist: TiltedStable) -> Sampler:
    """Rejection of both variables in Kanter's formula for a stable variate, at once."""

    def draw(lanes: Lanes) -> Doubles:
        logs, is_slight = np.empty(lanes.size), np.full(lanes.size, lanes.own(dist.tilt) < 1)
        for rows, trial in ((is_slight, _untilted_trial), (~is_slight, _tilted_trial)):
            if rows.any():
                logs[rows] = until_accepted(
                    lanes.take(rows),
                    lambda some, trial=trial: trial(dist, some, some.own(dist.tilt)),  # type: ignore[misc]
                )
        return np.asarray(times_exp(lanes.own(dist.mean), logs))

    return Sampler(draw, nanoseconds=500.0)
