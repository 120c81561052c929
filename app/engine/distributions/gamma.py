"""The gamma and chi-squared laws."""

import math
from typing import Any

import numpy as np
from pydantic import Field
from scipy import stats

from app.engine.arrays import LARGEST_DOUBLE, Doubles
from app.engine.catalogue import distribution, method
from app.engine.errors import InvalidRequestError
from app.engine.fields import also
from app.engine.functions.integrated_law import HUGE_SHAPE, SharplyPeaked
from app.engine.functions.log_masses import log_gamma_density
from app.engine.kernels.gamma import GAMMA, shape_rows
from app.engine.law import list_length
from app.engine.methods.compiled import cannot_overflow, kernel_sampler
from app.engine.numbers import PerVariate, Positive, largest
from app.engine.parameters import LocationScale, RateOrScale
from app.engine.sampler import Expected, Sampler

MARSAGLIA_TSANG = "Marsaglia and Tsang 2000"
_SMALLEST_DOUBLE = 5e-324
# SciPy's cdf fails at subnormal shapes, and this one has the same cdf to rounding.
_LEAST_SHAPE = 1e-300


class Gamma(SharplyPeaked):
    def __init__(self, shape: PerVariate, scale: PerVariate = 1.0, loc: PerVariate = 0.0) -> None:
        self.listed = list_length(shape, scale, loc)
        # `shape` is taken: on a law it is the shape of one variate.
        self.a, self.scale, self.loc = shape, scale, loc

    def freeze(self) -> Any:
        return stats.gamma(np.maximum(self.a, _LEAST_SHAPE), self.loc, self.scale)

    def is_sharp(self) -> bool:
        return bool(self.a > HUGE_SHAPE)

    def sharp_logpdf(self, z: Doubles) -> Doubles:
        return log_gamma_density(z, self.a)

    def default_method(self) -> str:
        return "marsaglia_tsang"


class GammaParams(RateOrScale):
    shape: Positive = Field(description="The shape.", validation_alias=also("shape", "a", "alpha"))


@distribution("gamma", example={"shape": 2.5, "scale": 2}, quick=True)
def gamma(params: GammaParams) -> Gamma:
    """Density proportional to x^(shape - 1) exp(-x / scale)."""
    return Gamma(params.shape, params.chosen_scale(), params.loc)


def half_of(df: Any) -> Any:
    """The gamma shape for `df` degrees of freedom, which must not round to 0."""
    if isinstance(df, np.ndarray):
        return np.maximum(df / 2, _SMALLEST_DOUBLE)
    return max(df / 2, _SMALLEST_DOUBLE)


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


def _gamma_sampler(law: "Gamma | ChiSquared", shape: PerVariate, scale: PerVariate) -> Sampler:
    return kernel_sampler(
        GAMMA,
        *(law.loc, scale, *shape_rows(shape)),
        nanoseconds=4.0,
        expected=Expected(trials=marsaglia_tsang_trials(shape)),
        finite=cannot_overflow(law.loc, scale, 2 * largest(shape) + 300),
    )


@method(
    "marsaglia_tsang",
    source=MARSAGLIA_TSANG,
    cost="under 1.051 trials",
    takes_lists=True,
    quick=True,
)
def marsaglia_tsang(law: Gamma) -> Sampler:
    """Rejection from the cube of a normal; below shape 1, times a power of a uniform."""
    return _gamma_sampler(law, law.a, law.scale)


class ChiSquared(SharplyPeaked):
    def __init__(self, df: PerVariate, scale: PerVariate = 1.0, loc: PerVariate = 0.0) -> None:
        self.listed = list_length(df, scale, loc)
        self.df, self.scale, self.loc = df, scale, loc

    def freeze(self) -> Any:
        return stats.chi2(np.maximum(self.df, _LEAST_SHAPE), self.loc, self.scale)

    def is_sharp(self) -> bool:
        return bool(self.df / 2 > HUGE_SHAPE)

    def sharp_logpdf(self, z: Doubles) -> Doubles:
        return log_gamma_density(z / 2, self.df / 2) - math.log(2)

    def default_method(self) -> str:
        return "gamma"


class DegreesOfFreedom(LocationScale):
    df: Positive = Field(description="The degrees of freedom; any positive number.")


@distribution("chi2", example={"df": 3}, quick=True)
@distribution("chi_squared", example={"df": 5}, aliases=["chi_square"], quick=True)
def chi_squared(params: DegreesOfFreedom) -> ChiSquared:
    """The sum of the squares of `df` standard normals."""
    if largest(params.scale) > LARGEST_DOUBLE / 2:
        raise InvalidRequestError("'scale' must be below half the largest double.", "scale")
    return ChiSquared(params.df, params.scale, params.loc)


@method("gamma", source=MARSAGLIA_TSANG, cost="under 1.051 trials", takes_lists=True, quick=True)
def twice_a_gamma(law: ChiSquared) -> Sampler:
    """Twice a gamma variate of shape df / 2."""
    return _gamma_sampler(law, half_of(law.df), 2 * law.scale)
