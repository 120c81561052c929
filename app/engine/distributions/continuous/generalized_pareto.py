"""The generalised Pareto distribution, of excesses over a threshold."""

import math
from typing import Any, ClassVar

import numpy as np
from scipy import stats

from app.engine.catalogue.fits import (
    ENDS_ON_THE_LARGEST,
    POSITIVE,
    REAL,
    Family,
    Start,
    fit,
    mean_and_sd,
    median_and_spread,
)
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles
from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(
    stats.genpareto,
    "The excess over a high threshold. A positive `c` gives a heavy tail, and 0 the exponential.",
    aliases=["generalized_pareto"],
)


spell("genpareto", aliases={"c": "shape xi", "loc": "mu", "scale": "sigma"})


def cumulative_hazard(z: Doubles, shape: Any) -> Any:
    """log(1 + shape z) / shape, which is z at the shape 0 and infinite past an end."""
    shape = np.where(shape == 0, 1e-100, shape)
    return np.log1p(np.maximum(shape * z, -1)) / shape


@fit("generalized_pareto")
class GeneralizedParetoFit(Family):
    parameters: ClassVar = {"c": REAL, "scale": POSITIVE}
    conversions: ClassVar = {"xi": ("c", float), "shape": ("c", float)}
    support, includes_ends = (0, math.inf), True

    def starts(self, x: Doubles) -> list[Start]:
        mean, median = mean_and_sd(x)[0], median_and_spread(x)[0]
        return [(0, mean), (1, median or mean), (-0.5, 0.6 * x[-1])]

    def logpdf(self, x: Doubles, c: Any, scale: Any) -> Any:
        # Under -1 the likelihood is infinite wherever the upper end meets the largest value.
        slope = np.where(c > -1, 1 + c, np.nan)
        return -slope * cumulative_hazard(x / scale, c) - np.log(scale)

    def logsf(self, x: Doubles, c: Any, scale: Any) -> Any:
        return -cumulative_hazard(x / scale, c)

    def objection(self, c: float, scale: float) -> str | None:
        return ENDS_ON_THE_LARGEST if c < -0.98 else None

    def is_regular(self, c: float, scale: float) -> bool:
        """As Smith (1985) found."""
        return c > -0.5
