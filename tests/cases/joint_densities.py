"""Typed joint densities, each through a function of the row whose distribution is known."""

import numpy as np
from scipy import stats

from tests.cases import Case
from tests.support.joint_densities import joint

CASES = [
    Case(
        joint("x y", logpdf="-x^2/2 - 2*(y - x^2)^2"),
        stats.chi2(2).cdf,
        statistic=lambda v: v[:, 0] ** 2 + 4 * (v[:, 1] - v[:, 0] ** 2) ** 2,
    ),
    Case(
        joint("x y z", pdf="x*y^2*(x + y + z < 1)", support=[[0, 1]] * 3),
        stats.beta(6, 1).cdf,
        statistic=lambda v: np.sum(v, axis=1),
    ),
]
