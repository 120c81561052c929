"""The Pareto distribution."""

import math
from typing import Any, ClassVar

import numpy as np
from scipy import stats

from app.engine.catalogue.fits import POSITIVE, Family, Start, fit
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles
from app.engine.distributions.scipy_adapter.declaration import declare_family

declare_family(
    stats.pareto,
    "A heavy tail, as of wealth or large losses. It starts at `scale`, and passes x with chance "
    "(x / scale)^-b.",
    spellings={"b": ["shape", "alpha"]},
)


spell(
    "pareto",
    aliases={"scale": "xm x_m xmin x_min y_min theta"},
    ambiguous={
        "location": {"scale": "the least value, as in R's packages", "loc": "a shift, as in SciPy"}
    },
)


@fit("pareto")
class ParetoFit(Family):
    parameters: ClassVar = {"b": POSITIVE, "scale": POSITIVE}
    support, default_from, closed_form_is_general = (0, math.inf), 50, True

    def closed_form(self, x: Doubles) -> dict[str, Doubles]:
        return {"scale": np.fmin.reduce(x, axis=1)}

    def starts(self, x: Doubles) -> list[Start]:
        return [(1 / (np.log(x / x[0]).mean() or 1), x[0])]

    def logpdf(self, x: Doubles, b: Any, scale: Any) -> Any:
        return np.where(x < scale, -np.inf, np.log(b) - np.log(scale) - (b + 1) * np.log(x / scale))

    def logsf(self, x: Doubles, b: Any, scale: Any) -> Any:
        return -b * np.log(np.maximum(x / scale, 1))
