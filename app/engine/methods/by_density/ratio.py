"""The ratio of uniforms, with its box worked out."""

import math

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Continuous
from app.engine.core.fields import Fields, also
from app.engine.core.numbers import OneReal
from app.engine.generators.lanes import Lanes
from app.engine.methods.by_density.density import Density, fail_where, require_affordable, target
from app.engine.methods.by_density.grid import around
from app.engine.methods.rejection import Trial, until_accepted

_TRIAL_NANOSECONDS = 40.0


class RatioOptions(Fields):
    center: OneReal | None = Field(
        None,
        description="The point that the ratio is measured from; by default the mode.",
        validation_alias=also("center", "centre"),
    )


def _mode(density: Density) -> float:
    """Rounded, and the first of equals: the last digits of a flat maximum are noise."""
    top = density.points[np.argmax(density.logs >= density.logs.max() - 1e-9)]
    unit = 2.0 ** (round(math.log2(density.spread)) - 12)
    return float(np.round(top / unit) * unit)


@method(
    "ratio_of_uniforms",
    source="Kinderman and Monahan 1977",
    cost="twice the area of the box, in trials",
    valid="f and x^2 f bounded",
)
def ratio_of_uniforms(dist: Continuous, options: RatioOptions) -> Sampler:
    """v/u for a uniform point of the region u^2 <= f(v/u), found by rejection from a box."""
    density = target(dist)
    centre = _mode(density) if options.center is None else options.center
    # A value may round onto an end of the support, one double past the grid.
    grid = np.union1d(density.points, around(density.points[[0, -1]]))

    def side(sign: float) -> tuple[float, float]:
        place, log = density.bound(
            lambda x: np.log(np.maximum(sign * (x - centre), 0)) + density.log(x) / 2, grid
        )
        return place, sign * float(np.exp(log + density.margin))

    top = float(np.exp(density.logs.max() / 2 + density.margin))
    (far_left, left), (far_right, right) = side(-1), side(1)
    trials = 2 * top * (right - left)
    if top * density.spread > right - left:
        why = f"f is huge at x = {density.points[density.logs.argmax()]:.9g}"
    else:
        why = f"x^2 f is huge at x = {far_left if -left > right else far_right:.9g}"
    require_affordable(trials, why)

    def trial(lanes: Lanes) -> Trial:
        u, v = lanes.uniforms(2)
        ratio = (left + (right - left) * v) / (top * u)
        x = centre + ratio
        root = np.exp(density.log(x) / 2)
        reach = np.where(root > 0, (x - centre) * root, 0)
        outside = (root > top) | (reach < left) | (reach > right)
        fail_where(outside, x, "The density's region leaves its box")
        return Trial(x, top * u <= root)

    def curves(x: Doubles) -> dict[str, Doubles]:
        return {
            "envelope": np.fmin(top**2, (np.where(x < centre, left, right) / (x - centre)) ** 2)
        }

    return Sampler(
        lambda lanes: until_accepted(lanes, trial),
        Expected(trials=trials, density_evaluations=trials, uniforms=2 * trials),
        dist.density_error,
        nanoseconds=trials * (density.nanoseconds + _TRIAL_NANOSECONDS),
        curves=curves,
        details={"center": centre},
    )
