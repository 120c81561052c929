"""The Fréchet distribution."""

from scipy import stats

from app.engine.catalogue.fits import ReciprocalFamily, fit
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.parameters import ShapeParams
from app.engine.distributions.continuous.weibull import WeibullFit
from app.engine.distributions.scipy_adapter.adapter import ScipyFamily, named
from app.engine.distributions.scipy_adapter.declaration import declare_family


@distribution("frechet", example={"shape": 3}, aliases=["fréchet"], quick=True)
def frechet(params: ShapeParams) -> ScipyFamily:
    """The largest of many heavy-tailed values, with cdf exp(-(x / scale)^-shape)."""
    return named(stats.invweibull, (params.shape,), params.loc, params.scale)


declare_family(
    stats.invweibull, "The Fréchet: the largest of many heavy-tailed values, with cdf exp(-x^-c)."
)


spell("frechet", order="shape scale", aliases={"shape": "alpha c", "scale": "sigma theta"})


@fit("frechet", "invweibull")
class FrechetFit(ReciprocalFamily):
    of = WeibullFit()
