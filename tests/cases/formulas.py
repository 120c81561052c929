"""Distributions given by a formula in random variables, by a series or by a characteristic
function.
"""

import numpy as np
from scipy import stats

from tests.cases import Case

_N = 40_000


def formula(value, given=None, **variables):
    params = {"variables": variables, "value": value} | ({"given": given} if given else {})
    return {"distribution": "formula", "params": params}


def series(proposal, term):
    return {"distribution": "from_series", "params": {"proposal": proposal, "term": term}}


def cf(text, **params):
    return {"distribution": "from_cf", "params": {"cf": text, **params}}


EXP_MINUS_X = "x^k / factorial(k)"

CASES = [
    Case(series("gamma(0.5)", EXP_MINUS_X), stats.gamma(0.5, 0, 0.5).cdf, (None, "table"), n=_N),
    # A fortieth of the proposal's values underflow to 0.
    Case(series("gamma(0.005)", EXP_MINUS_X), stats.gamma(0.005, 0, 0.5).cdf, n=_N),
    # The terms hardly fall near 1.
    Case(series("uniform", "x^k"), lambda x: np.log2(1 + x), n=_N),
    # The terms grow huge in the tails before they fall.
    Case(series("laplace", "((abs(x) - 1)^2/2)^k / factorial(k)"), stats.norm.cdf, n=_N),
    Case(cf("pi*t / sinh(pi*t)"), stats.logistic.cdf, ("table", "rejection", "strips"), n=_N),
    Case(cf("exp(7*i*t) / (1 - i*t)^3"), stats.gamma(3, 7).cdf, ("table", "rejection"), n=_N),
    Case(cf("exp(-t^2/2)"), stats.norm.cdf, ("rejection",), {"proposal": "laplace"}, n=_N),
    Case(formula("a/b", a="normal", b="normal"), stats.cauchy.cdf, n=_N),
    Case(formula("a + b", a="poisson(2)", b="poisson(3)"), stats.poisson(5).cdf, n=_N),
    Case(formula("x", "x < y", x="exponential", y="exponential"), stats.expon(0, 0.5).cdf, n=_N),
    # The rate sorts last and is drawn first. The means span both of Poisson's code paths.
    Case(
        formula("k", k="poisson(mean=rate)", rate="gamma(2, scale=4)"),
        stats.nbinom(2, 0.2).cdf,
        n=_N,
    ),
    Case(
        formula("z", z="normal(sd='sqrt(3/v)')", v="chi_squared(3)") | {"truncate": [0, None]},
        lambda x: 2 * stats.t(3).cdf(x) - 1,
        n=_N,
    ),
    Case(formula("k", k="binomial(n=n, p=0.25)", n="poisson(60)"), stats.poisson(15).cdf, n=_N),
    # Shapes on both sides of 1.
    Case(
        formula("gammainc(a, g)", a="uniform(low=0.2, high=2)", g="gamma(shape=a)"),
        lambda x: x,
        n=_N,
    ),
    Case(
        formula(["2*u - 1", "2*v - 1"], "hypot(2*u - 1, 2*v - 1) < 1", u="uniform", v="uniform"),
        lambda x: x,
        statistic=lambda points: np.sum(points**2, axis=1),
        n=_N,
    ),
]
