"""Gamma variates of a whole shape, as sums of exponentials."""

from typing import Any

import numpy as np

from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Doubles
from app.engine.core.numbers import largest
from app.engine.distributions.continuous.gamma import Gamma
from app.engine.generators.lanes import Lanes
from app.engine.methods.classical import standard_sampler
from app.engine.methods.sums import MOST_TERMS, sum_of, too_many_terms

SUMS_SOURCE = "Devroye 1986, IX.3"


def not_a_sum(name: str, parameter: Any, terms: Any) -> str | None:
    if np.any(parameter % 1):
        return f"it needs a whole number for {name!r}"
    return too_many_terms(terms)


def sum_of_exponentials(lanes: Lanes, k: int) -> Doubles:
    return -np.log(lanes.uniforms(k))


@method(
    "exponential_sum",
    source=SUMS_SOURCE,
    cost="shape uniforms",
    valid=f"a whole shape up to {MOST_TERMS:,}",
    objection=lambda dist: not_a_sum("shape", dist.a, dist.a),
    takes_lists=True,
    quick=True,
)
def exponential_sum(dist: Gamma) -> Sampler:
    """The sum of `shape` exponentials."""
    return standard_sampler(
        dist.loc,
        dist.scale,
        lambda lanes: sum_of(lanes, lanes.own(dist.a), sum_of_exponentials),
        Expected(uniforms=float(np.mean(dist.a))),
        nanoseconds=25.0 + 8.0 * largest(dist.a),
    )
