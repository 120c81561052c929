"""Methods that cut the area under the density into upright strips or level slabs."""

import math
from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Array, Doubles
from app.engine.core.distribution import Continuous
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number
from app.engine.generators.lanes import Lanes
from app.engine.methods.by_density.density import (
    Density,
    fail_where,
    most_trials,
    refuse,
    require_affordable,
    target,
)
from app.engine.methods.by_density.step_functions import (
    MOST_STRIPS,
    STEP_NANOSECONDS,
    Steps,
    Strips,
    density_strips,
)
from app.engine.methods.rejection import Trial, until_accepted

_STRIPS_SHARE, _RECTANGLES_SHARE = 0.02, 0.01
_MOST_SLABS = 200
_MOST_CROSSINGS = 100_000
# A slab thinner than this is the rounding of a whole-number maximum.
_LEAST_SLAB = 1e-12
_HALVINGS = 50


class StripOptions(Fields):
    strips: Annotated[int, Number(minimum=1, maximum=MOST_STRIPS, whole=True)] | None = Field(
        None, description="How many strips at most; by default enough that f is rarely needed."
    )


def _strip_sampler(
    draw: Callable[[Lanes], Array],
    density: Density,
    cover: Strips,
    uniforms: float,
    error_bound: float | None,
) -> Sampler:
    return Sampler(
        draw,
        Expected(
            trials=cover.upper.area,
            density_evaluations=cover.doubtful_area,
            squeeze_hits=cover.lower.area,
            uniforms=uniforms,
        ),
        error_bound,
        STEP_NANOSECONDS * cover.upper.area + density.nanoseconds * cover.doubtful_area,
        finite=True,
        curves=lambda x: {"envelope": cover.upper(x), "squeeze": cover.lower(x)},
        details={"strips": len(cover.upper.heights)},
    )


@method(
    "strips",
    source="Devroye 1986, II.3.6 and II.4.3",
    cost="about 1.01 trials and 0.02 evaluations of the density",
    valid="any density that doubles can follow",
)
def strips(dist: Continuous, options: StripOptions) -> Sampler:
    """Rejection from a histogram over the density, with a proportional squeeze in each strip."""
    density = target(dist)
    cover = density_strips(density, options.strips, _STRIPS_SHARE)
    return _strip_sampler(
        lambda lanes: until_accepted(lanes, cover.trial),
        density,
        cover,
        2 * cover.upper.area,
        dist.density_error,
    )


@method(
    "rectangles",
    source="Marsaglia 1961",
    cost="1 uniform and no density for over 99% of variates",
    valid="any density that doubles can follow",
)
def rectangles(dist: Continuous, options: StripOptions) -> Sampler:
    """A mixture: rectangles under the density nearly always, and rarely the teeth above them."""
    density = target(dist)
    cover = density_strips(density, options.strips, _RECTANGLES_SHARE)
    floor = cover.lower
    caps = Steps(floor.edges, cover.upper.heights - floor.heights)
    require_affordable(caps.area / (1 - floor.area), "the teeth fill little of their boxes")

    def tooth(lanes: Lanes) -> Trial:
        place, level = lanes.uniforms(2)
        cell, x = caps.locate(place * caps.area)
        return Trial(x, floor.heights[cell] + level * caps.heights[cell] <= cover.checked(cell, x))

    def draw(lanes: Lanes) -> Array:
        u = lanes.uniform()
        plain, values = u < floor.area, np.empty(lanes.size)
        values[plain] = floor.locate(u[plain])[1]
        count = int(np.count_nonzero(plain))
        lanes.tally.count(trials=count, accepted=count, squeeze_hits=count)
        if count < lanes.size:
            values[~plain] = until_accepted(lanes.take(~plain), tooth)
        return values

    # The mixture's weights lean on the normalising constant.
    return _strip_sampler(draw, density, cover, 1 + 2 * caps.area, dist.function_error)


def _unbounded(dist: Continuous) -> str | None:
    low, high = dist.support
    return None if math.isfinite(high - low) else "it needs a bounded support, so give 'truncate'"


def _areas_above(density: Density, levels: Doubles) -> Doubles:
    """The integral of (f - level)+ for each level: from the cdf, where f crosses the level."""
    x = density.points
    # The density counts as 0 past the grid, so that crossings come in pairs.
    x = np.concatenate([x[:1], x, x[-1:]])
    over = np.pad(np.exp(density.logs), 1) > levels[:, None]
    level, cell = np.nonzero(over[:, :-1] != over[:, 1:])
    if len(cell) > _MOST_CROSSINGS:
        refuse("this density varies too fast to be cut into slabs")
    falling, left, right = over[level, cell], x[cell], x[cell + 1]
    for _ in range(_HALVINGS):
        middle = left + (right - left) / 2
        onward = (density(middle) > levels[level]) == falling
        left, right = np.where(onward, middle, left), np.where(onward, right, middle)
    ends = density.dist.cdf(left) - levels[level] * (left - density.low)
    return np.bincount(level, np.where(falling, ends, -ends), len(levels)).astype(np.float64)


@method(
    "letac",
    source="Letac 1975; Devroye 1986, II.3.5",
    cost="the density's maximum times the support's length, rounded up, in trials",
    valid="a bounded density on a bounded support",
    objection=_unbounded,
)
def letac(dist: Continuous) -> Sampler:
    """Choose a level slab of the density once, then draw uniform points until one is in it."""
    density = target(dist)
    density.require_shape()
    low, high = density.box
    width = high - low
    peak = float(np.exp(density.logs.max())) * width
    if peak > _MOST_SLABS:
        place = density.points[density.logs.argmax()]
        refuse(
            f"a variate would take {peak:.3g} trials, since the density peaks at x = {place:.9g}"
        )
    above = np.append(1.0, _areas_above(density, np.arange(1, math.ceil(peak)) / width))
    above = above[above > max(_LEAST_SLAB, 2 * (dist.function_error or 0.0))]
    # Slab i takes 1 / (its area) trials, and the top one is the thinnest.
    if above[-1] * most_trials() < 1:
        refuse(f"the top slab has only {above[-1]:.3g} of the area, and would take too many trials")
    count = len(above)
    ceiling = max(count, peak) * (1 + density.margin)

    def draw(lanes: Lanes) -> Array:
        lanes = lanes.renumbered()
        slabs = np.searchsorted(-above[1:], -lanes.uniform())

        def trial(some: Lanes) -> Trial:
            place, level = some.uniforms(2)
            x = low + place * width
            heights = density(x) * width
            fail_where(heights > ceiling, x, "The density passes its envelope")
            return Trial(x, some.own(slabs) + level <= heights)

        return until_accepted(lanes, trial)

    return Sampler(
        draw,
        Expected(trials=count, density_evaluations=count, uniforms=1 + 2 * count),
        dist.function_error,
        # The top slab's few lanes go round many times, and each round has a cost of its own.
        count * (density.nanoseconds + STEP_NANOSECONDS) + 30 / above[-1],
        finite=True,
        curves=lambda x: {"envelope": ((x >= low) & (x <= high)) * count / width},
    )
