"""The noncentral chi-squared distribution."""

from typing import Any

import numpy as np
from scipy import stats

from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.generators.lanes import Lanes
from app.engine.methods.standard_variates import log_gamma_ratio, times_exp


def log_noncentral_ratio(lanes: Lanes, df: Any, nc: Any) -> Any:
    """log(X / df), for a noncentral chi-squared X of any positive df.

    X is a central one plus 2 degrees of freedom for each event of a Poisson process up to nc / 2.
    From the first event on, that is a sum of two squared normals.
    """
    left = nc - 2 * lanes.exponential()
    radius = np.hypot(lanes.normal() + np.sqrt(np.maximum(left, 0)), lanes.normal())
    extra = np.where(left > 0, 2 * np.log(radius) - np.log(df), -np.inf)
    return np.logaddexp(log_gamma_ratio(lanes, df / 2), extra)


declare_family(
    stats.ncx2,
    aliases=["noncentral_chi_squared", "noncentral_chi_square"],
    transformation=lambda lanes, df, nc: times_exp(df, log_noncentral_ratio(lanes, df, nc)),
)
