"""The beta law."""

from typing import Any

from pydantic import Field
from scipy import stats

from app.engine.arrays import Doubles
from app.engine.catalogue import distribution, method
from app.engine.distributions.gamma import MARSAGLIA_TSANG, marsaglia_tsang_trials, two_parts
from app.engine.fields import also
from app.engine.functions.integrated_law import HUGE_SHAPE, SharplyPeaked
from app.engine.functions.log_masses import log_beta_density
from app.engine.kernels.gamma import BETA, shape_rows
from app.engine.law import list_length
from app.engine.methods.compiled import cannot_overflow, kernel_sampler
from app.engine.numbers import PerVariate, Positive
from app.engine.parameters import LocationScale
from app.engine.sampler import Sampler


class Beta(SharplyPeaked):
    def __init__(
        self, a: PerVariate, b: PerVariate, loc: PerVariate = 0.0, scale: PerVariate = 1.0
    ) -> None:
        self.listed = list_length(a, b, loc, scale)
        self.a, self.b, self.loc, self.scale = a, b, loc, scale

    def freeze(self) -> Any:
        return stats.beta(self.a, self.b, self.loc, self.scale)

    def is_sharp(self) -> bool:
        return bool(self.a > HUGE_SHAPE and self.b > HUGE_SHAPE)

    def sharp_logpdf(self, z: Doubles) -> Doubles:
        return log_beta_density(z, self.a, self.b)

    def default_method(self) -> str:
        return "gamma_ratio"


class BetaParams(LocationScale):
    a: Positive = Field(description="The shape at 0.", validation_alias=also("a", "alpha"))
    b: Positive = Field(description="The shape at 1.", validation_alias=also("b", "beta"))


@distribution("beta", example={"a": 2, "b": 5}, quick=True)
def beta(params: BetaParams) -> Beta:
    """Density proportional to x^(a - 1) (1 - x)^(b - 1) on [0, 1]."""
    return Beta(params.a, params.b, params.loc, params.scale)


@method(
    "gamma_ratio",
    source=f"Devroye 1986, IX.4; {MARSAGLIA_TSANG}",
    cost="2 gamma variates",
    takes_lists=True,
    quick=True,
)
def gamma_ratio(law: Beta) -> Sampler:
    """G(a) / (G(a) + G(b)), through logarithms where a shape is below 1."""
    return kernel_sampler(
        BETA,
        *(law.loc, law.scale, *shape_rows(law.a), *shape_rows(law.b)),
        nanoseconds=8.0,
        expected=two_parts(marsaglia_tsang_trials(law.a), marsaglia_tsang_trials(law.b)),
        finite=cannot_overflow(law.loc, law.scale, 1.0),
    )
