"""Rejection under a staircase, for distributions on more integers than a table can hold."""

import math
from dataclasses import replace

import numpy as np

from app.engine.bases.counting import Counting, check_mass_past_int64
from app.engine.bases.finite import Finite
from app.engine.bases.summed_masses import Blocks, SummedMasses
from app.engine.bases.truncated import TruncatedDiscrete
from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Array, Doubles, Flags
from app.engine.core.distribution import Discrete
from app.engine.generators.lanes import Lanes
from app.engine.methods.parameter_lists import one_by_one
from app.engine.methods.rejection import Trial, until_accepted
from app.engine.methods.table_lookup import GuideOptions, guide_table

# A step is halved while the mass between its top and its bottom is more than this. It is no power
# of two, which a distribution's masses could meet exactly. A seed's values depend on these
# constants.
_LOG_LARGEST_GAP = -11.0
_LOG_NEGLIGIBLE = math.log(2.0**-80)
_WIDEST_STEP = 2**62
# Up to this many values each is a step, which spares the rounds of halving.
_FEW_VALUES = 1024


def _may_turn_often(dist: Discrete) -> str | None:
    base = dist.base if isinstance(dist, TruncatedDiscrete) else dist
    return None if isinstance(base, Counting) else "its masses may have many peaks"


def _first_steps(low: int, high: int) -> tuple[Array, Array]:
    """Starts, and widths that double from `low` and then fall to fit."""
    if high - low < _FEW_VALUES:
        return low + np.arange(high - low + 1), np.ones(high - low + 1, np.int64)
    starts, widths = [low], []
    while left := high + 1 - starts[-1]:
        widths.append(min(starts[-1] - low + 1, 1 << (left.bit_length() - 1), _WIDEST_STEP))
        starts.append(starts[-1] + widths[-1])
    return np.array(starts[:-1]), np.array(widths)


def _steps(summed: SummedMasses) -> tuple[Blocks, Doubles]:
    """The steps, and their areas. They are cut with no regard to where the masses turn.

    On a wide peak rounding decides that place, and a cut there would let the last bit of a
    logarithm change every value.
    """
    marks = summed.blocks.starts
    heights = summed.log_weight(marks)
    turns = [(marks[at], heights[at]) for at in (heights.argmax(), heights.argmin())]

    def bounded(steps: Blocks) -> Blocks:
        tops, bottoms = steps.tops, steps.bottoms
        for place, height in turns:
            holds = (steps.starts <= place) & (place <= steps.starts + (steps.widths - 1))
            tops = np.where(holds, np.maximum(tops, height), tops)
            bottoms = np.where(holds, np.minimum(bottoms, height), bottoms)
        return replace(steps, tops=tops, bottoms=bottoms)

    def log_areas(steps: Blocks) -> Doubles:
        return np.asarray(steps.tops + np.log(steps.widths) - summed.log_mass)

    def coarse(steps: Blocks) -> Flags:
        steps = bounded(steps)
        gaps = log_areas(steps) + np.log(-np.expm1(steps.bottoms - steps.tops))
        return np.asarray(gaps > _LOG_LARGEST_GAP)

    first = Blocks.of(summed.log_weight, *_first_steps(summed.low, summed.high))
    steps = bounded(first.halved(summed.log_weight, coarse))
    steps = steps.take(log_areas(steps) > _LOG_NEGLIGIBLE)
    return steps, np.exp(log_areas(steps))


@method(
    "staircase",
    source="Ahrens 1993",
    cost="about 1.005 trials",
    valid="named distributions on the integers, truncated or not",
    objection=_may_turn_often,
    takes_lists=True,
)
def staircase(dist: Discrete) -> Sampler:
    """Pick a run of integers by its area, one of them by fresh bits, and accept or try again."""
    if dist.listed:
        return one_by_one(dist, staircase)
    assert isinstance(dist, Counting | TruncatedDiscrete)
    summed: SummedMasses = dist.summed if isinstance(dist, Counting) else dist.functions
    check_mass_past_int64(summed.outside, "params")
    steps, areas = _steps(summed)
    squeezes = np.exp(steps.bottoms - steps.tops)
    # By inversion, since the last bits of equal areas would decide an alias table's layout.
    pick = guide_table(Finite(np.arange(len(areas)), areas), GuideOptions(size=4 * len(areas))).draw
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
