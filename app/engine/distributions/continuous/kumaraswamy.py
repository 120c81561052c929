"""Kumaraswamy's (1980) distribution: much like a beta, with a cdf in closed form."""

import numpy as np
from pydantic import Field
from scipy import special

from app.engine.bases.quantile_moments import quantile_moments
from app.engine.bases.standard_form import StandardForm
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Moments
from app.engine.core.numbers import PerVariate, Positive
from app.engine.core.parameters import LocationScale
from app.engine.kernels.kumaraswamy import KUMARASWAMY
from app.engine.methods.compiled import kernel_sampler
from app.engine.numerics.log_masses import log_one_less_exp


class Kumaraswamy(StandardForm):
    def __init__(self, a: PerVariate, b: PerVariate, loc: PerVariate, scale: PerVariate) -> None:
        super().__init__(loc, scale, a, b)
        self.a, self.b = a, b

    def default_method(self) -> str:
        return "transformation"

    def standard_support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def standard_marks(self) -> tuple[float, ...]:
        return (float(self.standard_quantile(np.array([0.5]), upper=False)[0]),)

    def _log_rest(self, z: Doubles) -> Doubles:
        """log(1 - z^a)."""
        return np.asarray(log_one_less_exp(self.a * np.log(np.clip(z, 0, 1))))

    def standard_logpdf(self, z: Doubles) -> Doubles:
        right = np.where(self.b == 1, 0.0, (self.b - 1) * self._log_rest(z))
        logs = np.log(self.a) + np.log(self.b) + special.xlogy(self.a - 1, z) + right
        return np.where((z < 0) | (z > 1), -np.inf, logs)

    def standard_pdf(self, z: Doubles) -> Doubles:
        return np.exp(self.standard_logpdf(z))

    def standard_tail(self, z: Doubles, upper: bool) -> Doubles:
        log_above = self.b * self._log_rest(z)
        return np.asarray(np.exp(log_above) if upper else 0.0 - np.expm1(log_above))

    def standard_quantile(self, p: Doubles, upper: bool) -> Doubles:
        log_above = np.log(p) if upper else np.log1p(-p)
        return np.asarray(np.exp(log_one_less_exp(log_above / self.b) / self.a))

    def moments(self) -> Moments:
        """Their closed forms cancel at large parameters."""
        return quantile_moments(self)


class KumaraswamyParams(LocationScale):
    a: Positive = Field(description="The shape at 0, where the density goes as x^(a - 1).")
    b: Positive = Field(description="The shape at 1, where it goes as (1 - x)^(b - 1).")


@distribution("kumaraswamy", example={"a": 2, "b": 5}, quick=True)
def kumaraswamy(params: KumaraswamyParams) -> Kumaraswamy:
    """The distribution on (0, 1) with cdf 1 - (1 - x^a)^b."""
    return Kumaraswamy(params.a, params.b, params.loc, params.scale)


spell(
    "kumaraswamy",
    order="a b",
    aliases={"a": "alpha shape1 concentration1", "b": "beta shape2 concentration0"},
)


@method("transformation", source="Jones 2009", cost="1 exponential", takes_lists=True, quick=True)
def transformation(dist: Kumaraswamy) -> Sampler:
    """(1 - exp(-E / b))^(1 / a), for an exponential E."""
    return kernel_sampler(
        KUMARASWAMY, dist.loc, dist.scale, dist.a, dist.b, nanoseconds=12.0, expected=Expected()
    )
