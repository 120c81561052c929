"""The Lomax distribution: a Pareto that starts at 0."""

import math
from typing import Any, ClassVar

import numpy as np
from scipy import stats

from app.engine.catalogue.fits import (
    POSITIVE,
    Family,
    Parameter,
    Start,
    fit,
    mean_and_sd,
    median_and_spread,
)
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles
from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(stats.lomax, "A Pareto that starts at 0, and passes x with chance (1 + x)^-c.")


spell(
    "lomax",
    orders={"c loc": "as in SciPy", "c scale": "the usual order"},
    aliases={"c": "shape alpha a", "scale": "lambda"},
)


@fit("lomax")
class LomaxFit(Family):
    parameters: ClassVar = {"c": Parameter("positive", limit="exponential"), "scale": POSITIVE}
    support, includes_ends = (0, math.inf), True

    def starts(self, x: Doubles) -> list[Start]:
        mean, median = mean_and_sd(x)[0], median_and_spread(x)[0]
        return [(10, 9 * mean), (1, median or mean)]

    def logpdf(self, x: Doubles, c: Any, scale: Any) -> Any:
        return (np.log(c) - np.log(scale)) - (c + 1) * np.log1p(x / scale)

    def logsf(self, x: Doubles, c: Any, scale: Any) -> Any:
        return -c * np.log1p(x / scale)
