"""The noncentral chi-squared distribution."""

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


def excess(u: Any, x: Any, y: Any, nc: Any) -> Any:
    """A noncentral chi-squared of any positive df less a central one, from a uniform and 2 normals.

    It has 2 degrees of freedom for each event of a Poisson process up to nc / 2. From the first
    event on, that is a sum of two squared normals.
    """
    left = nc + 2 * np.log(u)
    return np.where(left > 0, (x + np.sqrt(left)) ** 2 + y**2, 0)


_sum_of_parts = fused(lambda u, x, y, ratio, df, nc: df * ratio + excess(u, x, y, nc))


def _noncentral_chi_squared(lanes: Lanes, df: Any, nc: Any) -> Any:
    u, x, y = lanes.uniform(), lanes.normal(), lanes.normal()
    return _sum_of_parts(u, x, y, times_exp(*gamma_ratio(lanes, df / 2)), df, nc)


declare_family(
    stats.ncx2,
    "The sum of the squares of `df` normals with sd 1, whose squared means add up to `nc`.",
    aliases=["noncentral_chi_squared", "noncentral_chi_square"],
    transformation=_noncentral_chi_squared,
)
