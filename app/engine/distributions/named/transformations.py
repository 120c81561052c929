"""Exact constructions from normals, gammas and uniforms (Devroye 1986, IX), in standard form.

They stay in logarithms for as long as they can, so they hold at shapes where no cdf does.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from app.engine.distributions.named.ingredients import (
    log_gamma,
    log_gamma_ratio,
    log_odds_of_beta,
    with_random_sign,
)
from app.engine.functions.log_masses import log_one_less_exp
from app.engine.uniform.lanes import Lanes


def _chi(lanes: Lanes, df: Any) -> Any:
    return np.sqrt(df) * np.exp(log_gamma_ratio(lanes, df / 2) / 2)


def _log_noncentral_ratio(lanes: Lanes, df: Any, nc: Any) -> Any:
    """log(X / df), for a noncentral chi-squared X of any positive df.

    X is a central one plus 2 degrees of freedom for each event of a Poisson process up to nc / 2.
    From the first event on, that is a sum of two squared normals.
    """
    left = nc - 2 * lanes.exponential()
    radius = np.hypot(lanes.normal() + np.sqrt(np.maximum(left, 0)), lanes.normal())
    extra = np.where(left > 0, 2 * np.log(radius) - np.log(df), -np.inf)
    return np.logaddexp(log_gamma_ratio(lanes, df / 2), extra)


def _log_inverse_gaussian_ratio(lanes: Lanes, root_mu: Any) -> Any:
    """log(X / mu), by Michael, Schucany and Haas (1976). The two roots are mu e^-r and mu e^r."""
    r = 2 * np.arcsinh(np.abs(lanes.normal()) * root_mu / 2)
    return np.where(lanes.uniform() <= special.expit(r), -r, r)


def _times_exp(factor: Any, logs: Any) -> Any:
    half = np.exp(logs / 2)
    return factor * half * half


def _inverse_gaussian(lanes: Lanes, mu: Any) -> Any:
    return _times_exp(mu, _log_inverse_gaussian_ratio(lanes, np.sqrt(mu)))


def _normal_inverse_gaussian(lanes: Lanes, a: Any, b: Any) -> Any:
    variance = _inverse_gaussian(lanes, 1 / (np.sqrt(a - b) * np.sqrt(a + b)))
    return np.sqrt(variance) * (b * np.sqrt(variance) + lanes.normal())


def _pearson_iii(lanes: Lanes, skew: Any) -> Any:
    # Below 1e-100 the skew is lost to rounding, and at 0 the shape would be infinite.
    half = np.copysign(np.maximum(np.abs(skew), 1e-100), skew) / 2
    return np.expm1(log_gamma_ratio(lanes, 1 / half / half)) / half


def _skew_normal(lanes: Lanes, a: Any) -> Any:
    size = np.hypot(1, a)
    return a / size * np.abs(lanes.normal()) + lanes.normal() / size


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


def _generalised_gamma(lanes: Lanes, a: Any, c: Any) -> Any:
    # Below this shape log G would overflow, and the law depends on the product a c alone.
    lift = np.maximum(1e-300 / a, 1.0)
    return np.exp(log_gamma(lanes, a * lift) / (c / lift))


def _half_generalised_normal(lanes: Lanes, beta: Any) -> Any:
    return _generalised_gamma(lanes, 1 / beta, beta)


def _double_pareto_lognormal(lanes: Lanes, u: Any, s: Any, a: Any, b: Any) -> Any:
    return np.exp(u + s * lanes.normal() + lanes.exponential() / a - lanes.exponential() / b)


def _johnson_tietjen_beckman(lanes: Lanes, a: Any, b: Any) -> Any:
    return (2 * lanes.uniform() - 1) * np.exp(a * log_gamma(lanes, b))


TRANSFORMATIONS: dict[str, Callable[..., Any]] = {
    "betaprime": lambda lanes, a, b: np.exp(log_odds_of_beta(lanes, a, b)),
    "chi": _chi,
    "dgamma": lambda lanes, a: with_random_sign(lanes, _times_exp(a, log_gamma_ratio(lanes, a))),
    "dpareto_lognorm": _double_pareto_lognormal,
    "exponential_integral": lambda lanes: lanes.uniform() * lanes.exponential(),
    "exponnorm": lambda lanes, k: lanes.normal() + k * lanes.exponential(),
    "f": lambda lanes, dfn, dfd: np.exp(
        log_gamma_ratio(lanes, dfn / 2) - log_gamma_ratio(lanes, dfd / 2)
    ),
    "foldcauchy": lambda lanes, c: np.abs(c + np.tan(np.pi * (lanes.uniform() - 0.5))),
    "foldnorm": lambda lanes, c: np.abs(c + lanes.normal()),
    "gengamma": _generalised_gamma,
    "gennorm": lambda lanes, beta: with_random_sign(lanes, _half_generalised_normal(lanes, beta)),
    "halfgennorm": _half_generalised_normal,
    "invgamma": lambda lanes, a: _times_exp(1 / a, -log_gamma_ratio(lanes, a)),
    "invgauss": _inverse_gaussian,
    "jf_skew_t": lambda lanes, a, b: np.sqrt(a + b) * np.sinh(log_odds_of_beta(lanes, a, b) / 2),
    "johnson_tietjen_beckman": _johnson_tietjen_beckman,
    "loggamma": log_gamma,
    "maxwell": lambda lanes: _chi(lanes, 3.0),
    "nakagami": lambda lanes, nu: np.exp(log_gamma_ratio(lanes, nu) / 2),
    "ncf": lambda lanes, dfn, dfd, nc: np.exp(
        _log_noncentral_ratio(lanes, dfn, nc) - log_gamma_ratio(lanes, dfd / 2)
    ),
    "nct": lambda lanes, df, nc: _times_exp(
        lanes.normal() + nc, -log_gamma_ratio(lanes, df / 2) / 2
    ),
    "ncx2": lambda lanes, df, nc: _times_exp(df, _log_noncentral_ratio(lanes, df, nc)),
    "norminvgauss": _normal_inverse_gaussian,
    "pearson3": _pearson_iii,
    "rdist": lambda lanes, c: np.tanh(log_odds_of_beta(lanes, c / 2, c / 2) / 2),
    "recipinvgauss": lambda lanes, mu: 1 / _inverse_gaussian(lanes, mu),
    "rice": lambda lanes, b: np.hypot(b + lanes.normal(), lanes.normal()),
    "semicircular": lambda lanes: np.sqrt(lanes.uniform()) * np.cos(np.pi * lanes.uniform()),
    "skewnorm": _skew_normal,
    "studentized_range": _studentized_range,
    "wald": lambda lanes: _inverse_gaussian(lanes, 1.0),
}
