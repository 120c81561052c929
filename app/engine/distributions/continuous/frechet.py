"""The Fréchet distribution."""

from typing import Any

import numpy as np
from scipy import stats

from app.engine.catalogue.fits import Start, fit
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles
from app.engine.core.parameters import ShapeParams
from app.engine.distributions.continuous.weibull import WeibullFit
from app.engine.distributions.scipy_adapter.adapter import ScipyFamily, named
from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.numerics.log_masses import log_one_less_exp


@distribution("frechet", example={"shape": 3}, aliases=["fréchet"], quick=True)
def frechet(params: ShapeParams) -> ScipyFamily:
    """The largest of many heavy-tailed values, with cdf exp(-(x / scale)^-shape)."""
    return named(stats.invweibull, (params.shape,), params.loc, params.scale)


declare_family(
    stats.invweibull, "The Fréchet: the largest of many heavy-tailed values, with cdf exp(-x^-c)."
)


spell("frechet", order="shape scale", aliases={"shape": "alpha c", "scale": "sigma theta"})


@fit("frechet", "invweibull")
class FrechetFit(WeibullFit):
    """The Weibull's formulas, at 1 / x."""

    default_from = None

    def starts(self, x: Doubles) -> list[Start]:
        return [(shape, 1 / scale) for shape, scale in super().starts(1 / x[::-1])]

    def logpdf(self, x: Doubles, shape: Any, scale: Any) -> Any:
        return super().logpdf(1 / x, shape, 1 / scale) - 2 * np.log(x)

    def logcdf(self, x: Doubles, shape: Any, scale: Any) -> Any:
        return super().logsf(1 / x, shape, 1 / scale)

    def logsf(self, x: Doubles, shape: Any, scale: Any) -> Any:
        return log_one_less_exp(self.logcdf(x, shape, scale))
