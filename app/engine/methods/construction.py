"""Distributions on the integers that are made exactly from simpler variates, with no set-up."""

from abc import abstractmethod
from typing import Any

import numpy as np

from app.engine.bases.counting import Counting, check_mass_past_int64
from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import LARGEST_INTEGER, Integers
from app.engine.core.parameters import is_zero
from app.engine.generators.lanes import Lanes
from app.engine.methods.standard_variates import LARGEST_MEAN


class Constructed(Counting):
    def default_method(self) -> str:
        return "transformation"

    @abstractmethod
    def construct(self, lanes: Lanes) -> Integers:
        """K, before the shift."""

    def mass_past(self, size: Any) -> Any:
        """P(|K| > size), near enough, for a size near 2^63 and for lists too."""
        return 0.0


@method(
    "transformation",
    source="Devroye 1986, X",
    cost="1 to 3 gamma, Poisson, binomial or geometric variates",
    takes_lists=True,
    quick=True,
)
def transformation(dist: Constructed) -> Sampler:
    """A function of simpler variates that has the distribution exactly, down to the lowest bit."""
    room = np.maximum(LARGEST_MEAN - np.maximum(dist.loc, 0), dist.loc < LARGEST_INTEGER)
    check_mass_past_int64(float(np.max(dist.mass_past(room))), "params")

    def draw(lanes: Lanes) -> Integers:
        counts, loc = dist.construct(lanes), lanes.own(dist.loc)
        if is_zero(loc):
            return counts
        least, most = -LARGEST_INTEGER - np.minimum(loc, 0), LARGEST_INTEGER - np.maximum(loc, 0)
        return np.asarray(np.clip(counts, least, most) + loc)

    return Sampler(draw, nanoseconds=100.0)
