"""Fitting the beta distribution."""

from typing import Any, ClassVar

import numpy as np
from scipy import special

from app.engine.catalogue.fits import POSITIVE, Family, Start, fit, mean_and_sd
from app.engine.core.arrays import Doubles
from app.engine.numerics.log_masses import log_beta


@fit("beta")
class BetaFit(Family):
    parameters: ClassVar = {"a": POSITIVE, "b": POSITIVE}
    support = (0, 1)

    def starts(self, x: Doubles) -> list[Start]:
        mean, sd = mean_and_sd(x)
        total = max(mean / sd * (1 - mean) / sd - 1, 0.01) if sd else 2.0
        return [(mean * total, (1 - mean) * total)]

    def logpdf(self, x: Doubles, a: Any, b: Any) -> Any:
        return (a - 1) * np.log(x) + (b - 1) * np.log1p(-x) - log_beta(a, b)

    def logcdf(self, x: Doubles, a: Any, b: Any) -> Any:
        return np.log(special.betainc(a, b, x))

    def logsf(self, x: Doubles, a: Any, b: Any) -> Any:
        return np.log(special.betaincc(a, b, x))
