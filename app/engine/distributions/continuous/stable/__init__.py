"""The stable distributions."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Annotated, Any, ClassVar, TypeAlias

import numpy as np
from pydantic import Field

from app.engine.bases.standard_form import StandardForm
from app.engine.bases.truncated import TruncatedContinuous
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import SMALLEST_TRUSTED_TAIL, Moments
from app.engine.core.errors import InvalidRequestError
from app.engine.core.numbers import Number, PerVariate, largest, smallest
from app.engine.core.parameters import LocationScale
from app.engine.distributions.continuous.stable.functions import (
    Evaluate,
    Functions,
    far_log_density,
    stable_functions,
    upper_quantiles,
)
from app.engine.kernels.driver import Kernel
from app.engine.kernels.stable import STABLE, angles
from app.engine.methods.compiled import kernel_sampler

STABLE_SOURCE = "Chambers, Mallows and Stuck 1976"
_QUADRATURE_ERROR = 1e-10
# A density that underflows beyond this point is the first term of its expansion.
_FAR = 1e50
# The integrals round as x does, and near alpha = 1 the bulk lies at a large x.
_ROUNDING = 2.0**-50
# Below this the mass spans more magnitudes than an integral of the density can cover.
_LEAST_ALPHA_FOR_A_DENSITY = 0.02

# Below the least alpha, all but one variate in ten million would be 0 or past a double.
Index: TypeAlias = Annotated[PerVariate, Number(minimum=1e-10, maximum=2, form="either")]
Skew: TypeAlias = Annotated[PerVariate, Number(minimum=-1, maximum=1, form="either")]


class PowerTailed(StandardForm):
    """A distribution whose tails fall as |x|^-alpha, and whose functions are integrals."""

    quantile_is_fast = False
    evaluate: ClassVar[Evaluate]
    # Those at alpha = 2, where the tails are light.
    light_moments: ClassVar[Moments]

    def __init__(
        self, alpha: PerVariate, beta: PerVariate, loc: PerVariate, scale: PerVariate
    ) -> None:
        super().__init__(loc, scale, alpha, beta)
        self.alpha, self.beta = alpha, beta
        self.tabulate_from = "pdf" if smallest(alpha) >= _LEAST_ALPHA_FOR_A_DENSITY else "cdf"

    @cached_property
    def function_error(self) -> float:  # type: ignore[override]
        distance = float(largest(angles(self.alpha, self.beta).k))
        return min(1.0, _QUADRATURE_ERROR + _ROUNDING * distance)

    def restricted(self, low: float, high: float) -> TruncatedContinuous | None:
        if self.listed:
            return None
        first, last = self.support
        part = TruncatedContinuous(self, max(low, first), min(high, last))
        # The integrals' error is in proportion to the tail, so a far tail does not magnify it.
        tail = min(self.sf(np.array([low]))[0], self.cdf(np.array([high]))[0])
        magnified = 2 * self.function_error * np.exp(np.log(tail) - part.log_mass)
        part.function_error = min(part.function_error or 1.0, max(magnified, self.function_error))
        return part

    def standard_marks(self) -> tuple[float, ...]:
        return 0.0, angles(self.alpha, self.beta).drift

    def standard_moments(self) -> Moments:
        return self.light_moments if self.alpha == 2 else Moments(0.0 if self.alpha > 1 else None)

    def default_method(self) -> str:
        return "chambers_mallows_stuck"

    @np.errstate(all="ignore")
    def _functions(self, z: Doubles) -> Functions:
        arguments = np.broadcast_arrays(z, self.alpha, self.beta)
        found = type(self).evaluate(*map(np.ravel, arguments))
        return Functions(*(each.reshape(arguments[0].shape) for each in found))

    def standard_pdf(self, z: Doubles) -> Doubles:
        return self._functions(z).density

    @np.errstate(all="ignore")
    def standard_logpdf(self, z: Doubles) -> Doubles:
        density = self.standard_pdf(z)
        far = (density < SMALLEST_TRUSTED_TAIL) & ((np.abs(z) > _FAR) | (self.alpha == 2))
        if not far.any():
            return np.log(density)
        power = far_log_density(z, self.alpha, self.beta)
        return np.where(
            far, np.where(self.alpha == 2, self.light_logpdf(z), power), np.log(density)
        )

    @abstractmethod
    def light_logpdf(self, z: Doubles) -> Doubles:
        """The logarithm of the standard density at alpha = 2."""

    def standard_tail(self, z: Doubles, upper: bool) -> Doubles:
        found = self._functions(z)
        return found.above if upper else found.below

    @np.errstate(all="ignore")
    def standard_quantile(self, p: Doubles, upper: bool) -> Doubles:
        p, alpha, beta = np.broadcast_arrays(p, self.alpha, self.beta)
        # A lower tail is the upper tail of the mirror image.
        side, tail = np.where((p <= 0.5) == upper, 1.0, -1.0), np.minimum(p, 1 - p)
        skew, inner = side * beta, tail > 0
        z = np.where((alpha < 1) & (skew == -1), 0.0, np.inf)
        z[inner] = upper_quantiles(type(self).evaluate, tail[inner], alpha[inner], skew[inner])
        return np.asarray(side * z + 0.0)


class Stable(PowerTailed):
    evaluate = stable_functions
    light_moments = Moments(0.0, 2.0, 0.0, 0.0)

    def __init__(
        self, alpha: PerVariate, beta: PerVariate, loc: PerVariate, scale: PerVariate
    ) -> None:
        super().__init__(alpha, beta, loc, scale)
        # At alpha = 1, scaling the characteristic function's argument also shifts the distribution.
        self.loc = loc + (alpha == 1) * beta * (2 / math.pi) * np.log(scale) * scale
        if not np.isfinite(self.loc).all():
            raise InvalidRequestError(
                "At alpha = 1 this scale shifts the distribution past the range of a double. Lower "
                "it.",
                "scale",
            )

    def light_logpdf(self, z: Doubles) -> Doubles:
        return -z * z / 4 - math.log(4 * math.pi) / 2

    def standard_support(self) -> tuple[Any, Any]:
        low, high = ((self.alpha < 1) & (self.beta == side) for side in (1, -1))
        return np.where(low, 0.0, -np.inf), np.where(high, 0.0, np.inf)


class StableParams(LocationScale):
    alpha: Index = Field(description="The index: tails fall as |x|^-alpha, and 2 gives a normal.")
    beta: Skew = Field(0.0, description="The skew, from -1 (to the left) to 1 (to the right).")


class LevyStableParams(StableParams):
    beta: Skew = Field(description="The skew, from -1 (to the left) to 1 (to the right).")


@distribution("stable", example={"alpha": 1.5, "beta": 0.5}, aliases=["alpha_stable"], quick=True)
def stable(params: StableParams) -> Stable:
    """The limit of sums of heavy-tailed values, in the parametrisation S1."""
    return Stable(params.alpha, params.beta, params.loc, params.scale)


@distribution("levy_stable", example={"alpha": 1.8, "beta": -0.5}, quick=True)
def levy_stable(params: LevyStableParams) -> Stable:
    """The stable distribution in the parametrisation S1, with SciPy's parameters."""
    return stable(params)


def power_tailed_sampler(kernel: Kernel, dist: PowerTailed, uniforms: int) -> Sampler:
    return kernel_sampler(
        kernel,
        *(dist.loc, dist.scale, dist.alpha, dist.beta, *angles(dist.alpha, dist.beta)[1:]),
        nanoseconds=5.0 * uniforms,
        expected=Expected(uniforms=uniforms),
    )


@method(
    "chambers_mallows_stuck", source=STABLE_SOURCE, cost="2 uniforms", takes_lists=True, quick=True
)
def chambers_mallows_stuck(dist: Stable) -> Sampler:
    """A function of a uniform angle and an exponential."""
    return power_tailed_sampler(STABLE, dist, uniforms=2)
