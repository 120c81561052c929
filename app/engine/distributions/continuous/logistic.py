"""The logistic distribution."""

import math
from typing import Any

import numpy as np
from scipy import special, stats

from app.engine.catalogue.estimates import (
    location_scale_forms,
)
from app.engine.catalogue.fits import LocationScaleFamily, Start, fit, mean_and_sd
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles
from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(
    stats.logistic,
    "A bell with longer tails than the normal's, whose cdf is 1 / (1 + exp(-x)).",
    aliases=["logis"],
)


spell(
    "logistic",
    order="loc scale",
    aliases={"loc": "mu", "scale": "s sigma theta"},
    forms=location_scale_forms(special.logit, (0.0, math.pi / math.sqrt(3))),
)


@fit("logistic")
class LogisticFit(LocationScaleFamily):
    def starts(self, x: Doubles) -> list[Start]:
        mean, sd = mean_and_sd(x)
        return [(mean, sd * math.sqrt(3) / math.pi)]

    def standard_logpdf(self, z: Doubles) -> Any:
        falling = -np.abs(z)
        return falling - 2 * np.log(1 + np.exp(falling))

    def standard_logcdf(self, z: Doubles) -> Any:
        return special.log_expit(z)
