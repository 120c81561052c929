"""The noncentral chi-squared distribution."""

from typing import Any

import numpy as np
from scipy import stats

from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.formulas.fused import Fused
from app.engine.generators.lanes import Lanes
from app.engine.methods.standard_variates import (
    log_gamma_ratio,
    times_exp,
)


def noncentral_parts(lanes: Lanes, df: Any) -> tuple[Any, ...]:
    """What a noncentral chi-squared X of any positive df is made from.

    X is a central one plus 2 degrees of freedom for each event of a Poisson process up to nc / 2.
    From the first event on, that is a sum of two squared normals.
    """
    return lanes.uniform(), lanes.normal(), lanes.normal(), log_gamma_ratio(lanes, df / 2)


def excess(u: Any, x: Any, y: Any, nc: Any) -> Any:
    """X less its central part."""
    left = nc + 2 * np.log(u)
    return np.where(left > 0, (x + np.sqrt(left)) ** 2 + y**2, 0)


def log_noncentral_ratio(u: Any, x: Any, y: Any, central: Any, df: Any, nc: Any) -> Any:
    """log(X / df), where X itself may be out of range."""
    left = nc + 2 * np.log(u)
    radius = np.hypot(x + np.sqrt(np.maximum(left, 0)), y)
    return np.logaddexp(central, np.where(left > 0, 2 * np.log(radius) - np.log(df), -np.inf))


_sum_of_parts = Fused(
    lambda u, x, y, central, df, nc: df * np.exp(central) + excess(u, x, y, nc),
    lambda u, x, y, central, df, nc: times_exp(df, log_noncentral_ratio(u, x, y, central, df, nc)),
)


declare_family(
    stats.ncx2,
    "The sum of the squares of `df` normals with sd 1, whose squared means add up to `nc`.",
    aliases=["noncentral_chi_squared", "noncentral_chi_square"],
    transformation=lambda lanes, df, nc: _sum_of_parts(*noncentral_parts(lanes, df), df, nc),
)
