"""The functions of distributions that have atoms, or that are known by a Laplace transform."""

import mpmath
import numpy as np
import pytest
from scipy import stats

from app.engine.kernels.polya_gamma import ENVELOPE_RATE, thin_jumps
from tests.cases.paths import ON_THE_LINE
from tests.support.client import problem
from tests.support.engine import draw, plan
from tests.support.fit import assert_fits, assert_mean

every_case = pytest.mark.parametrize("case", ON_THE_LINE, ids=lambda case: case.dist)


@every_case
@np.errstate(all="ignore")
def test_the_functions_agree_with_the_reference(case):
    dist, p = plan(case.dist).dist, np.array([0.013, 0.21, 0.52, 0.77, 0.993])
    x = dist.quantile(p)
    np.testing.assert_allclose(dist.cdf(x), case.cdf(x), atol=1e-8)
    np.testing.assert_allclose(dist.sf(x), 1 - case.cdf(x), atol=1e-8)
    np.testing.assert_allclose(dist.upper_quantile(1 - p), x, rtol=1e-6)
    assert (case.cdf(x) >= p - 1e-8).all()
    assert (case.cdf(x - 1e-6 * np.abs(x) - 1e-300) <= p + 1e-8).all()


@every_case
def test_under_a_design(case):
    assert_fits(draw(case.dist, 20_000, design="antithetic")[::2], case.cdf)


@every_case
@np.errstate(all="ignore")
def test_the_moments(case):
    moments, x = plan(case.dist).dist.moments(), draw(case.dist, 50_000)
    assert_mean(x, moments.mean)
    assert_mean((x - moments.mean) ** 2, moments.variance)


@pytest.mark.parametrize(
    "call",
    [
        "polya_gamma(0.3, 2)",
        "polya_gamma(400, 1)",
        "tweedie(mean=2, power=2.5)",
        "tweedie(mean=2, power=1.3)",
        "kumaraswamy(2, 5)",
    ],
)
@np.errstate(all="ignore")
def test_the_density_is_the_slope_of_the_cdf(call):
    dist = plan(call).dist
    x = dist.quantile(np.array([0.3, 0.6, 0.95]))
    slopes = (dist.cdf(x * 1.0001) - dist.cdf(x * 0.9999)) / (0.0002 * x)
    np.testing.assert_allclose(dist.pdf(x), slopes, rtol=1e-4)


def test_the_envelope_of_the_polya_gamma_jumps_holds():
    x = np.geomspace(1e-12, 600, 20_001)
    thin_jumps(x, np.full(len(x), 1 + 1e-12))
    assert not x.any()


@pytest.mark.parametrize("x", [1e-6, 0.01, 0.3, 0.99, 1.01, 5])
def test_the_share_of_jumps_that_is_kept(x):
    with mpmath.workdps(40):
        y = mpmath.pi**2 * x / 8
        theta = mpmath.jtheta(4, 0, mpmath.exp(-2 / mpmath.mpf(x)))
        share = float((theta - mpmath.exp(-y)) / y * mpmath.exp(ENVELOPE_RATE * x))
    jumps = np.full(2, float(x))
    thin_jumps(jumps, share * np.array([1 - 1e-11, 1 + 1e-11]))
    assert jumps.tolist() == [x, 0]


@pytest.mark.parametrize(
    ("b", "c", "exact"), [(300, 1, True), (1e9, 5, False), (1e14, 1, False), (1e4, 1e6, True)]
)
def test_large_polya_gamma_parameters(b, c, exact):
    call = f"polya_gamma({b}, {c})"
    variance = b * (2 * np.tanh(c / 2) - c * (1 - np.tanh(c / 2) ** 2)) / (4 * c**3)
    scores = (draw(call, 5000) - b * np.tanh(c / 2) / (2 * c)) / np.sqrt(variance)
    assert_mean(scores, 0)
    assert_mean(scores**2, 1)
    assert plan(call).facts()["exact"] is exact


@pytest.mark.parametrize("dispersion", [1e3, 1, 0.9, 1e-3, 1e-12])
def test_a_tilted_stable_of_index_near_a_half_is_an_inverse_gaussian(dispersion):
    x = draw(f"tweedie(mean=1, dispersion={dispersion}, power=3.0000001)", 50_000)
    exact = stats.invgauss(dispersion, 0, 1 / dispersion)
    assert_fits(x, (exact if dispersion > 1e-9 else stats.norm(1, dispersion**0.5)).cdf)


def test_rows_of_a_regression():
    lines = [
        "x ~ uniform(0.2, 3)",
        "t ~ tweedie(mean=x, dispersion=0.5, power=1.4)",
        "u ~ tweedie(mean=x, dispersion=0.5, power=3.5)",
        "w ~ polya_gamma(b=3*x, c=x)",
    ]
    request = {"distribution": "model", "params": {"lines": lines}}
    rows, part = draw(request, 20_000).columns, draw(request, 5, offset=777).columns
    x = rows["x"]
    assert_mean((rows["t"] - x) ** 2 / x**1.4, 0.5)
    assert_mean((rows["u"] - x) ** 2 / x**3.5, 0.5)
    assert_mean(rows["w"] / np.tanh(x / 2), 1.5)
    for name in "tuw":
        np.testing.assert_array_equal(part[name], rows[name][777:782])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("tweedie(mean=1, power=0.5)", "between 0 and 1"),
        ("tweedie(mean=1, power=-1)", "below 0"),
        ("tweedie(mean=0, power=1.5)", "above 0"),
        ("hurdle(bernoulli(0), 0.5)", "always 0"),
        ("censored(normal(0, 1))", "'low', 'high' or both"),
        ("censored(normal(0, 1), 2, 1)", "Swap"),
        ("zero_inflated(dirichlet([1, 1]), 0.5)", "single numbers"),
    ],
)
def test_refusals(client, call, words):
    assert words in problem(client.post("/sample", json={"distribution": call}))["detail"]
