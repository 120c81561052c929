"""Kolmogorov's distribution: the limit of the scaled Kolmogorov-Smirnov distance."""

import math

import numpy as np
from scipy import special, stats

from app.engine.bases.standard_form import StandardForm
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Moments
from app.engine.core.parameters import LocationScale
from app.engine.generators.lanes import Lanes
from app.engine.methods.alternating import under_series
from app.engine.methods.classical import standard_sampler
from app.engine.methods.rejection import Trial, until_accepted

# The density has two series, of which one converges fast on each side of this point.
_SPLIT = 0.75
_LEFT_MASS = 1 - float(special.kolmogorov(_SPLIT))
# The left series is in g = pi^2 / (8 x^2), whose leading term is a gamma density of shape 3/2.
_LEAST_G = math.pi**2 / (8 * _SPLIT**2)
_TRIALS = 2 * math.exp(-2 * _SPLIT**2) + 2 * float(special.gammaincc(1.5, _LEAST_G))
_LOG_LEFT_FACTOR = math.log(math.sqrt(2 * math.pi) * math.pi**2 / 4)
# Enough for the last bit of the density at the split, where both series are slowest.
_TERMS = 6
# Within these, x^2 and its reciprocal are ordinary doubles.
_REACH = (1e-100, 1e100)


def _right_term(n: int, square: Doubles) -> Doubles:
    return (n + 1) ** 2 * np.exp(-2 * n * (n + 2) * square)


def _left_term(n: int, g: Doubles) -> Doubles:
    if n % 2:
        return np.exp(-(n * n - 1) * g) / (2 * g)
    return (n + 1) ** 2 * np.exp(-n * (n + 2) * g)


def _log_leading_term(z: Doubles) -> Doubles:
    """The density is this term, times the alternating series of its side."""
    x = np.clip(z, *_REACH)
    left = _LOG_LEFT_FACTOR - 4 * np.log(x) - np.pi**2 / (8 * x * x)
    return np.where(z > 0, np.where(x < _SPLIT, left, np.log(8 * x) - 2 * x * x), -np.inf)


class Kolmogorov(StandardForm):
    quantile_is_fast = False

    def standard_support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def standard_marks(self) -> tuple[float, ...]:
        return (_SPLIT,)

    def standard_moments(self) -> Moments:
        """From E X^k = 2^(1 - k/2) Gamma(1 + k/2) eta(k), with Dirichlet's eta function."""
        etas = (math.log(2), math.pi**2 / 12, 0.75 * float(special.zeta(3)), 7 * math.pi**4 / 720)
        mean, second, third, fourth = (
            2 ** (1 - k / 2) * math.gamma(1 + k / 2) * eta for k, eta in enumerate(etas, 1)
        )
        variance = second - mean**2
        skew = third - 3 * mean * second + 2 * mean**3
        kurtosis = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
        return Moments(mean, variance, skew / variance**1.5, kurtosis / variance**2 - 3)

    def default_method(self) -> str:
        return "series"

    def standard_logpdf(self, z: Doubles) -> Doubles:
        square = np.clip(z, *_REACH) ** 2
        g = np.pi**2 / (8 * square)
        rest = sum(
            (-1) ** n * np.where(z < _SPLIT, _left_term(n, g), _right_term(n, square))
            for n in range(_TERMS, 0, -1)
        )
        return np.asarray(_log_leading_term(z) + np.log1p(rest))

    def standard_pdf(self, z: Doubles) -> Doubles:
        return np.exp(self.standard_logpdf(z))

    def standard_tail(self, z: Doubles, upper: bool) -> Doubles:
        tail = stats.kstwobign.sf if upper else stats.kstwobign.cdf
        return np.asarray(tail(np.clip(z, *_REACH)))

    def standard_quantile(self, p: Doubles, upper: bool) -> Doubles:
        return np.asarray(stats.kstwobign.isf(p) if upper else stats.kstwobign.ppf(p))


@distribution("kstwobign", example={"loc": 0, "scale": 1}, quick=True)
@distribution("kolmogorov", example={}, aliases=["kolmogorov_smirnov"], quick=True)
def kolmogorov(params: LocationScale) -> Kolmogorov:
    """The limit distribution of sqrt(n) times the Kolmogorov-Smirnov distance of a sample of n."""
    return Kolmogorov(params.loc, params.scale)


def _right_trial(lanes: Lanes) -> Trial:
    u, v = lanes.uniforms(2)
    square = _SPLIT**2 - np.log(u) / 2
    return Trial(np.sqrt(square), under_series(v, square, _right_term), density_evaluations=0)


def _gamma_tail_trial(lanes: Lanes) -> Trial:
    u, v = lanes.uniforms(2)
    ratio = 1 - np.log(u) / (_LEAST_G - 0.5)
    return Trial(_LEAST_G * ratio, v * v <= ratio * np.exp(1 - ratio))


def _left_trial(lanes: Lanes) -> Trial:
    g = until_accepted(lanes, _gamma_tail_trial)
    accepted = under_series(lanes.uniform(), g, _left_term)
    return Trial(np.pi / np.sqrt(8 * g), accepted, density_evaluations=0)


def _by_series(lanes: Lanes) -> Doubles:
    left = lanes.uniform() < _LEFT_MASS
    values = np.empty(lanes.size)
    values[left] = until_accepted(lanes.take(left), _left_trial)
    values[~left] = until_accepted(lanes.take(~left), _right_trial)
    return values


@method("series", source="Devroye 1981", cost=f"{_TRIALS:.4f} trials", takes_lists=True, quick=True)
def series(dist: Kolmogorov) -> Sampler:
    """Rejection that sums only as much of the density's alternating series as settles a trial."""
    return standard_sampler(
        dist.loc,
        dist.scale,
        _by_series,
        Expected(trials=_TRIALS, density_evaluations=0.0),
        nanoseconds=120.0,
        curves=lambda z: {"envelope": np.exp(_log_leading_term(z))},
    )
