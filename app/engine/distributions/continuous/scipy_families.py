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
    gamma_ratio,
    log_gamma,
    log_gamma_ratio,
    log_odds_of_beta,
    times_exp,
    with_random_sign,
)
from app.engine.numerics.log_masses import log_one_less_exp


def _gammas(lanes: Lanes, shape: Any) -> Any:
    factors, logs = gamma_ratio(lanes, shape)
    return times_exp(shape * factors, logs)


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
    "The odds B / (1 - B), where B is beta(a, b).",
    aliases=["inverted_beta"],
    transformation=lambda lanes, a, b: exp(log_odds_of_beta(lanes, a, b)),
)
declare_family(
    stats.dgamma,
    "A gamma of shape `a` with a random sign.",
    transformation=lambda lanes, a: with_random_sign(lanes, _gammas(lanes, a)),
)
declare_family(
    stats.dpareto_lognorm,
    "A lognormal (meanlog `u`, sdlog `s`) with power tails, of index `a` at the top and `b` "
    "near 0.",
    transformation=lambda lanes, *shapes: _double_pareto_lognormal(
        lanes.normal(), lanes.uniform(), lanes.uniform(), *shapes
    ),
)
declare_family(
    stats.exponnorm,
    "A standard normal plus an exponential with mean `K`.",
    transformation=lambda lanes, k: _plus_exponential(lanes.normal(), lanes.uniform(), k),
)
declare_family(
    stats.fatiguelife,
    "The time until a crack causes failure: (sqrt(x) - 1 / sqrt(x)) / c is standard normal.",
    aliases=["birnbaum_saunders"],
)
declare_family(
    stats.foldcauchy,
    "The absolute value of a Cauchy that is centred on `c`.",
    transformation=lambda lanes, c: _folded_cauchy(lanes.uniform(), c),
)
declare_family(
    stats.genhyperbolic,
    "Skewed financial returns: a normal with a random variance V, which is a scaled "
    "`geninvgauss`, and mean b V.",
    condition=(
        "|b| < a, or |b| = a with p < 0",
        lambda p, a, b: (abs(b) < a) | ((abs(b) == a) & (p < 0)),
    ),
)
declare_family(
    stats.jf_skew_t,
    "A Student's t that leans right if `a` is above `b`, and has 2a degrees of freedom if they "
    "are equal.",
    transformation=lambda lanes, a, b: (
        np.sqrt(a + b) * _sinh_of_half(log_odds_of_beta(lanes, a, b))
    ),
)
declare_family(stats.loggamma, "The logarithm of a gamma of shape `c`.", transformation=log_gamma)
declare_family(
    stats.pearson3,
    "A gamma that is moved and scaled to have mean `loc`, sd `scale` and skewness `skew`.",
    transformation=_pearson_iii,
)
declare_family(
    stats.rdist,
    "The correlation of c + 2 pairs of independent normals, with density proportional to (1 - "
    "x^2)^(c / 2 - 1).",
    transformation=lambda lanes, c: _tanh_of_half(log_odds_of_beta(lanes, c / 2, c / 2)),
)
declare_family(
    stats.semicircular,
    "A density in the shape of a half circle, from -1 to 1.",
    transformation=lambda lanes: _abscissa_in_disc(lanes.uniform(), lanes.uniform()),
)
declare_family(
    stats.studentized_range,
    "The range of `k` normals over an estimate of their sd with `df` degrees of freedom, as in "
    "Tukey's test.",
    transformation=_studentized_range,
    unbounded=["df"],
)
declare_family(
    stats.trapezoid,
    "A density on [0, 1] that rises in a line to `c`, is flat to `d`, and falls in a line.",
    condition=("c <= d", lambda c, d: c <= d),
)
declare_family(
    stats.truncpareto,
    "A Pareto of shape `b` that starts at 1, given that it is below `c`.",
    condition=("b != 0", lambda b, c: b != 0),
    open_ends=["c"],
)
declare_family(
    stats.truncweibull_min,
    "A Weibull of shape `c`, given that it lies from `a` to `b`.",
    condition=("a < b", lambda c, a, b: a < b),
    open_ends=["b"],
)
declare_family(
    stats.truncexpon, "An exponential with mean 1, given that it is below `b`.", open_ends=["b"]
)

# These need nothing but a description.
declare_family(
    stats.alpha, "The reciprocal of a normal with mean `a` and sd 1, given that it is positive."
)
declare_family(stats.anglit, "An angle with density cos(2x), from -pi/4 to pi/4.")
declare_family(stats.arcsine, "A U shape on [0, 1]: the beta with both shapes 1/2.")
declare_family(
    stats.argus,
    "Background in particle physics, with density proportional to x sqrt(1 - x^2) exp(chi^2 x^2 "
    "/ 2) on [0, 1].",
)
declare_family(stats.bradford, "A density on [0, 1] that falls as 1 / (1 + c x).")
declare_family(stats.burr, "Burr's type III (Dagum) for incomes, with cdf (1 + x^-c)^-d.")
declare_family(
    stats.burr12, "Burr's type XII for incomes and losses, which passes x with chance (1 + x^c)^-d."
)
declare_family(stats.cosine, "A bell from -pi to pi, with density proportional to 1 + cos(x).")
declare_family(
    stats.crystalball, "A normal whose tail below -`beta` falls only as a power, with exponent `m`."
)
declare_family(stats.dweibull, "A Weibull of shape `c` with a random sign.")
declare_family(stats.exponpow, "A lifetime that passes x with chance exp(1 - exp(x^b)).")
declare_family(
    stats.exponweib, "A lifetime whose cdf is that of a Weibull of shape `c`, to the power `a`."
)
declare_family(stats.gausshyper, "A beta(a, b) whose density is tilted by the factor (1 + z x)^-c.")
declare_family(
    stats.genexpon,
    "A lifetime whose failure rate rises from `a` towards a + b, as a + b (1 - exp(-c x)).",
)
declare_family(
    stats.genhalflogistic,
    "A half-logistic that is bent to end at 1 / c, with cdf (1 - t) / (1 + t) for t = (1 - c "
    "x)^(1 / c).",
)
declare_family(
    stats.geninvgauss,
    "A positive value with density proportional to x^(p - 1) exp(-b (x + 1 / x) / 2).",
)
declare_family(stats.genlogistic, "A skewed logistic, with cdf (1 + exp(-x))^-c.")
declare_family(stats.gibrat, "The exponential of a standard normal.")
declare_family(stats.halfcauchy, "The absolute value of a Cauchy, often a prior for a scale.")
declare_family(stats.halflogistic, "The absolute value of a logistic.")
declare_family(
    stats.hypsecant, "A bell with exponential tails, whose density is proportional to 1 / cosh(x)."
)
declare_family(stats.irwinhall, "The sum of `n` uniforms on [0, 1].")
declare_family(stats.johnsonsb, "A value in (0, 1) for which a + b logit(x) is standard normal.")
declare_family(
    stats.johnsonsu, "A skewed, long-tailed value for which a + b asinh(x) is standard normal."
)
declare_family(stats.kappa3, "Rainfall and stream flow, with cdf x (a + x^a)^(-1 / a).")
declare_family(stats.kappa4, "A family for extremes, with cdf (1 - h (1 - k x)^(1 / k))^(1 / h).")
declare_family(stats.ksone, "The one-sided Kolmogorov-Smirnov distance of a sample of `n`.")
declare_family(stats.kstwo, "The two-sided Kolmogorov-Smirnov distance of a sample of `n`.")
declare_family(
    stats.landau,
    "The energy that a fast particle loses in a thin layer: a stable distribution with a heavy "
    "right tail.",
)
declare_family(
    stats.laplace_asymmetric,
    "Two exponential tails that meet at 0, with rate `kappa` above and 1 / kappa below.",
)
declare_family(
    stats.levy,
    "The time that a Brownian motion takes to reach a level: 1 over the square of a standard "
    "normal.",
)
declare_family(stats.levy_l, "The negative of a `levy` variate.")
declare_family(stats.loglaplace, "A positive value whose logarithm is Laplace, with scale 1 / c.")
declare_family(stats.mielke, "Rainfall amounts, with cdf x^k / (1 + x^s)^(k / s).")
declare_family(
    stats.moyal,
    "A light-tailed stand-in for `landau`: minus the logarithm of the square of a standard normal.",
)
declare_family(stats.powerlaw, "A value in [0, 1] with cdf x^a. For a heavy tail, use `pareto`.")
declare_family(
    stats.powerlognorm,
    "The smallest of `c` lognormals with sdlog `s`, where `c` need not be whole.",
)
declare_family(
    stats.powernorm, "The smallest of `c` standard normals, where `c` need not be whole."
)
declare_family(
    stats.rel_breitwigner,
    "The mass of an unstable particle, with density proportional to 1 / ((x^2 - rho^2)^2 + "
    "rho^2) above 0.",
)
declare_family(stats.skewcauchy, "A Cauchy with the scale 1 + a above 0, and 1 - a below.")
declare_family(
    stats.tukeylambda,
    "A symmetric family with quantile function (p^lam - (1 - p)^lam) / lam, whose tails "
    "lengthen as `lam` falls.",
)
declare_family(
    stats.wrapcauchy,
    "An angle from 0 to 2 pi: a Cauchy wrapped round the circle, which gathers at 0 as `c` "
    "nears 1.",
)


spell(
    "halfcauchy",
    orders={"scale": "as in PyTorch", "loc": "as in SciPy"},
    aliases={"scale": "beta sigma"},
)
spell("levy", order="loc scale", aliases={"loc": "mu", "scale": "sigma c"})
