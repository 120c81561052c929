"""Rejection under a staircase, for laws on more integers than a table can hold."""

import math

import numpy as np

from app.engine.arrays import Array, Flags
from app.engine.catalogue import method
from app.engine.distributions.categorical import Finite
from app.engine.functions.counting import Counting, check_mass_past_int64
from app.engine.functions.summed_masses import Blocks, SummedMasses
from app.engine.law import Discrete
from app.engine.methods.listed import one_by_one
from app.engine.methods.rejection import Trial, until_accepted
from app.engine.methods.table_lookup import alias
from app.engine.sampler import Expected, Sampler
from app.engine.truncation import TruncatedDiscrete
from app.engine.uniform.lanes import Lanes

# A step is halved while the mass between its top and its bottom is more than this.
_LOG_LARGEST_GAP = math.log(2.0**-16)
_LOG_NEGLIGIBLE = math.log(2.0**-80)


def _may_turn_often(law: Discrete) -> str | None:
    base = law.base if isinstance(law, TruncatedDiscrete) else law
    return None if isinstance(base, Counting) else "its masses may have many peaks"


@method(
    "staircase",
    source="Ahrens 1993",
    cost="about 1.005 trials",
    valid="named laws on the integers, truncated or not",
    objection=_may_turn_often,
    takes_lists=True,
)
def staircase(law: Discrete) -> Sampler:
    """Pick a run of integers by its area, one of them by fresh bits, and accept or try again."""
    if law.listed:
        return one_by_one(law, staircase)
    assert isinstance(law, Counting | TruncatedDiscrete)
    summed: SummedMasses = law.summed if isinstance(law, Counting) else law.functions
    check_mass_past_int64(summed.outside, "params")

    def log_areas(blocks: Blocks) -> Array:
        return np.asarray(blocks.tops + np.log(blocks.widths) - summed.log_mass)

    def coarse(blocks: Blocks) -> Flags:
        gaps = log_areas(blocks) + np.log(-np.expm1(blocks.bottoms - blocks.tops))
        return np.asarray(gaps > _LOG_LARGEST_GAP)

    steps = summed.blocks.take(log_areas(summed.blocks) > _LOG_NEGLIGIBLE)
    steps = steps.halved(summed.log_weight, coarse)
    areas, squeezes = np.exp(log_areas(steps)), np.exp(steps.bottoms - steps.tops)
    pick = alias(Finite(np.arange(len(areas)), areas)).draw
    # A width is a power of two, so the top bits of a word give each integer the same chance.
    shifts = (64 - np.frexp(steps.widths)[1]).astype(np.uint64)

    def trial(lanes: Lanes) -> Trial:
        step = pick(lanes)
        values = steps.starts[step] + (lanes.words() >> np.uint64(1) >> shifts[step]).view(np.int64)
        u = lanes.uniform()
        accepted = u <= squeezes[step]
        unsure = np.flatnonzero(~accepted)
        if len(unsure):
            logs = summed.log_weight(values[unsure]) - steps.tops[step[unsure]]
            accepted[unsure] = np.log(u[unsure]) <= logs
        return Trial(values, accepted, squeeze_hits=lanes.size - len(unsure))

    trials, hits = float(areas.sum()), float(np.sum(areas * squeezes))
    return Sampler(
        lambda lanes: until_accepted(lanes, trial),
        Expected(trials=trials, density_evaluations=max(trials - hits, 0.0), squeeze_hits=hits),
        nanoseconds=50.0,
    )
