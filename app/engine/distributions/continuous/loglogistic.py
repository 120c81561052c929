"""The log-logistic distribution, also called Fisk's."""

import math
from typing import Any, ClassVar

import numpy as np
from scipy import special, stats

from app.engine.catalogue.fits import POSITIVE, Family, Start, fit, mean_and_sd
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles
from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(
    stats.fisk,
    "A positive value whose logarithm is logistic, with cdf 1 / (1 + x^-c).",
    aliases=["log_logistic"],
)


spell("fisk", aliases={"c": "shape"})


@fit("loglogistic")
class LoglogisticFit(Family):
    parameters: ClassVar = {"shape": POSITIVE, "scale": POSITIVE}
    conversions: ClassVar = {"c": ("shape", float)}
    support = (0, math.inf)

    def starts(self, x: Doubles) -> list[Start]:
        mean, sd = mean_and_sd(np.log(x))
        return [(math.pi / math.sqrt(3) / (sd or 1), np.exp(mean))]

    def logpdf(self, x: Doubles, shape: Any, scale: Any) -> Any:
        logs = np.log(x / scale)
        falling = -np.abs(shape * logs)
        return falling - 2 * np.log(1 + np.exp(falling)) - logs + (np.log(shape) - np.log(scale))

    def logcdf(self, x: Doubles, shape: Any, scale: Any) -> Any:
        return special.log_expit(shape * np.log(x / scale))

    def logsf(self, x: Doubles, shape: Any, scale: Any) -> Any:
        return special.log_expit(-shape * np.log(x / scale))
