"""The tails, densities and quantiles of the standard stable and Linnik distributions.

Every argument is a flat array with one entry a point.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import special

from app.engine.core.arrays import LARGEST_DOUBLE, Doubles, Flags
from app.engine.core.budget import checkpoint
from app.engine.core.errors import InvalidRequestError
from app.engine.kernels import stable_integrals as integrals
from app.engine.kernels.stable import angles
from app.engine.numerics.doubles import halfway

_POINTS_AT_ONCE = 4096
# Closer than this to alpha = 1, the limit there is nearer the truth than the integral's rounding.
_NEAR_ONE = 1e-9
# The log of a ratio of terms so small that the first term of an expansion is all of it.
_NEGLIGIBLE = -70.0
_LEAST_SKEW = 1e-18
_NEWTON_STEPS, _HALVINGS = 30, 66


class Functions(NamedTuple):
    below: Doubles
    above: Doubles
    density: Doubles


# (z, alpha, beta)
Evaluate: TypeAlias = Callable[[Doubles, Doubles, Doubles], Functions]


def _integrate(wanted: Flags, *columns: Any) -> Doubles:
    """The three integrals at the wanted points, and 0 at the others."""
    points = np.stack(np.broadcast_arrays(*columns), axis=1)[wanted]
    found = np.empty((len(points), 3))
    for start in range(0, len(points), _POINTS_AT_ONCE):
        checkpoint()
        part = slice(start, start + _POINTS_AT_ONCE)
        integrals.integrate(points[part], found[part])
    if np.isnan(found).any():
        raise InvalidRequestError(
            "This distribution's functions can't be integrated there. Try less extreme parameters.",
            "params",
        )
    everywhere = np.zeros((3, len(wanted)))
    everywhere[:, wanted] = found.T
    return everywhere


def _tail_weight(alpha: Doubles, skew: Any) -> Doubles:
    """The limit of x^alpha P(X > x)."""
    sine = np.sin(np.minimum(alpha, 2 - alpha) * (math.pi / 2))
    return np.asarray((1 + skew) * special.gamma(alpha) * sine / math.pi)


def _far_out(x: Doubles, alpha: Doubles, skew: Any) -> Functions:
    beyond = _tail_weight(alpha, skew) * x**-alpha
    return Functions(1 - beyond, beyond, alpha * beyond / x)


def far_log_density(z: Doubles, alpha: Any, beta: Any) -> Doubles:
    """That of a tail that falls as a power; minus infinity for a light one."""
    weight = _tail_weight(alpha, np.sign(z) * beta)
    return np.asarray(np.log(alpha * weight) - (alpha + 1) * np.log(np.abs(z)))


def _choose(where: Flags, these: Functions, others: Functions) -> Functions:
    return Functions(*(np.where(where, *pair) for pair in zip(these, others, strict=True)))


def _mirrored(where: Flags, found: Functions) -> Functions:
    below, above = np.clip(found.below, 0, 1), np.clip(found.above, 0, 1)
    return Functions(np.where(where, above, below), np.where(where, below, above), found.density)


def stable_functions(z: Doubles, alpha: Doubles, beta: Doubles) -> Functions:
    unit = np.abs(alpha - 1) < _NEAR_ONE
    z, alpha = z - np.where(unit, angles(alpha, beta).drift, 0), np.where(unit, 1.0, alpha)
    far = alpha * np.log(np.abs(z)) > -_NEGLIGIBLE
    # The integrals are for x > 0; but at alpha = 1, for any x and beta > 0.
    mirror = np.where(unit & ~far, beta < 0, z < 0)
    x, skew = np.where(mirror, -z, z), np.where(mirror, -beta, beta)
    _, k, a, rest, other_a, _ = angles(alpha, skew)
    whole, outside = np.where(unit, 1.0, a / alpha), np.where(unit, 0.0, other_a / alpha)
    log_peak = special.gammaln(1 + 1 / alpha) - np.log(k) / alpha
    second_term = np.log(x) + special.gammaln(2 / alpha) - special.gammaln(1 / alpha)
    central = ~unit & ((second_term < _NEGLIGIBLE) | (whole == 0))

    k = np.where(unit, np.maximum(skew, _LEAST_SKEW), k)
    kind = np.where(unit, integrals.SKEWED_CAUCHY, integrals.GENERAL)
    falling, rising, peaked = _integrate(~far & ~central, kind, x, alpha, k, whole, rest, outside)
    found = Functions(
        outside + np.where(alpha > 1, rising, falling),
        np.where(alpha > 1, falling, rising),
        np.where(unit, peaked * math.pi / (2 * k), peaked * alpha / np.abs(1 - alpha) / x),
    )
    at_zero = np.exp(log_peak + np.log(np.sin(np.pi * np.minimum(whole, outside)))) / math.pi
    found = _choose(central, Functions(outside, whole, at_zero), found)
    return _mirrored(mirror, _choose(far, _far_out(x, alpha, skew), found))


def _linnik_density_near_zero(x: Doubles, alpha: Doubles) -> Doubles:
    """A constant and a power of x, which merge into a logarithm at alpha = 1."""
    gap = alpha - 1
    constant = np.where(alpha > 0.75, 1 / (alpha * np.sin(np.pi * gap / alpha)), 0.0)
    power = x**gap / (2 * special.gamma(alpha) * np.sin(-np.pi * gap / 2))
    merged = -(np.log(x) + np.euler_gamma) / math.pi
    return np.where((np.abs(gap) < _NEAR_ONE) & (x > 0) | (gap == 0), merged, constant + power)


def linnik_functions(z: Doubles, alpha: Doubles, _beta: Doubles) -> Functions:
    x = np.abs(z)
    far, central = alpha * np.log(x) > -2 * _NEGLIGIBLE, alpha * np.log(x) < 2 * _NEGLIGIBLE
    falling, _, peaked = _integrate(~far & ~central, integrals.LINNIK, x, alpha, 0, 1, 0, 0)
    found = Functions(1 - falling / 2, falling / 2, peaked / x / 2)
    halves = np.full(len(x), 0.5)
    found = _choose(central, Functions(halves, halves, _linnik_density_near_zero(x, alpha)), found)
    return _mirrored(z < 0, _choose(far, _far_out(x, alpha, 0.0), found))


def upper_quantiles(evaluate: Evaluate, p: Doubles, alpha: Doubles, beta: Doubles) -> Doubles:
    """For 0 < p <= 1/2, by Newton's method on the log of the tail, kept inside a bracket."""
    centre = np.where(np.abs(alpha - 1) < 0.25, angles(alpha, beta).drift, 0.0)
    guess = np.clip((_tail_weight(alpha, beta) / p) ** (1 / alpha), 1, LARGEST_DOUBLE / 2)
    z = centre + np.where(p < 0.25, guess, 0.0)
    roots, pending = np.empty(len(p)), np.arange(len(p))
    low, high = np.full(len(p), -np.inf), np.full(len(p), np.inf)
    for step in range(_NEWTON_STEPS + _HALVINGS):
        _, above, density = evaluate(z, alpha[pending], beta[pending])
        excess = np.log(above / p[pending])
        low, high = np.where(excess > 0, z, low), np.where(excess > 0, high, z)
        move, y = excess * above / density, z - centre[pending]
        # Where the tail is a power of y, the step is taken in log y.
        powerlike = (np.abs(y) > 1) | ((alpha[pending] < 0.5) & (y != 0))
        newton = z + np.where(powerlike, y * np.expm1(move / y), move)
        inside = np.isfinite(move) & (low < newton) & (newton < high) & (step < _NEWTON_STEPS)
        middle, close = halfway(low, high), np.abs(excess) < 1e-9
        roots[pending] = np.where(
            close, np.where(inside & (np.abs(excess) > 1e-15), newton, z), high
        )
        going = ~close & (low < middle) & (middle < high)
        pending, low, high = pending[going], low[going], high[going]
        z = np.where(inside, newton, middle)[going]
        if not len(pending):
            break
    return np.where(roots == -LARGEST_DOUBLE, -np.inf, roots)
