"""The normal distribution by rejection from simpler densities."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Doubles
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number
from app.engine.distributions.continuous.normal import Normal
from app.engine.generators.lanes import Lanes
from app.engine.methods.alternating import under_series
from app.engine.methods.classical import (
    centred,
    rejection_cost,
    rejection_sampler,
    squeezed_trial,
)
from app.engine.methods.rejection import Trial

_PEAK = 1 / math.sqrt(2 * math.pi)
_LAPLACE_TRIALS = math.sqrt(2 * math.e / math.pi)
# The root of t tanh(t / 2) = 1: the rate of the logistic density that fits best.
_RATE = 1.5434046384182085
_LOGISTIC_HEIGHT = math.cosh(_RATE / 2) ** 2 / math.sqrt(math.e)
_LOGISTIC_TRIALS = 4 * _PEAK * _LOGISTIC_HEIGHT / _RATE
_HALF_WIDTH = math.sqrt(2 / math.e)
_RATIO_TRIALS = 4 * _PEAK * _HALF_WIDTH


def _laplace_trial(lanes: Lanes) -> Trial:
    u, v = lanes.uniforms(2)
    e, w = -np.log(u), centred(v)
    return Trial(np.copysign(e, w), (e - 1) ** 2 <= -2 * np.log(np.abs(w)))


def _laplace_envelope(z: Doubles) -> dict[str, Doubles]:
    return {"envelope": _PEAK * np.exp(0.5 - np.abs(z))}


@method(
    "laplace_rejection",
    source="Devroye 1986, II.3.2",
    cost=f"{_LAPLACE_TRIALS:.4f} trials",
    takes_lists=True,
    quick=True,
)
def laplace_rejection(dist: Normal) -> Sampler:
    """Rejection from the Laplace density."""
    expected = rejection_cost(_LAPLACE_TRIALS, 2)
    return rejection_sampler(dist.mean, dist.sd, _laplace_trial, expected, _laplace_envelope)


def _exponential_term(n: int, y: Doubles) -> Doubles:
    return y**n / float(math.factorial(n))


def _series_trial(lanes: Lanes) -> Trial:
    u, v = lanes.uniforms(2)
    e, w = -np.log(u), centred(v)
    # The series of exp(-y) cancels badly past y = 1, so a trial must pass k tests at y / k.
    y = (e - 1) ** 2 / 2
    tests = np.maximum(np.ceil(y), 1)
    y /= tests
    accepted = under_series(np.abs(w), y, _exponential_term)
    passed = 1
    while len(pending := np.flatnonzero(accepted & (tests > passed))):
        fresh = lanes.take(pending).uniform()
        accepted[pending] = under_series(fresh, y[pending], _exponential_term)
        passed += 1
    return Trial(np.copysign(e, w), accepted, density_evaluations=0)


@method(
    "series",
    source="Devroye 1981",
    cost=f"{_LAPLACE_TRIALS:.4f} trials",
    takes_lists=True,
    quick=True,
)
def series(dist: Normal) -> Sampler:
    """Rejection from the Laplace density, settled by partial sums of the exponential's series."""
    expected = Expected(trials=_LAPLACE_TRIALS, density_evaluations=0.0)
    return rejection_sampler(dist.mean, dist.sd, _series_trial, expected, _laplace_envelope)


def _cauchy_height(width: float) -> float:
    """The least h with exp(-x^2 / 2) <= h / (1 + (x / width)^2)."""
    return 2 * math.exp(width**2 / 2 - 1) / width**2 if width**2 < 2 else 1.0


def _cauchy_trials(width: float) -> float:
    return _PEAK * _cauchy_height(width) * math.pi * width


def _under_cauchy(lanes: Lanes, width: float) -> tuple[Doubles, Doubles]:
    """A uniform point under the envelope of exp(-x^2 / 2)."""
    v, u = lanes.uniforms(2)
    tangent = np.tan(np.pi * (v - 0.5))
    return width * tangent, u * _cauchy_height(width) / (1 + tangent * tangent)


def _cauchy_envelope(z: Doubles, width: float) -> dict[str, Doubles]:
    return {"envelope": _PEAK * _cauchy_height(width) / (1 + (z / width) ** 2)}


class CauchyOptions(Fields):
    scale: Annotated[float, Number(minimum=0.01, maximum=100)] = Field(
        1.0, description="The scale of the Cauchy proposal, in standard deviations; 1 is the best."
    )


@method(
    "cauchy_rejection",
    source="Devroye 1986, II.3.2",
    cost=f"{_cauchy_trials(1):.4f} trials at the default scale",
    takes_lists=True,
    quick=True,
)
def cauchy_rejection(dist: Normal, options: CauchyOptions) -> Sampler:
    """Rejection from the Cauchy density."""
    width = options.scale

    def trial(lanes: Lanes) -> Trial:
        x, height = _under_cauchy(lanes, width)
        return Trial(x, height <= np.exp(-x * x / 2))

    expected = rejection_cost(_cauchy_trials(width), 2)
    return rejection_sampler(
        dist.mean, dist.sd, trial, expected, lambda z: _cauchy_envelope(z, width)
    )


def _cauchy_squeeze_trial(lanes: Lanes) -> Trial:
    x, height = _under_cauchy(lanes, 1.0)
    half_square = x * x / 2
    return squeezed_trial(x, height <= 1 - half_square, height <= np.exp(-half_square))


@method(
    "cauchy_squeeze",
    source="Devroye 1986, II.3.6",
    cost=f"{_cauchy_trials(1):.4f} trials and 0.7681 density evaluations",
    takes_lists=True,
    quick=True,
)
def cauchy_squeeze(dist: Normal) -> Sampler:
    """Rejection from the Cauchy density, with a quick acceptance under 1 - x^2 / 2."""
    return rejection_sampler(
        dist.mean,
        dist.sd,
        _cauchy_squeeze_trial,
        rejection_cost(_cauchy_trials(1), 2, 4 / (3 * math.sqrt(math.pi))),
        lambda z: _cauchy_envelope(z, 1) | {"squeeze": _PEAK * np.maximum(1 - z * z / 2, 0)},
    )


def _logistic_trial(lanes: Lanes) -> Trial:
    v, u = lanes.uniforms(2)
    x = np.log(v / (1 - v)) / _RATE
    # 4 v (1 - v) is the square of sech(rate * x / 2).
    return Trial(x, u * (4 * _LOGISTIC_HEIGHT) * v * (1 - v) <= np.exp(-x * x / 2))


@method(
    "logistic_rejection",
    source="Devroye 1986, II.3",
    cost=f"{_LOGISTIC_TRIALS:.4f} trials",
    takes_lists=True,
    quick=True,
)
def logistic_rejection(dist: Normal) -> Sampler:
    """Rejection from the logistic density that fits best."""
    return rejection_sampler(
        dist.mean,
        dist.sd,
        _logistic_trial,
        rejection_cost(_LOGISTIC_TRIALS, 2),
        lambda z: {"envelope": _PEAK * _LOGISTIC_HEIGHT / np.cosh(_RATE * z / 2) ** 2},
    )


def _ratio_trial(lanes: Lanes) -> Trial:
    u, v = lanes.uniforms(2)
    x = _HALF_WIDTH * centred(v) / u
    return Trial(x, x * x <= -4 * np.log(u))


@method(
    "ratio_of_uniforms",
    source="Kinderman and Monahan 1977",
    cost=f"{_RATIO_TRIALS:.4f} trials",
    takes_lists=True,
    quick=True,
)
def ratio_of_uniforms(dist: Normal) -> Sampler:
    """The ratio v / u of a point of a rectangle that has u^2 <= exp(-(v / u)^2 / 2)."""
    return rejection_sampler(
        dist.mean,
        dist.sd,
        _ratio_trial,
        rejection_cost(_RATIO_TRIALS, 2),
        lambda z: {"envelope": _PEAK / np.maximum(1, (z / _HALF_WIDTH) ** 2)},
    )
