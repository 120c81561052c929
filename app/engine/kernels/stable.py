"""Stable and Linnik variates (Chambers, Mallows and Stuck 1976).

The paper's angle is measured from its nearer end, as m in (0, 1/2) half turns. With e = 1 - alpha,
an exponential W, and that end's `a` (alpha times the mass on its side of 0), the variate is

    +- k sin pi(a - alpha m) / sin pi m * (k sin pi(a + e m) / (W sin pi m)) ^ (e / alpha).

Each sine is taken from whichever of its angle and its supplement is small, and nothing cancels: not
in the tails, nor at the end of a one-sided distribution, nor as alpha nears 1.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from app.engine.core.arrays import LARGEST_DOUBLE, Doubles, Words
from app.engine.kernels.compiler import inline, subroutine
from app.engine.kernels.driver import Kernel
from app.engine.kernels.elementary import exp, log, unit
from app.engine.kernels.intrinsics import parameter, scratch
from app.engine.kernels.location import affine
from app.engine.kernels.random_words import fill
from app.engine.kernels.sine import sin_pi, sin_pi_of

_ALPHA, _BETA, _K, _UPPER_A, _UPPER_REST, _LOWER_A, _LOWER_REST = range(2, 9)
# Up to here the power, and its product with the factor before it, are ordinary doubles.
_MODEST_EXPONENT = 300.0


class Angles(NamedTuple):
    """What the formula needs of alpha and beta. At alpha = 1 they are those of beta = 0."""

    # beta tan(pi alpha / 2), which is where the bulk lies when alpha is near 1.
    drift: Any
    k: Any
    upper_a: Any
    # 1 - a, with its own digits.
    upper_rest: Any
    lower_a: Any
    lower_rest: Any


def angles(alpha: Any, beta: Any) -> Angles:
    sine = np.sin(np.minimum(alpha, 2 - alpha) * (math.pi / 2))
    cosine = np.sin((1 - alpha) * (math.pi / 2)) + (alpha == 1) * 1e-300
    beta = beta * (alpha != 1)
    drift = beta * sine / cosine

    def side(skew: Any) -> tuple[Any, Any]:
        # pi a is the sum of two angles, whose tangents are sine / cosine and skew times that.
        y, x = sine * (1 + skew), cosine - skew * sine * sine / cosine
        return np.arctan2(y, x) / math.pi, np.arctan2(y, -x) / math.pi

    return Angles(drift, np.hypot(1, drift), *side(beta), *side(-beta))


@subroutine
def _stables(rng: Words, first: int, rows: Doubles, lifts: Doubles, out: Doubles) -> None:
    """Stable variates, each times exp(lift / alpha) before it is scaled and shifted."""
    angle_words, wait_words = scratch(np.uint64)[: len(out)], scratch(np.uint64)[: len(out)]
    fill(rng, first, 0, 0, angle_words)
    fill(rng, first, 0, 1, wait_words)
    alphas, betas = parameter(rows, _ALPHA, first), parameter(rows, _BETA, first)
    ks = parameter(rows, _K, first)
    upper_as, upper_rests = parameter(rows, _UPPER_A, first), parameter(rows, _UPPER_REST, first)
    lower_as, lower_rests = parameter(rows, _LOWER_A, first), parameter(rows, _LOWER_REST, first)
    fronts, bases, exponents = scratch(np.float64), scratch(np.float64), scratch(np.float64)
    for lane in range(len(out)):
        u, alpha = unit(angle_words[lane]), alphas[lane]
        side, m = (1.0, 1.0 - u) if u > 0.5 else (-1.0, u)
        upper, lower = (upper_as[lane], upper_rests[lane]), (lower_as[lane], lower_rests[lane])
        a, rest = upper if u > 0.5 else lower
        factor = ks[lane] / sin_pi(m)
        front = sin_pi_of(a - alpha * m, rest + alpha * m)
        base = sin_pi_of(a + (1.0 - alpha) * m, rest - (1.0 - alpha) * m)
        # At alpha = 1 the limit of the formula has this in the place of the last sine.
        skew = side * betas[lane]
        line = (1.0 + skew) - 2.0 * skew * m
        fronts[lane] = side * factor * (front * line if alpha == 1.0 else front)
        bases[lane] = factor * (line if alpha == 1.0 else base)
    for lane in range(len(out)):
        alpha, logarithm = alphas[lane], log(bases[lane] / -log(unit(wait_words[lane])))
        fronts[lane] += (2 / math.pi) * betas[lane] * logarithm * (alpha == 1.0)
        exponents[lane] = ((1.0 - alpha) * logarithm + lifts[lane]) / alpha
    locations, scales = parameter(rows, 0, first), parameter(rows, 1, first)
    for lane in range(len(out)):
        # In halves, so that the scale can bring back a value that would have left a double's range.
        half = min(exp(0.5 * exponents[lane]), LARGEST_DOUBLE)
        modest = abs(exponents[lane]) < _MODEST_EXPONENT
        scale = scales[lane] if modest else min(scales[lane] * half, LARGEST_DOUBLE)
        z = fronts[lane] * half * (half if modest else 1.0)
        out[lane] = affine(locations[lane], scale, z)


@inline
def _plain(rng: Words, first: int, rows: Doubles, table: Words, out: Doubles) -> None:
    lifts = scratch(np.float64)
    for lane in range(len(out)):
        lifts[lane] = 0.0
    _stables(rng, first, rows, lifts, out)


@inline
def _linniks(rng: Words, first: int, rows: Doubles, table: Words, out: Doubles) -> None:
    words, lifts = scratch(np.uint64)[: len(out)], scratch(np.float64)
    fill(rng, first, 0, 2, words)
    for lane in range(len(out)):
        lifts[lane] = log(-log(unit(words[lane])))
    _stables(rng, first, rows, lifts, out)


# Rows: location, scale, alpha, beta, then `Angles` from k on.
STABLE = Kernel(_plain, np.float64)
LINNIK = Kernel(_linniks, np.float64)
