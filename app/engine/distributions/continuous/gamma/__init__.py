"""The gamma distribution. Its classical methods are in the other files of this folder."""

import math
from typing import Any

import numpy as np
from pydantic import Field
from scipy import stats

from app.engine.bases.sharply_peaked import HUGE_SHAPE, SharplyPeaked
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import list_length
from app.engine.core.fields import also
from app.engine.core.numbers import NonNegative, PerVariate, largest
from app.engine.core.parameters import RateOrScale
from app.engine.kernels.gamma import GAMMA, shape_rows
from app.engine.methods.compiled import cannot_overflow, kernel_sampler
from app.engine.methods.numpy_compatible import numpy_method, shifted_numpy_sampler
from app.engine.numerics.log_masses import log_gamma_density

MARSAGLIA_TSANG = "Marsaglia and Tsang 2000"
_SMALLEST_DOUBLE = 5e-324
# SciPy's cdf fails at subnormal shapes, and this one has the same cdf to rounding.
LEAST_SHAPE = 1e-300


class Gamma(SharplyPeaked):
    def __init__(self, shape: PerVariate, scale: PerVariate = 1.0, loc: PerVariate = 0.0) -> None:
        self.listed = list_length(shape, scale, loc)
        # `shape` is taken: on a distribution it is the shape of one variate.
        self.a, self.scale, self.loc = above_zero(shape), scale, loc
        self.given_shape = shape

    def freeze(self) -> Any:
        return stats.gamma(np.maximum(self.a, LEAST_SHAPE), self.loc, self.scale)

    def collapse(self) -> tuple[Any, Any]:
        return self.given_shape == 0, self.loc

    def is_sharp(self) -> bool:
        return bool(self.a > HUGE_SHAPE)

    def sharp_logpdf(self, z: Doubles) -> Doubles:
        return log_gamma_density(z, self.a)

    def default_method(self) -> str:
        return "marsaglia_tsang"


class GammaParams(RateOrScale):
    shape: NonNegative = Field(
        description="A larger one gives less skew, and 1 is the exponential. The mean is "
        "shape * scale.",
        validation_alias=also("shape", "a", "alpha"),
    )


@distribution("gamma", example={"shape": 2.5, "scale": 2}, quick=True)
def gamma(params: GammaParams) -> Gamma:
    """A skewed positive amount, with density proportional to x^(shape - 1) exp(-x / scale)."""
    return Gamma(params.shape, params.chosen_scale(), params.loc)


def above_zero(shape: Any) -> Any:
    """Samplers divide by a shape. At the least double they draw only 0, which is the limit."""
    if isinstance(shape, np.ndarray):
        return np.maximum(shape, _SMALLEST_DOUBLE)
    return max(shape, _SMALLEST_DOUBLE)


def half_of(df: Any) -> Any:
    """The gamma shape for `df` degrees of freedom, which must not round to 0."""
    return above_zero(df / 2)


def marsaglia_tsang_trials(shape: PerVariate) -> float | None:
    if isinstance(shape, np.ndarray):
        return None
    d: float = shape_rows(shape)[1]
    if d > 1e4:
        return 1 + 1 / (36 * d)
    return math.sqrt(2 * math.pi) * math.exp((d - 1 / 6) * math.log(d) - d - math.lgamma(d + 1 / 3))


def two_parts(trials: float | None, other_trials: float | None) -> Expected:
    """The cost of a variate that is made from two accepted trials."""
    if trials is None or other_trials is None:
        return Expected()
    return Expected(trials=trials + other_trials, acceptance_rate=2 / (trials + other_trials))


def gamma_sampler(dist: Any, shape: PerVariate, scale: PerVariate) -> Sampler:
    return kernel_sampler(
        GAMMA,
        *(dist.loc, scale, *shape_rows(shape)),
        nanoseconds=4.0,
        expected=Expected(trials=marsaglia_tsang_trials(shape)),
        finite=cannot_overflow(dist.loc, scale, 2 * largest(shape) + 300),
    )


@method(
    "marsaglia_tsang",
    source=MARSAGLIA_TSANG,
    cost="under 1.051 trials",
    takes_lists=True,
    quick=True,
)
def marsaglia_tsang(dist: Gamma) -> Sampler:
    """Rejection from the cube of a normal; below shape 1, times a power of a uniform."""
    return gamma_sampler(dist, dist.a, dist.scale)


@numpy_method()
def numpy_gamma(dist: Gamma) -> Sampler:
    """NumPy's own `Generator.gamma`."""
    return shifted_numpy_sampler("gamma", dist.loc, dist.a, dist.scale)
