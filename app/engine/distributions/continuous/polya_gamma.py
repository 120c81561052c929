"""The Pólya-gamma distribution (Polson, Scott and Windle 2013), exactly for every b above 0."""

import math
from typing import Any

import numpy as np
from pydantic import Field
from scipy import special

from app.engine.bases.from_laplace import FromLaplace
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Array, Doubles
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Moments, list_length
from app.engine.core.fields import Fields
from app.engine.core.numbers import PerVariate, Positive, Real
from app.engine.generators.lanes import Lanes
from app.engine.kernels.polya_gamma import ENVELOPE_RATE, FIRST_RATE, thin_jumps
from app.engine.kernels.running_sums import add_runs
from app.engine.methods.interpolated_inverse import InterpolatedInverse
from app.engine.methods.inversion import Inverse
from app.engine.methods.standard_variates import poisson
from app.engine.methods.vector_variates import normal_quantiles
from app.engine.numerics.laplace_inversion import Complexes

# Past the first mean number of jumps a table is the default, and past the second the only way.
_MOST_DEFAULT_JUMPS, _MOST_JUMPS = 500, 2_000_000
_JUMPS_AT_ONCE = 32_768
_WORST_NORMAL_ERROR = 1e-4
# Past this tilt the variate is its mean, to the last bit, at any b that is not lost in underflow.
_LARGEST_TILT = 1e150


class PolyaGamma(InterpolatedInverse, FromLaplace):
    def __init__(self, b: PerVariate, c: PerVariate) -> None:
        self.listed = list_length(b, c)
        self.b, self.tilt = b, np.abs(c) / 2

    def default_method(self) -> str:
        is_slow = not self.listed and self.mean_jumps() > _MOST_DEFAULT_JUMPS
        return "table" if is_slow else "thinned_jumps"

    def mean_jumps(self) -> Any:
        """Of those that are proposed."""
        return self.b * FIRST_RATE / np.hypot(self.tilt, math.sqrt(2 * ENVELOPE_RATE))

    def mean_and_sd(self) -> tuple[Array, Array]:
        z = np.maximum(self.tilt, 1e-100)
        mean, square = np.tanh(z) / z, z * z
        series = 2 / 3 - square * (8 / 15 - square * 34 / 105)
        # The variance of four times the variate, over b, as its root: that underflows later.
        spread = np.where(
            z < 0.01, np.sqrt(np.abs(series)), np.sqrt(np.abs(mean - np.cosh(z) ** -2.0)) / z
        )
        return self.b * mean / 4, np.sqrt(self.b) * spread / 4

    def moments(self) -> Moments:
        if self.listed:
            return Moments()
        mean, sd = map(float, self.mean_and_sd())
        return Moments(mean, sd * sd)

    def inverse(self) -> Inverse:
        """At a huge b, a normal is nearer than the transform's inversion can get."""
        mean, sd = map(float, self.mean_and_sd())
        # Berry and Esseen's bound, for a skewness that is at most 3 sd / mean.
        error = 1.5 * sd / mean if mean else 1.0
        if error > min(self.function_error, _WORST_NORMAL_ERROR):
            return super().inverse()
        return Inverse(
            lambda tail, upper: mean + sd * normal_quantiles(tail, upper), max(error, 2.0**-53)
        )

    def log_laplace(self, s: Complexes) -> Complexes:
        """-b log(cosh(w) / cosh(z)), where w^2 = z^2 + s / 2."""
        z = min(float(self.tilt), _LARGEST_TILT)
        w = np.sqrt(z * z + s / 2)
        step = s / 2 / (w + z)
        logs = step + special.log1p(np.exp(-2 * w)) - math.log1p(math.exp(-2 * z))
        near = np.abs(step) < 1
        step = step[near]
        logs[near] = special.log1p(2 * np.sinh(step / 2) ** 2 + math.tanh(z) * np.sinh(step))
        return np.asarray(-self.b * logs)


class PolyaGammaParams(Fields):
    b: Positive = Field(1.0, description="The shape: a binomial's trials, in a logistic model.")
    c: Real = Field(0.0, description="The tilt: the log odds, in a logistic model.")


@distribution("polya_gamma", example={"b": 1.5, "c": 2}, aliases=["polyagamma"], quick=True)
def polya_gamma(params: PolyaGammaParams) -> PolyaGamma:
    """The sum of gammas that makes a logistic regression's posterior normal, given it."""
    return PolyaGamma(params.b, params.c)


spell("polya_gamma", order="b c", aliases={"b": "h", "c": "z"})


def _too_many_jumps(dist: PolyaGamma) -> str | None:
    if np.max(dist.mean_jumps()) > _MOST_JUMPS:
        return f"'b' is so large that a variate would take over {_MOST_JUMPS:,} jumps"
    return None


def _inverse_gaussian(lanes: Lanes, b: Any, tilt: Any) -> Doubles:
    """Of mean b / drift and shape b^2, by Michael, Schucany and Haas (1976)."""
    drift = np.hypot(tilt, math.pi / 2)
    half = np.square(lanes.normal()) / (2 * b * drift)
    root = 1 + half + np.sqrt(half) * np.sqrt(half + 2)
    lesser = 1 / root
    return np.asarray(b / drift * np.where(lanes.uniform() * (1 + lesser) <= 1, lesser, root))


@method(
    "thinned_jumps",
    source="Devroye 1986, VI.1.3; Biane, Pitman and Yor 2001",
    cost="1 inverse Gaussian, 1 Poisson, and at most 1.13 b jumps of 1 normal and 1 uniform",
    valid=f"b up to {_MOST_JUMPS / 2:,.0f}, and further at a large c",
    objection=_too_many_jumps,
    takes_lists=True,
    quick=True,
)
def thinned_jumps(dist: PolyaGamma) -> Sampler:
    """An inverse Gaussian, plus the finitely many jumps by which the distribution exceeds it."""
    means = dist.mean_jumps()
    variances = 1 / (2 * ENVELOPE_RATE + np.square(dist.tilt))

    def draw(lanes: Lanes) -> Doubles:
        with lanes.tally.as_input():
            base = lanes.anchored()
            first, later = base.keyed("inverse Gaussian"), base.keyed("jumps")
            totals = _inverse_gaussian(first, lanes.own(dist.b), lanes.own(dist.tilt))
            counts = poisson(first, lanes.own(means))
            own, done = np.full(lanes.size, lanes.own(variances)), 0
            while len(rows := np.flatnonzero(counts > done)):
                checkpoint()
                most = max(4, _JUMPS_AT_ONCE // len(rows))
                lengths = np.minimum(counts[rows] - done, most)
                each = later.take(rows).repeated(lengths, 2 * done, 2)
                jumps = np.square(each.normal()) * own[rows].repeat(lengths)
                thin_jumps(jumps, each.uniform())
                add_runs(totals[:, None], rows, lengths, jumps[:, None])
                done += most
        return totals / 4

    return Sampler(draw, nanoseconds=60 + 40 * float(np.mean(means)))
