"""Densities that are integrals, worked out for many points at once."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy import interpolate, special

from app.engine.bases.scipy_backed import beyond_doubles
from app.engine.core.arrays import Doubles
from app.engine.numerics.log_masses import LOG_ROOT_TWO_PI, log_poisson, log_split

Curve: TypeAlias = Callable[[Doubles], Doubles]
_LONGEST_SPLINE, _TERMS_A_SIDE = 60, 40
_PLACES = np.arange(-6, 5, 0.125)


def log_normal(z: Any) -> Any:
    return -z * z / 2 - LOG_ROOT_TWO_PI


def log_of_gamma(t: Any, a: float) -> Any:
    """The log-density of log(G(a) / a), less that at its mode, 0."""
    series = t * t / 2 * (1 + t / 3 * (1 + t / 4 * (1 + t / 5 * (1 + t / 6))))
    return -a * np.where(np.abs(t) < 3e-3, series, np.where(t < np.inf, np.expm1(t) - t, t))


def _about_a_peak(width: Doubles) -> tuple[Doubles, Doubles]:
    """Offsets that spread out from a peak of this width, and the logarithms of their weights."""
    width = np.minimum(width, 0.3)[..., None]
    return width * np.sinh(_PLACES), np.log(width * np.cosh(_PLACES) / 8)


def irwin_hall(n: float) -> Curve:
    if n > _LONGEST_SPLINE:
        return partial(_tilted_irwin_hall, n=n)
    spline = interpolate.BSpline.basis_element(np.arange(n + 1), extrapolate=False)

    def log_density(x: Doubles) -> Any:
        near = np.minimum(x, n - x)
        logs = np.log(np.nan_to_num(spline(near)))
        # The first piece is a plain power, whose logarithm can't underflow.
        power = special.xlogy(n - 1, near) - special.gammaln(n)
        return np.where((logs < -600) & (near > 0), power, logs)

    return log_density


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
    between = np.where(r < 1e-3, np.log(r) + log_normal(z) + r * r * (z * z - 1) / 24, between)
    logs = special.logsumexp((k - 2) * between - z * z, axis=1)
    logs += knots + math.log(k) + math.log((k - 1) * 0.04 / math.pi)
    if not np.isfinite(logs).all():
        raise beyond_doubles()
    spline = interpolate.PPoly.from_spline(interpolate.make_interp_spline(knots, logs, 5))

    def at(t: Doubles, order: int) -> Doubles:
        # Without its factor exp(-r^2 / 4), it is a straight line beyond either end.
        inside = np.clip(t, knots[0], knots[-1])
        line = np.where(t < inside, k - 1, 1) * (t - inside) if order == 0 else 0
        return np.asarray(spline(inside, order) + line - 2.0**order * np.exp(2 * t) / 4)

    return at


def studentized_range(k: float, df: float) -> Curve:
    """The density of log(range / s): a convolution, taken about the peak of its integrand."""
    log_range = _log_range_of_normals(k)
    half = df / 2
    constant = log_poisson(half, half, 0.0) + math.log(df)

    def log_density(y: Doubles) -> Any:
        low, high = np.minimum(-y, 0) - 20, np.minimum(20 - y, 20 + np.log1p(k / df))
        for _ in range(30 + int(math.log2(1 + df) / 2)):
            v = (low + high) / 2
            rising = log_range(y + v, 1) > df * np.expm1(2 * v)
            low, high = np.where(rising, v, low), np.where(rising, high, v)
        offsets, log_steps = _about_a_peak((2 * df * np.exp(2 * v) - log_range(y + v, 2)) ** -0.5)
        v = v[..., None] + offsets
        logs = log_range(y[..., None] + v, 0) + log_of_gamma(2 * v, half) + log_steps
        return np.where(np.abs(y) < 1e4, special.logsumexp(logs, axis=-1) + constant, -np.inf)

    return log_density


def noncentral_beta(odds: Doubles, a: float, b: float, mean: float) -> Any:
    """The density of the log-odds of a beta(a + J, b) variate, where J is a Poisson count.

    The terms are a bell in J. Where it is wide, every so many of them give the sum in full.
    """
    share, rest = special.expit(odds)[..., None], special.expit(-odds)[..., None]
    pull = mean * share
    root = np.hypot(pull - a, 2 * np.sqrt(pull) * math.sqrt(a + b))
    peak = np.where(pull > a, (pull - a + root) / 2, 2 * pull * ((a + b) / (root + a - pull)))
    width = (1 / (peak + 1) + 1 / (a + peak + 1) - 1 / (a + b + peak + 1)) ** -0.5
    step = np.where(width < 4.4, 1, np.floor(width / 1.5))
    j = np.maximum(np.floor(peak) - _TERMS_A_SIDE * step, 0) + step * np.arange(2 * _TERMS_A_SIDE)
    first = a + j
    betas = log_split(first, b, share, rest, first * rest - b * share) + np.log(
        first / (first + b) * b
    )
    return special.logsumexp(log_poisson(j, mean, j - mean) + betas + np.log(step), axis=-1)


def noncentral_t(t: Doubles, df: float, nc: float) -> Any:
    """The mean over the denominator, in any scale. The peak of its integrand has a closed form."""
    size = np.hypot(math.sqrt(df), t)
    shift, order = nc * (t / size), df + 1
    root = np.hypot(shift, 2 * math.sqrt(order))
    peak = np.where(shift > 0, (root + shift) / 2, 2 * order / (root - shift))
    v, log_steps = _about_a_peak(1 / np.hypot(peak, math.sqrt(order)))
    logs = log_of_gamma(v, order) - (peak[..., None] * np.expm1(v)) ** 2 / 2 + log_steps
    # By peak^2 = order + shift * peak, so that nothing cancels at a huge df.
    excess = (1 - t) / size * ((1 + t) / size) + shift / size * (peak / size)
    log_ratio = np.where(np.abs(excess) < 0.5, np.log1p(excess) / 2, np.log(peak / size))
    height = order * log_ratio + (order / peak * shift - df * (nc / size) ** 2) / 2
    return special.logsumexp(logs, axis=-1) + height
