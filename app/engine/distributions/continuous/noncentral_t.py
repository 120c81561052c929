"""The noncentral t distribution."""

from typing import Any

from scipy import stats

from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.generators.lanes import Lanes
from app.engine.methods.standard_variates import (
    log_gamma_ratio,
    times_exp,
)


def _noncentral_t(lanes: Lanes, df: Any, nc: Any) -> Any:
    return times_exp(lanes.normal() + nc, -log_gamma_ratio(lanes, df / 2) / 2)


declare_family(
    stats.nct,
    "A t statistic whose normal numerator has the mean `nc`.",
    aliases=["noncentral_t"],
    transformation=_noncentral_t,
    unbounded=["df"],
)
