"""The Nakagami distribution."""

from scipy import stats

from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.methods.standard_variates import exp, log_gamma_ratio

declare_family(
    stats.nakagami,
    "The strength of a fading signal: the square root of a gamma with shape `nu` and mean 1.",
    transformation=lambda lanes, nu: exp(log_gamma_ratio(lanes, nu) / 2),
)
