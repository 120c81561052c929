"""Fitting the gamma distribution."""

import math
from typing import Any, ClassVar

import numpy as np
from scipy import special

from app.engine.catalogue.fits import POSITIVE, Family, Start, fit, mean_and_sd
from app.engine.core.arrays import Doubles
from app.engine.numerics.log_masses import log_poisson


@fit("gamma")
class GammaFit(Family):
    parameters: ClassVar = {"shape": POSITIVE, "scale": POSITIVE}
    conversions: ClassVar = {"rate": ("scale", np.reciprocal)}
    support = (0, math.inf)

    def starts(self, x: Doubles) -> list[Start]:
        """Thom's (1958) approximation to the estimate."""
        mean = mean_and_sd(x)[0]
        gap = max(float(np.mean(x / mean - 1 - np.log(x / mean))), 1e-30)
        shape = (1 + math.sqrt(1 + 4 * gap / 3)) / (4 * gap)
        return [(shape, mean / shape)]

    def logpdf(self, x: Doubles, shape: Any, scale: Any) -> Any:
        # About the mean, so that nothing cancels at a large shape.
        ratio = x / (shape * scale)
        logs = np.log(ratio)
        return (
            shape * (logs - (ratio - 1)) - logs + (log_poisson(shape, shape, 0.0) - np.log(scale))
        )

    def logcdf(self, x: Doubles, shape: Any, scale: Any) -> Any:
        return np.log(special.gammainc(shape, x / scale))

    def logsf(self, x: Doubles, shape: Any, scale: Any) -> Any:
        return np.log(special.gammaincc(shape, x / scale))
