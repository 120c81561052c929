"""The gamma distribution by the rejection methods of the 1970s."""

import math
from typing import Any

import numpy as np
from scipy import special

from app.engine.bases.standard_form import affine
from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Doubles
from app.engine.core.numbers import largest, smallest
from app.engine.distributions.continuous.gamma import Gamma
from app.engine.generators.lanes import Lanes
from app.engine.methods.classical import (
    TRIAL_NANOSECONDS,
    log1p_remainder,
    placed_curves,
    rejection_cost,
    rejection_sampler,
    squeezed_trial,
)
from app.engine.methods.rejection import Trial, until_accepted
from app.engine.numerics.log_masses import LOG_ROOT_TWO_PI, log_poisson

_ROOT_THREE = math.sqrt(3)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


def _log_peak(mode: Any) -> Doubles:
    """The log of the greatest density of the gamma distribution with shape mode + 1."""
    return np.asarray(log_poisson(mode, mode, 0.0))


@method(
    "ahrens_dieter",
    source="Ahrens and Dieter 1974",
    cost="(e + shape) / (e Gamma(shape + 1)) trials, under 1.39",
    valid="shape at most 1",
    objection=lambda dist: None if largest(dist.a) <= 1 else "it needs a shape of at most 1",
    takes_lists=True,
    quick=True,
)
def ahrens_dieter(dist: Gamma) -> Sampler:
    """Algorithm GS: rejection from a power below 1 and an exponential above it."""

    def log_trial(lanes: Lanes) -> Trial:
        a = lanes.own(dist.a)
        u, v = lanes.uniforms(2)
        log_p = np.log(u) + np.log1p(a / math.e)
        low = log_p <= 0
        log_x = np.where(low, log_p / a, np.log(-np.log((1 / a + 1 / math.e) * (1 - u))))
        return Trial(log_x, np.log(v) <= np.where(low, -np.exp(log_x), (a - 1) * log_x))

    def draw(lanes: Lanes) -> Doubles:
        # In halves, so that a large scale can lift a value that would have underflowed.
        root = np.exp(until_accepted(lanes, log_trial) / 2)
        return affine(lanes.own(dist.loc), lanes.own(dist.scale) * root, root)

    def curves(z: Doubles) -> dict[str, Doubles]:
        height = np.where(z <= 1, np.abs(z) ** (dist.a - 1), np.exp(-z)) * special.rgamma(dist.a)
        return {"envelope": np.where(z > 0, height, 0.0)}

    return Sampler(
        draw,
        rejection_cost((1 + dist.a / math.e) * special.rgamma(dist.a + 1), 2),
        nanoseconds=2 * TRIAL_NANOSECONDS,
        curves=None if dist.listed else placed_curves(dist.loc, dist.scale, curves),
    )


def _best_width(a: Any) -> Any:
    return _ROOT_THREE * np.sqrt(a - 0.25)


def _best_cost(mode: float, width: float, peak: float) -> Expected:
    # The area under the squeeze, by Gauss's rule in an angle that smooths the roots at its ends.
    reach = math.sqrt(mode / 2 + 1 / 16)
    angles = _NODES * (math.pi / 2)
    x = mode + 0.25 + reach * np.sin(angles)
    area = math.pi * np.sum(_WEIGHTS * np.cos(angles) ** 2 * reach * (reach / np.sqrt(2 * x)))
    trials, hits = 2 * width * peak, float(area) * peak
    positive = (1 + mode / math.hypot(width, mode)) / 2
    return Expected(
        trials=trials,
        density_evaluations=trials * positive - hits,
        squeeze_hits=hits,
        uniforms=2 * trials,
    )


@method(
    "best",
    source="Best 1978",
    cost="3 trials near shape 1, 1.6858 at 2, and falling to 1.382",
    valid="shape above 1",
    objection=lambda dist: None if smallest(dist.a) > 1 else "it needs a shape above 1",
    takes_lists=True,
    quick=True,
)
def best(dist: Gamma) -> Sampler:
    """Algorithm XG: rejection from Student's t with 2 degrees of freedom, with a squeeze."""

    def trial(lanes: Lanes) -> Trial:
        a = lanes.own(dist.a)
        u, v = lanes.uniforms(2)
        w = u * (1 - u)
        y = (u - 0.5) * _best_width(a) / np.sqrt(w)
        x, test = (a - 1) + y, 64 * w * w * w * v * v
        quick = test <= 1 - 2 * y * (y / x)
        full = np.log(test) / 2 <= (a - 1) * log1p_remainder(y / (a - 1), 1)
        return squeezed_trial(x, quick, full, possible=x > 0)

    if isinstance(dist.a, np.ndarray):
        return rejection_sampler(dist.loc, dist.scale, trial, Expected(), None)
    mode, width = dist.a - 1, float(_best_width(dist.a))
    peak = math.exp(_log_peak(mode))

    def curves(z: Doubles) -> dict[str, Doubles]:
        y = z - mode
        room = np.where(z > 0, 1 - 2 * y * (y / z), 0.0)
        return {
            "envelope": peak / np.hypot(1, y / width) ** 3,
            "squeeze": peak * np.sqrt(np.maximum(room, 0)),
        }

    return rejection_sampler(dist.loc, dist.scale, trial, _best_cost(mode, width, peak), curves)


def _log_ratio(a: Any, t: Any) -> Any:
    """Up to a constant, the log of the density of a gamma's cube root over its normal proposal.

    The root is 1 + t, in units of that of the shape.
    """
    return 3 * (a * log1p_remainder(t, 3)) - log1p_remainder(t, 1)


@method(
    "marsaglia_1977",
    source="Marsaglia 1977",
    cost="1.1043 trials at shape 1, and falling to 1",
    valid="shape at least 1",
    objection=lambda dist: None if smallest(dist.a) >= 1 else "it needs a shape of at least 1",
    takes_lists=True,
    quick=True,
)
def marsaglia_1977(dist: Gamma) -> Sampler:
    """Rejection from the cube of a normal, with Wilson and Hilferty's mean and variance."""
    spread = 1 / (3 * np.sqrt(dist.a))
    summit = _log_ratio(dist.a, -_ROOT_THREE * spread)[()]
    trials = np.exp(summit + spread**2 / 2 + _log_peak(dist.a) + LOG_ROOT_TWO_PI) / (3 * spread)

    def trial(lanes: Lanes) -> Trial:
        a, s = lanes.own(dist.a), lanes.own(spread)
        t = s * (lanes.normal() - s)
        accepted = (t > -1) & (lanes.exponential() >= lanes.own(summit) - _log_ratio(a, t))
        return Trial(times_cube(a, t), accepted, int(np.count_nonzero(t > -1)))

    def curves(z: Doubles) -> dict[str, Doubles]:
        root = np.cbrt(z / dist.a)
        normal = np.exp(-(((root - 1) / spread + spread) ** 2) / 2 - LOG_ROOT_TWO_PI)
        return {"envelope": np.where(z > 0, trials * normal * 3 * spread / root**2, 0.0)}

    if isinstance(dist.a, np.ndarray):
        return rejection_sampler(dist.loc, dist.scale, trial, Expected(), None)
    positive = special.ndtr(1 / spread - spread)
    expected = Expected(trials=float(trials), density_evaluations=float(trials * positive))
    return rejection_sampler(dist.loc, dist.scale, trial, expected, curves)


def times_cube(a: Any, t: Doubles) -> Doubles:
    """a (1 + t)^3, without rounding away the small t that goes with a huge a."""
    root = 1 + t
    return np.asarray(
        np.where(t > -0.125, a + a * (t * (3 + t * (3 + t))), a * (root * root * root))
    )
