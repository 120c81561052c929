"""The noncentral t distribution."""

from typing import Any

import numpy as np
from scipy import stats

from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.formulas.fused import fused
from app.engine.generators.lanes import Lanes
from app.engine.methods.standard_variates import (
    gamma_ratio,
    times_exp,
)

_over_root = fused(lambda z, nc, factors: (z + nc) / np.sqrt(factors))


def _noncentral_t(lanes: Lanes, df: Any, nc: Any) -> Any:
    z, (factors, logs) = lanes.normal(), gamma_ratio(lanes, df / 2)
    return times_exp(_over_root(z, nc, factors), -logs / 2)


declare_family(
    stats.nct,
    "A t statistic whose normal numerator has the mean `nc`.",
    aliases=["noncentral_t"],
    transformation=_noncentral_t,
    unbounded=["df"],
)
