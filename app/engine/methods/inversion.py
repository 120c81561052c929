"""Inversion: the quantile function at a uniform."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Array, Doubles, Flags
from app.engine.catalogue import method
from app.engine.law import Continuous, Univariate
from app.engine.sampler import Expected, Sampler


@dataclass(frozen=True)
class Inverse:
    """A law's quantile function, ready to be called for each variate."""

    # (tail, upper): the quantile with mass `tail` below it, or above it where `upper` is set.
    # Giving the smaller tail keeps relative accuracy at both ends.
    at_tail: Callable[[Doubles, Flags], Array]
    error_bound: float | None = None
    nanoseconds: float = 100.0

    def at(self, u: Doubles) -> Array:
        return self.at_tail(np.minimum(u, 1 - u), u > 0.5)


def inverse_of(law: Univariate) -> Inverse:
    """For whatever works through inversion: designs, copulas, order statistics, truncation."""

    def at_tail(tail: Doubles, upper: Flags) -> Array:
        values = np.empty(tail.shape, law.dtype)
        values[~upper] = law.quantile(tail[~upper])
        values[upper] = law.upper_quantile(tail[upper])
        return values

    return Inverse(at_tail, law.function_error)


@method("inversion", source="Devroye 1986, II.2", cost="1 uniform")
def inversion(law: Continuous) -> Sampler:
    """The quantile function at a uniform."""
    inverse = inverse_of(law)
    return Sampler(
        lambda lanes: inverse.at(lanes.uniform()),
        Expected(uniforms=1),
        inverse.error_bound,
        inverse.nanoseconds,
    )
