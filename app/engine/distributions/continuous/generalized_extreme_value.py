"""The generalised extreme value distribution, of maxima."""

from typing import Any, ClassVar

import numpy as np
from scipy import stats

from app.engine.catalogue.fits import (
    ENDS_ON_THE_LARGEST,
    LOCATION,
    POSITIVE,
    REAL,
    LocationScaleFamily,
    Start,
    fit,
    mean_and_sd,
    median_and_spread,
)
from app.engine.catalogue.spellings import Form, spell
from app.engine.core.arrays import Doubles
from app.engine.distributions.continuous.generalized_pareto import cumulative_hazard
from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.numerics.log_masses import log_one_less_exp

declare_family(
    stats.genextreme,
    "The largest of many values, such as a year's highest flood. A negative `c` gives a heavy "
    "tail.",
    aliases=["gev", "generalized_extreme_value"],
)


# `xi` is the shape of Coles (2001), R and Julia. SciPy's `c` has the other sign.
spell(
    "genextreme",
    aliases={"loc": "mu", "scale": "sigma"},
    ambiguous={
        "shape": {
            "xi": "positive for a heavy tail, as in R and Julia",
            "c": "negative for a heavy tail, as in SciPy",
        }
    },
    forms=(Form(("xi",), lambda xi: {"c": -xi}, ("c",)),),
)


@fit("generalized_extreme_value")
class GeneralizedExtremeValueFit(LocationScaleFamily):
    parameters: ClassVar = {"c": REAL, "loc": LOCATION, "scale": POSITIVE}
    conversions: ClassVar = {"xi": ("c", np.negative)}

    def starts(self, x: Doubles) -> list[Start]:
        """A Gumbel, and shapes on either side of it whose end is just past the data."""
        (mean, sd), (median, spread) = mean_and_sd(x), median_and_spread(x)
        below, above = median - x[0] + 0.1 * spread, x[-1] - median + 0.1 * spread
        heavy = [(c, median, -c * below) for c in (-0.3, -1.0)]
        return [(0, mean - 0.45 * sd, 0.78 * sd), (0.3, median, 0.3 * above), *heavy]

    def standard_logpdf(self, z: Doubles, c: Any) -> Any:
        reduced = cumulative_hazard(z, -c)
        # Over 1 the likelihood is infinite wherever the upper end meets the largest value.
        return -np.where(c < 1, 1 - c, np.nan) * reduced - np.exp(-reduced)

    def standard_logcdf(self, z: Doubles, c: Any) -> Any:
        return -np.exp(-cumulative_hazard(z, -c))

    def standard_logsf(self, z: Doubles, c: Any) -> Any:
        return log_one_less_exp(self.standard_logcdf(z, c))

    def objection(self, c: float, loc: float, scale: float) -> str | None:
        return ENDS_ON_THE_LARGEST if c > 0.98 else None

    def is_regular(self, c: float, loc: float, scale: float) -> bool:
        """As Smith (1985) found."""
        return c < 0.5
