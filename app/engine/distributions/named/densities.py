"""Densities and cdfs of our own, where SciPy's are slow, or cancel, or underflow."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy import interpolate, special, stats

from app.engine.arrays import Doubles
from app.engine.log_masses import log_poisson

Curve: TypeAlias = Callable[[Doubles], Doubles]
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_LONGEST_SPLINE = 60
_LONGEST_SMIRNOV_SUM = 1_000_000


@dataclass(frozen=True)
class Density:
    # From the shapes to the log-density of `to_line(x)`.
    of: Callable[..., Curve]
    normalised: bool = True
    # A change of variable, where doubles are too coarse near an end of the support.
    to_line: Curve = np.asarray
    from_line: Curve = np.asarray
    log_slope: Curve = np.zeros_like


def _plain(formula: Callable[..., Any], **fields: Any) -> Density:
    return Density(lambda *shapes: lambda x: formula(x, *shapes), **fields)


def _log_normal(z: Any) -> Any:
    return -z * z / 2 - _LOG_ROOT_TWO_PI


def _log_scaled_bessel_k(order: float, z: Doubles) -> Doubles:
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


def _irwin_hall(n: float) -> Curve:
    if n > _LONGEST_SPLINE:
        return partial(_tilted_irwin_hall, n=n)
    spline = interpolate.BSpline.basis_element(np.arange(n + 1), extrapolate=False)
    return lambda x: np.log(np.nan_to_num(spline(np.minimum(x, n - x))))


def _tilted_irwin_hall(x: Doubles, n: float) -> Doubles:
    """Fourier inversion along a line through the saddlepoint, where the integrand is a bell."""
    mean = (np.minimum(x, n - x) / n)[..., None]
    gap = 1 - 2 * mean
    tilt = np.maximum(gap * (3 - gap * gap) / (mean * (1 + gap)), 1e-6)
    for _ in range(4):
        variance = np.where(tilt < 0.01, 1 / 12, tilt**-2.0 - (2 * np.sinh(tilt / 2)) ** -2.0)
        miss = np.where(tilt < 0.01, 0.5 - tilt / 12, 1 / tilt - 1 / np.expm1(tilt)) - mean
        tilt = np.where(tilt < 100, np.maximum(tilt + miss / variance, 1e-6), 1 / mean)
    step = 0.5 * np.where(tilt < 100, 1 / np.sqrt(variance), tilt) / math.sqrt(n)
    s = tilt + 1j * step * np.arange(28)
    logs = n * (np.log(-np.expm1(-s) / s) + s * mean)
    bell = np.exp(logs - logs[..., :1]).real.sum(axis=-1) - 0.5
    found = logs[..., 0].real + np.log(bell * step[..., 0] / np.pi)
    return np.where(mean[..., 0] > 1e-300, found, -np.inf)


def _log_range_of_normals(k: float) -> Callable[[Doubles, int], Doubles]:
    """The log-density of the logarithm of the range of k normals, or a derivative of it."""
    knots = np.concatenate([np.linspace(-16, -3, 300, endpoint=False), np.linspace(-3, 4.2, 1500)])
    r, z = np.exp(knots)[:, None], np.arange(0.0, 9.0, 0.04) + 0.02
    outside = special.ndtr(z - r / 2) + special.ndtr(-z - r / 2)
    between = np.log(special.ndtr(r / 2 - z) - special.ndtr(-r / 2 - z))
    between = np.where(outside < 0.5, np.log1p(-outside), between)
    between = np.where(r < 1e-3, np.log(r) + _log_normal(z) + r * r * (z * z - 1) / 24, between)
    logs = special.logsumexp((k - 2) * between - z * z, axis=1)
    logs += knots + math.log(k) + math.log((k - 1) * 0.04 / math.pi)
    spline = interpolate.PPoly.from_spline(interpolate.make_interp_spline(knots, logs, 5))

    def at(t: Doubles, order: int) -> Doubles:
        # Without its factor exp(-r^2 / 4), it is a straight line beyond either end.
        inside = np.clip(t, knots[0], knots[-1])
        line = np.where(t < inside, k - 1, 1) * (t - inside) if order == 0 else 0
        return np.asarray(spline(inside, order) + line - 2.0**order * np.exp(2 * t) / 4)

    return at


def _studentized_range(k: float, df: float) -> Curve:
    """The density of log(range / s): a convolution, taken about the peak of its integrand."""
    log_range = _log_range_of_normals(k)
    half, places = df / 2, np.arange(-6, 5, 0.125)
    constant = log_poisson(half, half, 0.0) + math.log(df)

    def log_density(y: Doubles) -> Doubles:
        low, high = np.minimum(-y, 0) - 20, np.minimum(20 - y, 20 + np.log1p(k / df))
        for _ in range(30 + int(math.log2(1 + df) / 2)):
            v = (low + high) / 2
            rising = log_range(y + v, 1) > df * np.expm1(2 * v)
            low, high = np.where(rising, v, low), np.where(rising, high, v)
        width = np.minimum((2 * df * np.exp(2 * v) - log_range(y + v, 2)) ** -0.5, 0.3)[..., None]
        v = v[..., None] + width * np.sinh(places)
        rise = np.where(
            np.abs(v) < 1e-4, 2 * v * v * (1 + v * (2 + v) / 3), np.expm1(2 * v) - 2 * v
        )
        logs = log_range(y[..., None] + v, 0) - half * rise + np.log(width * np.cosh(places) / 8)
        return np.where(np.abs(y) < 1e4, special.logsumexp(logs, axis=-1) + constant, -np.inf)

    return log_density


def _inverse_gaussian(x: Doubles, mu: float) -> Any:
    logs = _log_normal((x - mu) / mu / np.sqrt(x)) - 1.5 * np.log(x)
    return np.where(x > 0, logs, -np.inf)


def _rice(x: Doubles, b: float) -> Any:
    bessel = np.where(x * b < 1e300, np.log(special.i0e(x * b)), -_LOG_ROOT_TWO_PI - 346)
    return np.log(x) - (x - b) ** 2 / 2 + bessel


DENSITIES = {
    "foldnorm": _plain(lambda x, c: np.logaddexp(_log_normal(x - c), _log_normal(x + c))),
    "gausshyper": _plain(
        _gauss_hypergeometric,
        normalised=False,
        to_line=special.logit,
        from_line=special.expit,
        log_slope=lambda x: -np.log(x) - np.log1p(-x),
    ),
    "genhyperbolic": _plain(_hyperbolic, normalised=False),
    "geninvgauss": _plain(
        lambda x, p, b: special.xlogy(p - 1, x) - b / 2 * (x - 1) * ((x - 1) / x), normalised=False
    ),
    "hypsecant": _plain(lambda x: math.log(2 / math.pi) - np.logaddexp(x, -x)),
    "invgauss": _plain(_inverse_gaussian),
    "invweibull": _plain(
        lambda x, c: np.where(x > 0, np.log(c) - (c + 1) * np.log(x) - x**-c, -np.inf)
    ),
    "irwinhall": Density(_irwin_hall),
    "johnsonsu": _plain(
        lambda x, a, b: np.log(b) - np.log(np.hypot(1, x)) + _log_normal(a + b * np.arcsinh(x))
    ),
    "levy": _plain(lambda x: np.where(x > 0, _log_normal(x**-0.5) - 1.5 * np.log(x), -np.inf)),
    "moyal": _plain(lambda x: -(x + np.exp(-x)) / 2 - _LOG_ROOT_TWO_PI),
    "norminvgauss": _plain(lambda x, a, b: _hyperbolic(x, -0.5, a, b), normalised=False),
    "rice": _plain(_rice),
    "studentized_range": Density(
        _studentized_range, to_line=np.log, from_line=np.exp, log_slope=lambda x: -np.log(x)
    ),
}


def _one_sided_smirnov(x: Doubles, upper: bool, n: float) -> Doubles:
    """Birnbaum and Tingey's (1951) sum, with all its terms at once."""
    if n > _LONGEST_SMIRNOV_SUM:
        return np.asarray(stats.ksone.sf(x, n) if upper else stats.ksone.cdf(x, n))
    j, d = np.arange(1.0, n), np.clip(x, 0, 1)[..., None]
    shift, edge = n * d, np.clip(x, 0, 1)
    at_the_mean = log_poisson(j, j, 0.0) + log_poisson(n - j, n - j, 0.0) - log_poisson(n, n, 0.0)
    rest = special.xlog1py(n - j, np.maximum(-shift / (n - j), -1))
    terms = np.exp(at_the_mean + j * np.log1p(shift / j) + rest) * shift / (j + shift)
    above = terms.sum(axis=-1) + np.exp(special.xlog1py(n, -edge))
    first_piece = edge * np.exp(special.xlog1py(n - 1, edge))
    return above if upper else np.where(n * edge < 1, first_piece, 1 - above)


# Laws whose density is no better than their cdf, as functions of (x, upper, n).
SLOW_CDFS: dict[str, Callable[..., Doubles]] = {
    "ksone": _one_sided_smirnov,
    "kstwo": lambda x, upper, n: stats.kstwo.sf(x, n) if upper else stats.kstwo.cdf(x, n),
}
