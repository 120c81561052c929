"""The Fréchet distribution."""

from scipy import stats

from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.parameters import ShapeParams
from app.engine.distributions.scipy_adapter.adapter import ScipyFamily, named
from app.engine.distributions.scipy_adapter.declaration import declare_family


@distribution("frechet", example={"shape": 3}, aliases=["fréchet"], quick=True)
def frechet(params: ShapeParams) -> ScipyFamily:
    """The distribution with cdf exp(-(x / scale)^-shape)."""
    return named(stats.invweibull, (params.shape,), params.loc, params.scale)


declare_family(stats.invweibull)


spell("frechet", order="shape scale", aliases={"shape": "alpha c", "scale": "sigma theta"})
