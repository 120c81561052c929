"""The half-normal and folded normal distributions: the size of a normal variate."""

import math
from typing import Any, ClassVar

import numpy as np
from scipy import special, stats

from app.engine.catalogue.fits import POSITIVE, Family, Start, fit, mean_and_sd
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles
from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.numerics.log_masses import LOG_ROOT_TWO_PI

declare_family(
    stats.halfnorm, "The absolute value of a normal with mean 0.", aliases=["half_normal"]
)
declare_family(
    stats.foldnorm,
    "The absolute value of a normal with mean `c` and sd 1.",
    aliases=["folded_normal"],
    transformation=lambda lanes, c: np.abs(c + lanes.normal()),
)


spell(
    "halfnorm",
    orders={"scale": "as in PyTorch", "loc": "as in SciPy"},
    aliases={"scale": "sigma"},
    ambiguous={"sd": {"scale": "the sd of the normal that is folded"}},
)


@fit("half_normal")
class HalfNormalFit(Family):
    parameters: ClassVar = {"scale": POSITIVE}
    support, includes_ends, default_from = (0, math.inf), True, None

    def starts(self, x: Doubles) -> list[Start]:
        return [(math.hypot(*mean_and_sd(x)),)]

    def logpdf(self, x: Doubles, scale: Any) -> Any:
        return -0.5 * (x / scale) ** 2 + (math.log(2) - LOG_ROOT_TWO_PI - np.log(scale))

    def logsf(self, x: Doubles, scale: Any) -> Any:
        return math.log(2) + special.log_ndtr(-x / scale)
