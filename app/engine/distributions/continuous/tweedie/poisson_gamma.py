"""The Tweedie distributions of a power between 1 and 2: a Poisson number of gammas, added up."""

import math
from functools import cached_property

import numpy as np
from scipy import special, stats

from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Doubles
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Moments, list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.numbers import PerVariate, largest
from app.engine.distributions.continuous.tweedie.moments import tweedie_moments
from app.engine.generators.lanes import Lanes
from app.engine.kernels.gamma import GAMMA, shape_rows
from app.engine.methods.interpolated_inverse import InterpolatedInverse
from app.engine.methods.standard_variates import LARGEST_MEAN, compiled, poisson

_TERMS_AT_ONCE, _MOST_TERMS = 65_536, 20_000
# SciPy's incomplete gamma function is sound up to this shape.
_LARGEST_SHAPE = 3e5
# The counts that are left out hold less than this.
_LEFT_OUT = 1e-20


class PoissonGamma(InterpolatedInverse):
    atoms = (0.0,)
    function_error = 1e-12
    tail_steps = (_LEFT_OUT, _LEFT_OUT)

    def __init__(self, mean: PerVariate, precision: PerVariate, power: float) -> None:
        self.listed = list_length(mean, precision)
        self.mean, self.precision, self.power = mean, precision, power
        # The mean number of terms, and the shape and scale of each.
        self.events, self.term_shape = precision / (2 - power), (2 - power) / (power - 1)
        self.scale = mean * (power - 1) / precision
        if largest(self.events) > LARGEST_MEAN:
            raise InvalidRequestError("This power is too near 2. Give 2 itself.", "power")

    def default_method(self) -> str:
        return "poisson_gamma"

    @cached_property
    def landmarks(self) -> tuple[float, ...]:  # type: ignore[override]
        return () if self.listed else (float(self.mean),)

    def unseen_mass(self, x: Doubles) -> float:
        return _LEFT_OUT

    def moments(self) -> Moments:
        if self.listed:
            return Moments()
        return tweedie_moments(float(self.mean), float(self.precision), self.power)

    @cached_property
    def _terms(self) -> tuple[Doubles, Doubles]:
        """The shapes of the sum at counts from 1 up, and their chances.

        Where a term changes slowly with the count, every few of them give the same sum.
        """
        events = float(self.events)
        reach = 10 * math.sqrt(events) + 30
        first = max(1, int(events - reach))
        stride = max(1, int(math.sqrt(first / max(1, self.term_shape)) / 3))
        if reach / stride > _MOST_TERMS or events * self.term_shape > _LARGEST_SHAPE:
            raise InvalidRequestError(
                "The distribution is so narrow that its functions can't be worked out. It can "
                "still be sampled, with the design 'iid' and no truncation."
            )
        counts = np.arange(first, events + reach, stride)
        chances = stats.poisson.pmf(counts, events)
        return counts * self.term_shape, chances * (-math.expm1(-events) / chances.sum())

    def function(self, x: Doubles, name: str) -> Doubles:
        (shapes, chances), found = self._terms, np.empty(len(x))
        term = {"cdf": special.gammainc, "sf": special.gammaincc, "pdf": self._gamma_pdf}[name]
        size = max(1, _TERMS_AT_ONCE // len(shapes))
        for start in range(0, len(x), size):
            checkpoint()
            terms = term(shapes, x[start : start + size, None] / self.scale)
            found[start : start + size] = np.where(chances > 0, terms * chances, 0).sum(axis=1)
        return np.minimum(found + math.exp(-self.events), 1.0) if name == "cdf" else found

    def _gamma_pdf(self, shapes: Doubles, z: Doubles) -> Doubles:
        logs = special.xlogy(shapes - 1, z) - z - special.gammaln(shapes)
        return np.where(np.isinf(z), 0.0, np.exp(logs) / self.scale)


@method(
    "poisson_gamma",
    source="Jørgensen 1987",
    cost="1 Poisson and 1 gamma",
    takes_lists=True,
    quick=True,
)
def poisson_gamma(dist: PoissonGamma) -> Sampler:
    """A Poisson number of terms, and then their sum at once, which is a gamma."""

    def draw(lanes: Lanes) -> Doubles:
        counts = poisson(lanes, lanes.own(dist.events))
        shapes = shape_rows(np.maximum(counts, 1) * dist.term_shape)
        return np.where(counts > 0, compiled(lanes, GAMMA, 0.0, lanes.own(dist.scale), *shapes), 0)

    return Sampler(draw, nanoseconds=45.0)
