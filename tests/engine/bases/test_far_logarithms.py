"""Logarithms of densities, masses and tails are right where the plain functions underflow."""

import mpmath as mp
import numpy as np
import pytest
from mpmath import mpf

from app.engine.core.arrays import LARGEST_DOUBLE
from app.engine.requests.evaluation import LOG_OF_ZERO_WARNING, UNRESOLVED_WARNING
from tests.engine.bases.test_near_ends import built, values
from tests.support.client import problem


def normal_sf(x):
    return mp.ncdf(-x)


def poisson_cdf(k, mean):
    return mp.gammainc(k + 1, mean, mp.inf, regularized=True)


def poisson_sf(k, mean):
    return mp.gammainc(k + 1, 0, mean, regularized=True)


def halves(k):
    return mpf(2) ** -k


FAR = [5, 9, 50, 1e4]
GAPPED = "mixture(components=['normal', 'normal(mean=200)'], weights=[1, 1e-250])"
LARGEST = "order_statistic(of='{}', size=3, rank=3)"
CASES = [
    ("normal", "logsf", [*FAR, -9, 1e100], normal_sf),
    (
        "normal(truncate=[40, 60])",
        "logsf",
        [41, 59.9999],
        lambda x: (normal_sf(x) - normal_sf(60)) / normal_sf(40),
    ),
    ("normal(truncate=[null, 0])", "logcdf", [-1e-17, -50], lambda x: 2 * mp.ncdf(x)),
    ("gamma(shape=2.5)", "logsf", [1e3, 1e9], lambda x: mp.gammainc(2.5, x, regularized=True)),
    ("gamma(shape=50)", "logcdf", [1e-9, 1e-300], lambda x: poisson_sf(49, x)),
    ("lognormal", "logcdf", [1e-20, 1e-300], lambda x: mp.ncdf(mp.log(x))),
    ("lognormal", "logsf", [1e20, 1e300], lambda x: normal_sf(mp.log(x))),
    ("pareto(b=3)", "logsf", [1e100, 1e300], lambda x: x**-3),
    ("pareto(b=3)", "logpdf", [1e100, 1e300], lambda x: 3 * x**-4),
    ("beta(a=1, b=900)", "logsf", [0.9, 1 - 1e-12], lambda x: (1 - x) ** 900),
    ("stable(alpha=2, beta=0)", "logsf", [9, 100], lambda x: normal_sf(x / mp.sqrt(2))),
    ("stable(alpha=0.5, beta=1)", "logpdf", [1e300], lambda x: mp.npdf(0) * x**-1.5),
    ("linnik(alpha=2)", "logcdf", [-2000], lambda x: mp.exp(x) / 2),
    ("levy_l", "logsf", [-1e-5], lambda x: mp.erfc((-2 * x) ** -0.5)),
    ("johnsonsb(a=4, b=3)", "logcdf", [1e-9], lambda x: mp.ncdf(4 + 3 * mp.log(x / (1 - x)))),
    ("irwinhall(n=10)", "logcdf", [1e-60], lambda x: x**10 / mp.factorial(10)),
    ("exponweib(a=3, c=2)", "logcdf", [1e-200], lambda x: (-mp.expm1(-x * x)) ** 3),
    (GAPPED, "logsf", [100, 300], lambda x: normal_sf(x) + mpf(1e-250) * normal_sf(x - 200)),
    (GAPPED, "logpdf", [100, 300], lambda x: mp.npdf(x) + mpf(1e-250) * mp.npdf(x - 200)),
    (LARGEST.format("normal"), "logcdf", [-20, -100], lambda x: mp.ncdf(x) ** 3),
    (LARGEST.format("normal"), "logsf", [100], lambda x: 3 * normal_sf(x)),
    (LARGEST.format("normal"), "logpdf", [-100, 100], lambda x: 3 * mp.ncdf(x) ** 2 * mp.npdf(x)),
    (LARGEST.format("geometric(p=0.5)"), "logpmf", [2000], lambda k: 3 * halves(k)),
    ("from_pdf(pdf='exp(-x^2/2)')", "logsf", [*FAR, -9], normal_sf),
    ("from_pdf(pdf='exp(-x^2/2)')", "logpdf", FAR, mp.npdf),
    ("from_cdf(cdf='(1 + erf(x/sqrt(2)))/2')", "logsf", [*FAR, -9], normal_sf),
    ("from_cdf(cdf='(1 + erf(x/sqrt(2)))/2')", "logcdf", [-50, 9], mp.ncdf),
    (
        "from_pmf(pmf='0.5^k', support=[1, null])",
        "logsf",
        [5, 100, 2000.5, 1e12],
        lambda k: halves(int(k)),
    ),
    (
        "geometric(p=0.5, truncate=[3, 5000])",
        "logsf",
        [2000, 4999],
        lambda k: 4 * (halves(k) - halves(5000)),
    ),
    ("geometric(p=1e-9)", "logsf", [1e12, 1e15], lambda k: (1 - mpf(1e-9)) ** k),
    ("from_hazard(hazard='2*t')", "logsf", [3, 26, 40, 1e9], lambda t: mp.exp(-t * t)),
    ("from_hazard(hazard='2*t')", "logpdf", [3, 40, 1e9], lambda t: 2 * t * mp.exp(-t * t)),
    ("poisson(mu=3)", "logsf", [500, 1e9], lambda k: poisson_sf(k, 3)),
    ("poisson(mu=1e4)", "logcdf", [0, 5000], lambda k: poisson_cdf(k, 10**4)),
    ("poisson(mu=3)", "logpmf", [0, 1e4], lambda k: mp.exp(-3) * 3**k / mp.factorial(k)),
    (
        "binomial(n=5000, p=0.5)",
        "logsf",
        [4998, 4999],
        lambda k: halves(5000) * (1 + 5000 * (k < 4999)),
    ),
    ("zipf(a=30)", "logsf", [1e9, 1e15], lambda k: mp.zeta(30, k + 1) / mp.zeta(30)),
]


@pytest.mark.parametrize(("call", "function", "at", "plain"), CASES, ids=[c[0] for c in CASES])
@mp.workdps(60)
def test_a_logarithm_is_right_far_out(call, function, at, plain):
    expected = [float(mp.log(plain(mpf(x)))) for x in at]
    np.testing.assert_allclose(values(built(call), function, at), expected, rtol=1e-9)


def ask(client, call, function, at):
    return client.post("/evaluate", json={"distribution": call, "function": function, "at": at})


@pytest.mark.parametrize(
    ("call", "function", "point"),
    [
        ("exponential", "logpdf", -1),
        ("exponential", "logcdf", 0),
        ("binomial(n=3, p=0.5)", "logsf", 3),
        ("poisson(mu=2)", "logpmf", 0.5),
        ("categorical(weights=[1, 1], values=['a', 'b'])", "logpmf", "c"),
        ("mixture(components=['uniform', 'uniform(low=2, high=3)'])", "logpdf", 1.5),
    ],
)
def test_the_logarithm_of_0_is_the_least_double_with_a_warning(client, call, function, point):
    reply = ask(client, call, function, [point]).json()
    assert (reply["values"], reply["warnings"]) == ([-LARGEST_DOUBLE], [LOG_OF_ZERO_WARNING])


def test_a_tail_that_is_out_of_reach_does_not_pass_for_0(client):
    reply = ask(client, "stable(alpha=1.5, beta=1)", "logcdf", [-100]).json()
    assert UNRESOLVED_WARNING in reply["warnings"]


def test_each_listed_parameter_has_its_own_far_tail(client):
    reply = ask(client, "exponential(rate=[1, 2])", "logsf", [1000]).json()
    np.testing.assert_allclose(reply["values"], [-1000, -2000], rtol=1e-12)


def test_the_wrong_kind_of_logarithm_names_the_right_one(client):
    assert "'logpmf'" in problem(ask(client, "poisson(mu=2)", "logpdf", [1]))["detail"]
