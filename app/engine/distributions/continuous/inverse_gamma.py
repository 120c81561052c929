"""The inverse gamma distribution."""

from scipy import stats

from app.engine.catalogue.fits import ReciprocalFamily, fit
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.parameters import ShapeParams
from app.engine.distributions.continuous.gamma.fitting import GammaFit
from app.engine.distributions.scipy_adapter.adapter import ScipyFamily, named
from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.methods.standard_variates import log_gamma_ratio, times_exp


@distribution("inverse_gamma", example={"shape": 4, "scale": 2}, quick=True)
def inverse_gamma(params: ShapeParams) -> ScipyFamily:
    """`scale` over a gamma variate."""
    return named(stats.invgamma, (params.shape,), params.loc, params.scale)


declare_family(
    stats.invgamma,
    "The reciprocal of a gamma of shape `a`.",
    transformation=lambda lanes, a: times_exp(1 / a, -log_gamma_ratio(lanes, a)),
)


spell(
    "inverse_gamma",
    order="shape scale",
    aliases={"shape": "a alpha concentration", "scale": "beta theta"},
)
spell(
    "invgamma",
    orders={"a loc": "as in SciPy", "a scale": "as in Julia and Stan"},
    aliases={"a": "shape alpha", "scale": "beta theta"},
)


@fit("inverse_gamma", "invgamma")
class InverseGammaFit(ReciprocalFamily):
    of = GammaFit()
