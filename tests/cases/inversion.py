"""The methods that serve any continuous distribution by its cdf, and the distributions that are
typed as formulas.
"""

import numpy as np
from scipy import special, stats

from tests.cases import Case

BY_CDF = ("inversion", "table", "bisection", "regula_falsi", "newton", "adaptive_inversion")
_WEIBULL_AND_CONSTANT = {"hazard": ["2*t", "0.5"]}


def _dist(name, **params):
    return {"distribution": name, "params": params}


def _competing_risks(t):
    return -np.expm1(-t * t - 0.5 * t)


CASES = [
    Case("gamma(2.5)", stats.gamma(2.5).cdf, BY_CDF, n=20_000),
    Case(_dist("from_pdf", pdf="1/(1+x^2)"), stats.cauchy.cdf, (None, *BY_CDF), n=20_000),
    Case(_dist("from_pdf", logpdf="-abs(x)"), stats.laplace.cdf),
    Case(_dist("from_cdf", cdf="1/(1+exp(-x))"), stats.logistic.cdf, (None, "newton"), n=20_000),
    Case(_dist("from_quantile", quantile="sqrt(-2*log(1-u))"), stats.rayleigh.cdf, (None, "table")),
    Case(_dist("from_pmf", pmf="4^k/factorial(k)", support=[0, None]), stats.poisson(4).cdf),
    Case(
        _dist("from_pmf", pmf="k^-2", support=[1, None]),
        lambda k: 1 - special.zeta(2, k + 1.0) / special.zeta(2),
    ),
    Case(
        _dist("from_hazard", **_WEIBULL_AND_CONSTANT),
        _competing_risks,
        (None, "inversion", "composition", "thinning"),
    ),
    Case(
        _dist("from_hazard", **_WEIBULL_AND_CONSTANT),
        _competing_risks,
        ("thinning",),
        {"bound": "1 + 3*t"},
    ),
    Case(
        _dist("from_hazard", hazard="1 + sin(t)"),
        lambda t: -np.expm1(np.cos(t) - 1 - t),
        ("thinning",),
        {"bound": 2},
    ),
    Case(_dist("from_moments", moments=[1, 5]), stats.norm(1, 2).cdf),
    Case(
        _dist("from_moments", moments=[0, 1, 0, 3, 0], kind="discrete"),
        # The three-point Gauss-Hermite rule.
        lambda x: np.array([0, 1 / 6, 5 / 6, 1])[np.searchsorted([-2, 0, 2], x, side="right")],
        statistic=lambda values: np.round(values).astype(int),
    ),
]
