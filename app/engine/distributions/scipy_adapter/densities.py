"""Densities of our own, where SciPy's are slow, or cancel, or underflow."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from app.engine.core.arrays import Doubles
from app.engine.core.budget import allow_seconds
from app.engine.distributions.scipy_adapter.chi_squared_density import noncentral_chi_squared
from app.engine.distributions.scipy_adapter.integrals import (
    Curve,
    irwin_hall,
    log_normal,
    log_of_gamma,
    noncentral_beta,
    noncentral_t,
    studentized_range,
)
from app.engine.numerics.log_masses import LOG_ROOT_TWO_PI, log_gamma_density

# The series for Kummer's function can't be interrupted, and is as long as its parameters are large.
_LARGEST_KUMMER_PARAMETER = 1e5
_SECONDS_FOR_A_SUM = 20.0


@dataclass(frozen=True)
class Density:
    # From the shapes to the log-density of `to_line(x)`.
    of: Callable[..., Curve]
    normalised: bool = True
    # A change of variable, where doubles are too coarse near an end of the support.
    to_line: Curve = np.asarray
    from_line: Curve = np.asarray
    log_slope: Curve = np.zeros_like
    # From the shapes to the peaks, where there are several and a search would find only one.
    peaks: Callable[..., tuple[float, ...]] = lambda *_: ()


def _plain(formula: Callable[..., Any], **fields: Any) -> Density:
    return Density(lambda *shapes: lambda x: formula(x, *shapes), **fields)


def _of_logarithm(formula: Callable[..., Any]) -> Density:
    """The density of log X, in any scale. It has no pole, and no tail past the doubles."""
    return _plain(
        formula, normalised=False, to_line=np.log, from_line=np.exp, log_slope=lambda x: -np.log(x)
    )


def _log_of_f(t: Doubles, a: float, b: float) -> Any:
    """The log-density of log((G(a) / a) / (G(b) / b)), less that at its mode, 0."""
    if a > b:
        return _log_of_f(-t, b, a)
    share = a / (a + b)
    far = a * t - (a + b) * np.logaddexp(np.log1p(-share), np.log(share) + t)
    # The same without the terms of first order in t, which cancel at huge shapes.
    near = (1 - share) * log_of_gamma(-share * t, 1) + share * log_of_gamma((1 - share) * t, 1)
    return np.where(np.abs(t) < 30, -(a + b) * np.log1p(-near), far)


def _log_of_noncentral_f(t: Doubles, dfn: float, dfd: float, nc: float) -> Any:
    if max(dfn, dfd, nc) > _LARGEST_KUMMER_PARAMETER:
        allow_seconds(_SECONDS_FOR_A_SUM)
        return noncentral_beta(t + np.log(dfn) - np.log(dfd), dfn / 2, dfd / 2, nc / 2)
    odds = t + np.log(dfn) - np.log(dfd)
    kummer = np.log(special.hyp1f1(-dfd / 2, dfn / 2, -nc / 2 * special.expit(odds)))
    return _log_of_f(t, dfn / 2, dfd / 2) - nc / 2 * special.expit(-odds) + kummer


def _jones_faddy(y: Doubles, a: float, b: float) -> Any:
    """The density of asinh X, which has no tail past the doubles."""
    size = np.sqrt(a + b)
    half = np.arcsinh(np.sinh(y) / size)
    half = np.where(np.isinf(half), y - np.sign(y) * np.log(size), half)
    slope = np.hypot(size / np.cosh(y), np.tanh(y))
    return _log_of_f(2 * half - np.log(a / b), a, b) - np.log(slope)


def _pearson_iii(x: Doubles, skew: float) -> Any:
    half = math.copysign(max(abs(skew), 1e-100), skew) / 2
    t = np.log1p(x * half)
    return np.where(x * half > -1, log_of_gamma(t, 1 / half / half) - t, -np.inf)


def _normal_exponential(z: Doubles, rate: float) -> Any:
    """The density of a normal plus an exponential, over the rate."""
    gap = rate - z
    mills = np.log(special.erfcx(gap / math.sqrt(2)) / 2) - z * z / 2
    return np.where(gap > 0, mills, rate * (rate / 2 - z) + special.log_ndtr(-gap))


def _normal_laplace(y: Doubles, u: float, s: float, a: float, b: float) -> Any:
    return np.logaddexp(
        _normal_exponential((y - u) / s, a * s), _normal_exponential((u - y) / s, b * s)
    )


def _r_distribution(x: Doubles, c: float) -> Any:
    near_ends = special.xlogy(c / 2 - 1, (1 - x) * (1 + x))
    inside = np.where(np.abs(x) < 0.5, special.xlog1py(c / 2 - 1, -x * x), near_ends)
    return inside + np.log(special.poch(c / 2, 0.5) / math.sqrt(math.pi))


def _log_of_burr(t: Doubles, d: float) -> Any:
    return special.log_expit(t) + d * special.log_expit(-t)


def _log_scaled_bessel_k(order: float, z: Doubles) -> Any:
    far = (np.log(np.pi / 2) - np.log(z)) / 2 + np.log1p((4 * order * order - 1) / (8 * z))
    return np.where(z > 1e9, far, np.log(special.kve(order, z)))


def _hyperbolic(x: Doubles, p: float, a: float, b: float) -> Any:
    size, root = np.abs(x), np.hypot(1, x)
    # a (root - 1) - b x, in forms that don't cancel near 0 or, where |b| = a, far from it.
    near = a * x * x / (root + 1) - b * x
    far = a / (root + size) - a + (a - b * np.sign(x)) * size
    bessel = _log_scaled_bessel_k(p - 0.5, a * root)
    return (p - 0.5) * np.log(root) + bessel - np.where(size < 1, near, far)


def _gauss_hypergeometric(y: Doubles, a: float, b: float, c: float, z: float) -> Any:
    powers = a * special.log_expit(y) + b * special.log_expit(-y)
    return powers - c * np.log(special.expit(-y) + (1 + z) * special.expit(y))


def _inverse_gaussian(x: Doubles, mu: float) -> Any:
    logs = log_normal((x - mu) / mu / np.sqrt(x)) - 1.5 * np.log(x)
    return np.where(x > 0, logs, -np.inf)


def _rice(x: Doubles, b: float) -> Any:
    bessel = np.where(x * b < 1e300, np.log(special.i0e(x * b)), -LOG_ROOT_TWO_PI - 346)
    return np.log(x) - (x - b) ** 2 / 2 + bessel


DENSITIES = {
    "betaprime": _of_logarithm(lambda y, a, b: _log_of_f(y - np.log(a) + np.log(b), a, b)),
    "burr": _of_logarithm(lambda y, c, d: _log_of_burr(-c * y, d)),
    "burr12": _of_logarithm(lambda y, c, d: _log_of_burr(c * y, d)),
    "chi": _of_logarithm(lambda y, df: log_of_gamma(2 * y - np.log(df), df / 2)),
    "dgamma": _plain(
        lambda x, a: log_gamma_density(np.abs(x), a) - math.log(2),
        peaks=lambda a: (-a, a) if a > 1e3 else (),
    ),
    "dpareto_lognorm": _of_logarithm(_normal_laplace),
    "exponnorm": _plain(lambda x, k: _normal_exponential(x, 1 / k) - np.log(k)),
    "f": _of_logarithm(lambda y, dfn, dfd: _log_of_f(y, dfn / 2, dfd / 2)),
    "fisk": _of_logarithm(lambda y, c: _log_of_burr(c * y, 1.0)),
    "foldnorm": _plain(lambda x, c: np.logaddexp(log_normal(x - c), log_normal(x + c))),
    "gausshyper": _plain(
        _gauss_hypergeometric,
        normalised=False,
        to_line=special.logit,
        from_line=special.expit,
        log_slope=lambda x: -np.log(x) - np.log1p(-x),
    ),
    "gengamma": _of_logarithm(lambda y, a, c: log_of_gamma(c * y - np.log(a), a)),
    "genhyperbolic": _plain(_hyperbolic, normalised=False),
    "geninvgauss": _plain(
        lambda x, p, b: special.xlogy(p - 1, x) - b / 2 * (x - 1) * ((x - 1) / x), normalised=False
    ),
    "halfgennorm": _of_logarithm(lambda y, beta: log_of_gamma(beta * y + np.log(beta), 1 / beta)),
    "hypsecant": _plain(lambda x: math.log(2 / math.pi) - np.logaddexp(x, -x)),
    "invgamma": _of_logarithm(lambda y, a: log_of_gamma(-y - np.log(a), a)),
    "invgauss": _plain(_inverse_gaussian),
    "invweibull": _plain(
        lambda x, c: np.where(x > 0, np.log(c) - (c + 1) * np.log(x) - x**-c, -np.inf)
    ),
    "irwinhall": Density(irwin_hall),
    "jf_skew_t": _plain(
        _jones_faddy,
        normalised=False,
        to_line=np.arcsinh,
        from_line=np.sinh,
        log_slope=lambda x: -np.log(np.hypot(1, x)),
    ),
    "johnsonsu": _plain(
        lambda x, a, b: np.log(b) - np.log(np.hypot(1, x)) + log_normal(a + b * np.arcsinh(x))
    ),
    "levy": _plain(lambda x: np.where(x > 0, log_normal(x**-0.5) - 1.5 * np.log(x), -np.inf)),
    "loggamma": _plain(lambda x, c: log_of_gamma(x - np.log(c), c), normalised=False),
    "mielke": _of_logarithm(lambda y, k, s: _log_of_burr(-s * y, k / s)),
    "moyal": _plain(lambda x: -(x + np.exp(-x)) / 2 - LOG_ROOT_TWO_PI),
    "nakagami": _of_logarithm(lambda y, nu: log_of_gamma(2 * y, nu)),
    "ncf": _of_logarithm(_log_of_noncentral_f),
    "ncx2": _plain(noncentral_chi_squared),
    "nct": _plain(noncentral_t, normalised=False),
    "norminvgauss": _plain(lambda x, a, b: _hyperbolic(x, -0.5, a, b), normalised=False),
    "pearson3": _plain(_pearson_iii, normalised=False),
    "rdist": _plain(_r_distribution),
    "rice": _plain(_rice),
    "studentized_range": Density(
        studentized_range, to_line=np.log, from_line=np.exp, log_slope=lambda x: -np.log(x)
    ),
}
