"""Distributions that are given by estimates or by a drawing, and the limits of parameters."""

import numpy as np
from scipy import optimize, special, stats

from tests.cases import Case


def metalog_cdf(percentiles, to_line=lambda x: x):
    """From Keelin (2016), equation 6, written out for up to six terms."""

    def terms(p):
        c, odds = p - 0.5, special.logit(p)
        return np.array([p**0, odds, c * odds, c, c**2, c**2 * odds][: len(percentiles)]).T

    ps, xs = np.array(list(percentiles.items())).T
    a = np.linalg.solve(terms(ps / 100), to_line(xs))
    grid = special.expit(np.linspace(-25, 25, 200_001))
    return lambda x: np.interp(to_line(x), terms(grid) @ a, grid)


def _trapezoids(x):
    """The area under (0, 0), (1, 2), (3, 1), (4, 0), which is 4.5 in all."""
    first, second, third = np.clip(x, 0, 1), np.clip(x - 1, 0, 2), np.clip(x - 3, 0, 1)
    return (first**2 + 2 * second - second**2 / 4 + third - third**2 / 2) / 4.5


def _weibull_with(mean, cv):
    shape = optimize.brentq(
        lambda c: stats.weibull_min.std(c) / stats.weibull_min.mean(c) - cv, 1, 9
    )
    return stats.weibull_min(shape, scale=mean / stats.weibull_min.mean(shape))


_FIVE = {5: 10, 25: 18, 50: 25, 75: 36, 95: 70}
CASES = [
    Case("metalog(p10=35, p50=50, p90=75)", metalog_cdf({10: 35, 50: 50, 90: 75}), (None, "table")),
    Case("metalog(p5=10, p25=18, p50=25, p75=36, p95=70, low=0)", metalog_cdf(_FIVE, np.log)),
    Case(
        "metalog(p5=10, p25=18, p50=25, p75=36, p95=70, low=0, high=100)",
        metalog_cdf(_FIVE, lambda x: np.log(x / (100 - x))),
    ),
    Case(
        "metalog(p10=35, p50=50, p90=60, high=80)",
        metalog_cdf({10: 35, 50: 50, 90: 60}, lambda x: -np.log(80 - x)),
    ),
    Case(
        "histogram([0, 1, 2, 5, 1001], [2, 0, 5, 3])",
        lambda x: np.interp(x, [0, 1, 2, 5, 1001], [0, 0.2, 0.2, 0.7, 1]),
        (None, "table"),
    ),
    Case("piecewise_linear([0, 1, 3, 4], [0, 2, 1, 0])", _trapezoids, (None, "table")),
    Case(
        "piecewise_linear([0, 1, 1, 2], [1, 1, 3, 3], truncate=[0.5, null])",
        lambda x: np.interp(x, [0.5, 1, 2], [0, 1 / 7, 1]),
    ),
    Case("pert(10, 12, 20, shape=2)", stats.beta(1.4, 2.6, 10, 10).cdf),
    Case("weibull(mean=10, cv=0.3)", _weibull_with(10, 0.3).cdf),
    Case("student_t(df=inf)", stats.norm.cdf, (None, "inversion", "kinderman_monahan_ramage")),
    Case("f(3, inf)", stats.chi2(3, scale=1 / 3).cdf),
    Case("negative_binomial(n=inf, mean=3)", stats.poisson(3).cdf, (None, "transformation")),
    Case("nct(inf, 2)", stats.norm(2).cdf),
    Case("ncf(3, inf, 2)", stats.ncx2(3, 2, scale=1 / 3).cdf),
    Case("truncnorm(a=9, b=inf)", lambda x: 1 - special.ndtr(-x) / special.ndtr(-9)),
    Case("dirichlet([5, 9, 0, 8])", stats.beta(5, 17).cdf, statistic=lambda shares: shares[:, 0]),
]
