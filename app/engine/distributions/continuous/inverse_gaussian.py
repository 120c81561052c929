"""The inverse Gaussian distribution, and those that are made from it."""

import math
from typing import Any, ClassVar

import numpy as np
from pydantic import Field
from scipy import special, stats

from app.engine.catalogue.fits import POSITIVE, Family, Start, fit, mean_and_sd
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields, also
from app.engine.core.numbers import Positive, largest, smallest
from app.engine.distributions.scipy_adapter.adapter import ScipyFamily, named
from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.formulas.fused import Fused
from app.engine.generators.lanes import Lanes
from app.engine.methods.standard_variates import times_exp
from app.engine.numerics.log_masses import LOG_ROOT_TWO_PI, log_one_less_exp


class InverseGaussianParams(Fields):
    mean: Positive = Field(description="The mean.", validation_alias=also("mean", "mu"))
    shape: Positive = Field(
        1.0,
        description="The shape; the variance is mean^3 / shape.",
        validation_alias=also("shape", "lambda"),
    )


@distribution("inverse_gaussian", example={"mean": 2, "shape": 3}, quick=True)
def inverse_gaussian(params: InverseGaussianParams) -> ScipyFamily:
    """The time that a Brownian motion with drift takes to reach a level."""
    list_length(params.mean, params.shape)
    mu = params.mean / params.shape
    if smallest(mu) < 1e-300 or largest(mu) > 1e300:
        raise InvalidRequestError("'mean' / 'shape' must be from 1e-300 to 1e300.", "shape")
    return named(stats.invgauss, (mu,), 0.0, params.shape)


def _root(z: Any, u: Any, mu: Any, root_mu: Any) -> Any:
    """By Michael, Schucany and Haas (1976). The two roots are mu over, and times, one factor."""
    half = np.abs(z) * root_mu * 0.5
    factor = (half + np.sqrt(half**2 + 1)) ** 2
    return np.where(u * (1 + factor) <= factor, mu / factor, mu * factor)


def _root_by_logs(z: Any, u: Any, mu: Any, root_mu: Any) -> Any:
    r = 2 * np.arcsinh(np.abs(z) * root_mu / 2)
    return times_exp(mu, np.where(u <= special.expit(r), -r, r))


_fused_root = Fused(_root, _root_by_logs)


def _inverse_gaussian(lanes: Lanes, mu: Any) -> Any:
    return _fused_root(lanes.normal(), lanes.uniform(), mu, np.sqrt(mu))


def _normal_inverse_gaussian(lanes: Lanes, a: Any, b: Any) -> Any:
    variance = _inverse_gaussian(lanes, 1 / (np.sqrt(a - b) * np.sqrt(a + b)))
    return np.sqrt(variance) * (b * np.sqrt(variance) + lanes.normal())


declare_family(
    stats.invgauss,
    "The inverse Gaussian, a first-passage time, with mean `mu` and shape 1.",
    transformation=_inverse_gaussian,
)
declare_family(
    stats.wald,
    "The inverse Gaussian, a first-passage time, with mean 1 and shape 1.",
    transformation=lambda lanes: _inverse_gaussian(lanes, 1.0),
)
declare_family(
    stats.recipinvgauss,
    "The reciprocal of an inverse Gaussian with mean `mu` and shape 1.",
    transformation=lambda lanes, mu: 1 / _inverse_gaussian(lanes, mu),
)
declare_family(
    stats.norminvgauss,
    "Skewed financial returns: a normal with a random variance V, which is inverse Gaussian, "
    "and mean b V.",
    condition=("|b| < a", lambda a, b: abs(b) < a),
    transformation=_normal_inverse_gaussian,
)


spell("inverse_gaussian", aliases={"shape": "lam lambda_"})
spell("invgauss", "wald", relatives=("inverse_gaussian",))


@fit("inverse_gaussian")
class InverseGaussianFit(Family):
    parameters: ClassVar = {"mean": POSITIVE, "shape": POSITIVE}
    support, default_from = (0, math.inf), None

    def starts(self, x: Doubles) -> list[Start]:
        mean = mean_and_sd(x)[0]
        return [(mean, mean / max(float(np.mean(mean / x - 1)), 1e-30))]

    def logpdf(self, x: Doubles, mean: Any, shape: Any) -> Any:
        ratio = shape / x
        return (np.log(ratio) - ratio * (x / mean - 1) ** 2) / 2 - np.log(x) - LOG_ROOT_TWO_PI

    def logcdf(self, x: Doubles, mean: Any, shape: Any) -> Any:
        score, mirrored = self._terms(x, mean, shape)
        return np.minimum(np.logaddexp(special.log_ndtr(score), mirrored), 0)

    def logsf(self, x: Doubles, mean: Any, shape: Any) -> Any:
        score, mirrored = self._terms(x, mean, shape)
        tail = special.log_ndtr(-score)
        return tail + log_one_less_exp(np.minimum(mirrored - tail, 0))

    def _terms(self, x: Doubles, mean: Any, shape: Any) -> tuple[Doubles, Doubles]:
        root = np.sqrt(shape / x)
        return root * (x / mean - 1), 2 * shape / mean + special.log_ndtr(-root * (x / mean + 1))
