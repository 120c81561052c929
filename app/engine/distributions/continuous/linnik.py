"""Linnik's distribution: a symmetric stable one, mixed over an exponential time."""

import math

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Moments
from app.engine.core.parameters import LocationScale
from app.engine.distributions.continuous.stable import (
    STABLE_SOURCE,
    Index,
    PowerTailed,
    power_tailed_sampler,
)
from app.engine.distributions.continuous.stable.functions import linnik_functions
from app.engine.kernels.stable import LINNIK


class Linnik(PowerTailed):
    evaluate = linnik_functions
    light_moments = Moments(0.0, 2.0, 0.0, 3.0)

    def light_logpdf(self, z: Doubles) -> Doubles:
        return -np.abs(z) - math.log(2)


class LinnikParams(LocationScale):
    alpha: Index = Field(description="The index: tails fall as |x|^-alpha, and 2 gives a Laplace.")


@distribution("linnik", example={"alpha": 1.5}, quick=True)
def linnik(params: LinnikParams) -> Linnik:
    """The distribution with characteristic function 1 / (1 + |t|^alpha)."""
    return Linnik(params.alpha, 0.0, params.loc, params.scale)


@method(
    "chambers_mallows_stuck",
    source=f"{STABLE_SOURCE}; Devroye 1990",
    cost="3 uniforms",
    takes_lists=True,
    quick=True,
)
def stable_at_an_exponential_time(dist: Linnik) -> Sampler:
    """A symmetric stable variate, times an exponential to the power 1 / alpha."""
    return power_tailed_sampler(LINNIK, dist, uniforms=3)
