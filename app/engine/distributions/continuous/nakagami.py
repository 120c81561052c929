"""The Nakagami distribution."""

from typing import Any

import numpy as np
from scipy import stats

from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.generators.lanes import Lanes
from app.engine.methods.standard_variates import gamma_ratio, times_exp


def _nakagami(lanes: Lanes, nu: Any) -> Any:
    factors, logs = gamma_ratio(lanes, nu)
    return times_exp(np.sqrt(factors), logs / 2)


declare_family(
    stats.nakagami,
    "The strength of a fading signal: the square root of a gamma with shape `nu` and mean 1.",
    transformation=_nakagami,
)
