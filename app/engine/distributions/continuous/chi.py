"""The chi distribution."""

from typing import Any

import numpy as np
from scipy import stats

from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.generators.lanes import Lanes
from app.engine.methods.standard_variates import (
    gamma_ratio,
    times_exp,
)


def chi_variates(lanes: Lanes, df: Any) -> Any:
    factors, logs = gamma_ratio(lanes, df / 2)
    return times_exp(np.sqrt(df) * np.sqrt(factors), logs / 2)


declare_family(
    stats.chi, "The length of a vector of `df` standard normals.", transformation=chi_variates
)
