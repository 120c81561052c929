"""The stable and Linnik distributions."""

import numpy as np
from scipy import stats

from tests.cases import Case
from tests.support.fourier import interpolated_cdf, linnik_less_one, stable_less_one


def _near_one(alpha):
    """Less its drift, the distribution with beta = 1 is Landau's to within |alpha - 1|."""
    drift = 1 / np.tan(np.pi * (1 - alpha) / 2)
    return Case(f"stable({alpha}, beta=1)", lambda x: stats.landau.cdf(x - drift))


CASES = [
    Case("stable(2, beta=0.7, loc=1, scale=3)", stats.norm(1, 3 * np.sqrt(2)).cdf),
    Case("stable(1, loc=1, scale=3)", stats.cauchy(1, 3).cdf),
    Case("stable(0.5, beta=1, loc=1, scale=3)", stats.levy(1, 3).cdf),
    Case("stable(0.5, beta=-1)", stats.levy_l.cdf),
    Case("stable(1, beta=1, scale=5)", stats.landau(2 / np.pi * 5 * np.log(5), 5).cdf),
    Case("stable(1, beta=-1)", lambda x: stats.landau.sf(-x)),
    *map(_near_one, (1 - 1e-4, 1 + 1e-4, 1 - 1e-10, 1 + 1e-10)),
    Case("stable(1.0000000000000002)", stats.cauchy.cdf),
    *(
        Case(f"levy_stable({alpha}, {beta})", interpolated_cdf(stable_less_one(alpha, beta)))
        for alpha, beta in [(0.7, -0.4), (1.5, 0.5), (1.3, -1)]
    ),
    Case("linnik(2, loc=1, scale=3)", stats.laplace(1, 3).cdf),
    *(Case(f"linnik({alpha})", interpolated_cdf(linnik_less_one(alpha))) for alpha in (0.8, 1)),
]
