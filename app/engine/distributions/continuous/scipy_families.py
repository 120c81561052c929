"""The continuous families of `scipy.stats` that have no file of their own."""

from typing import Any

import numpy as np
from scipy import special, stats

from app.engine.catalogue.spellings import spell
from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.formulas.fused import Fused, fused, sinh
from app.engine.generators.lanes import Lanes
from app.engine.methods.standard_variates import (
    exp,
    log_gamma,
    log_gamma_ratio,
    log_odds_of_beta,
    times_exp,
    with_random_sign,
)
from app.engine.numerics.log_masses import log_one_less_exp


def _pearson_iii(lanes: Lanes, skew: Any) -> Any:
    # Below 1e-100 the skew is lost to rounding, and at 0 the shape would be infinite.
    half = np.copysign(np.maximum(np.abs(skew), 1e-100), skew) / 2
    return _expm1_over(log_gamma_ratio(lanes, 1 / half / half), half)


def _studentized_range(lanes: Lanes, k: Any, df: Any) -> Any:
    """The greatest of k normals, then the least of the others below it: both by inversion."""
    u, v = lanes.uniforms(2)
    log_top = np.log(u) / k
    share = np.log(v) / (k - 1)
    top = special.ndtri_exp(log_top)
    spread = top - special.ndtri_exp(log_top + log_one_less_exp(share))
    # Where the two are too close to subtract, their gap is the mass between over the density.
    first = np.exp(log_top + share + top * top / 2) * np.sqrt(2 * np.pi)
    spread = np.where(first < 1e-6, first * (1 - top * first / 2), spread)
    return np.exp(np.log(spread) - log_gamma_ratio(lanes, df / 2) / 2)


@fused
def _double_pareto_lognormal(z: Any, v: Any, w: Any, u: Any, s: Any, a: Any, b: Any) -> Any:
    return np.exp(u + s * z - np.log(v) / a + np.log(w) / b)


_expm1_over = fused(lambda logs, divisor: np.expm1(logs) / divisor)
_plus_exponential = fused(lambda z, u, k: z - k * np.log(u))
_folded_cauchy = fused(lambda u, c: np.abs(c + np.tan(np.pi * (u - 0.5))))
_abscissa_in_disc = fused(lambda u, v: np.sqrt(u) * np.cos(np.pi * v))
_tanh_of_half = Fused(lambda x: np.expm1(x) / (np.expm1(x) + 2), lambda x: np.tanh(x / 2))
_sinh_of_half = fused(lambda x: sinh(x * 0.5))


declare_family(
    stats.betaprime,
    aliases=["inverted_beta"],
    transformation=lambda lanes, a, b: exp(log_odds_of_beta(lanes, a, b)),
)
declare_family(
    stats.dgamma,
    transformation=lambda lanes, a: with_random_sign(
        lanes, times_exp(a, log_gamma_ratio(lanes, a))
    ),
)
declare_family(
    stats.dpareto_lognorm,
    transformation=lambda lanes, *shapes: _double_pareto_lognormal(
        lanes.normal(), lanes.uniform(), lanes.uniform(), *shapes
    ),
)
declare_family(
    stats.exponnorm,
    transformation=lambda lanes, k: _plus_exponential(lanes.normal(), lanes.uniform(), k),
)
declare_family(stats.fatiguelife, aliases=["birnbaum_saunders"])
declare_family(
    stats.foldcauchy,
    transformation=lambda lanes, c: _folded_cauchy(lanes.uniform(), c),
)
declare_family(
    stats.genhyperbolic,
    condition=(
        "|b| < a, or |b| = a with p < 0",
        lambda p, a, b: (abs(b) < a) | ((abs(b) == a) & (p < 0)),
    ),
)
declare_family(
    stats.jf_skew_t,
    transformation=lambda lanes, a, b: (
        np.sqrt(a + b) * _sinh_of_half(log_odds_of_beta(lanes, a, b))
    ),
)
declare_family(stats.loggamma, transformation=log_gamma)
declare_family(stats.pearson3, transformation=_pearson_iii)
declare_family(
    stats.rdist,
    transformation=lambda lanes, c: _tanh_of_half(log_odds_of_beta(lanes, c / 2, c / 2)),
)
declare_family(
    stats.semicircular,
    transformation=lambda lanes: _abscissa_in_disc(lanes.uniform(), lanes.uniform()),
)
declare_family(stats.studentized_range, transformation=_studentized_range, unbounded=["df"])
declare_family(stats.trapezoid, condition=("c <= d", lambda c, d: c <= d))
declare_family(stats.truncpareto, condition=("b != 0", lambda b, c: b != 0), open_ends=["c"])
declare_family(stats.truncweibull_min, condition=("a < b", lambda c, a, b: a < b), open_ends=["b"])
declare_family(stats.truncexpon, open_ends=["b"])

_AS_THEY_ARE = """
    alpha anglit arcsine argus bradford burr burr12 cosine crystalball dweibull exponpow exponweib
    gausshyper genexpon genhalflogistic geninvgauss genlogistic gibrat halfcauchy halflogistic
    hypsecant irwinhall johnsonsb johnsonsu kappa3 kappa4 ksone kstwo landau laplace_asymmetric levy
    levy_l loglaplace mielke moyal powerlaw powerlognorm powernorm rel_breitwigner skewcauchy
    tukeylambda wrapcauchy
"""
for _name in _AS_THEY_ARE.split():
    declare_family(getattr(stats, _name))


spell(
    "halfcauchy",
    orders={"scale": "as in PyTorch", "loc": "as in SciPy"},
    aliases={"scale": "beta sigma"},
)
spell("levy", order="loc scale", aliases={"loc": "mu", "scale": "sigma c"})
