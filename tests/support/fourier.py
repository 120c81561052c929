"""The functions of a distribution from its characteristic function, as a reference for the stable
distributions.

This is Gil-Pelaez's (1951) formula, on a ray that is turned off the real axis so that nothing
oscillates, by the trapezoid rule in log t.
"""

from functools import cache

import numpy as np
from scipy.interpolate import PchipInterpolator

_STEP, _TURN = 0.025, 0.15
_RAY = np.exp(np.arange(-90, 21, _STEP) - 1j * _TURN)
_FINEST = 1e-6


def stable_less_one(alpha, beta):
    """cf(t) - 1 for t > 0, in S1 with alpha not 1; `side` is -1 for the mirror image."""
    drift = beta * np.tan(np.pi * alpha / 2)
    return lambda t, side: np.expm1(-(t**alpha) * (1 - 1j * side * drift))


def linnik_less_one(alpha):
    return lambda t, side: -(t**alpha) / (1 + t**alpha)


def beyond_and_density(less_one, x, side):
    """The mass beyond side * x and the density there, for x > 0."""
    terms = np.exp(-1j * np.outer(x, _RAY)) * less_one(_RAY, side) * (_STEP / np.pi)
    return terms.sum(axis=1).imag, (terms * _RAY).sum(axis=1).real


def interpolated_cdf(less_one):
    @cache
    def curve():
        x = np.union1d(np.sinh(np.linspace(0.5, 40, 160)) * _FINEST, np.linspace(0.1, 8, 80))
        below, above = (beyond_and_density(less_one, x, side)[0] for side in (-1, 1))
        places = np.arcsinh(np.concatenate([-x[::-1], x]) / _FINEST)
        return PchipInterpolator(places, np.concatenate([below[::-1], 1 - above]))

    return lambda x: curve()(np.clip(np.arcsinh(x / _FINEST), -40, 40))
