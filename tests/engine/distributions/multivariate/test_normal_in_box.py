"""A normal vector in a box, however little mass that holds."""

import numpy as np
import pytest
from scipy import special, stats

from app.engine.kernels.tilting import mills_ratio
from tests.cases.structured import dist
from tests.support.client import problem
from tests.support.diagnostics import verdict_on
from tests.support.engine import draw, plan
from tests.support.fit import assert_fits, assert_mean


def boxed(**params):
    return dist("multivariate_normal", **{k: np.asarray(v).tolist() for k, v in params.items()})


def alike(count, r):
    return np.where(np.eye(count), 1, r)


def test_mills_ratio_has_all_its_digits():
    x = np.append(np.linspace(0, 40, 401), 10.0 ** np.arange(2, 150, 7))
    expected = special.erfcx(x / np.sqrt(2)) * np.sqrt(np.pi / 2)
    np.testing.assert_allclose([mills_ratio(each) for each in x], expected, rtol=3e-15)


def test_a_corner_of_twenty_items_has_the_mean_that_quadrature_gives():
    # Given a common factor f, the items are independent.
    f = np.linspace(0, 15, 3001)
    starts = (4 - f * 0.5**0.5) / 0.5**0.5
    weights = special.softmax(20 * special.log_ndtr(-starts) - f * f / 2)
    means = 0.5**0.5 * (f + np.exp(stats.norm.logpdf(starts) - special.log_ndtr(-starts)))
    x = draw(boxed(cov=alike(20, 0.5), low=4), 20_000)
    assert x.min() >= 4
    for values in (x[:, 0], x[:, -1], x.mean(1)):
        assert_mean(values, weights @ means)


@pytest.mark.parametrize("depth", [1e4, 1e10])
@pytest.mark.parametrize("r", [0.5, -0.2])
def test_a_very_far_corner_is_exponential(depth, r):
    x = draw(boxed(mean=[depth] * 4, cov=alike(4, r), high=0), 20_000)
    assert_fits(-x.sum(1) * depth / (1 + 3 * r), stats.gamma(4).cdf)


@pytest.mark.parametrize("seed", range(12))
def test_awkward_boxes(seed):
    random = np.random.default_rng(seed)
    count = random.integers(2, 15)
    root = random.standard_normal((count, count + 1))
    low = random.standard_normal(count) * random.choice([1, 5, 100])
    high = low + random.choice([1e-2, 1, np.inf], count)
    low[random.random(count) < 0.2] = -np.inf
    request = boxed(cov=root @ root.T, low=low, high=high)
    assert verdict_on(draw(request, 4000), request)["passed"]


def test_a_box_across_a_strong_correlation():
    request = boxed(cov=alike(2, 0.999999), low=[4, None], high=[None, 3.9])
    assert verdict_on(draw(request, 4000), request)["passed"]


def test_equal_bounds_condition_on_a_value():
    x = draw(boxed(cov=alike(2, 0.6), low=[None, 2], high=[None, 2]), 20_000)
    assert (x[:, 1] == 2).all()
    assert_fits(x[:, 0], stats.norm(1.2, 0.8).cdf)


def test_singular_and_diagonal_covariances():
    x = draw(boxed(cov=alike(2, 1), low=[5, None], high=[None, 5.4]), 20_000)
    np.testing.assert_allclose(x[:, 0], x[:, 1], rtol=1e-14)
    assert_fits(x[:, 0], stats.truncnorm(5, 5.4).cdf)
    x = draw(boxed(mean=[0, 3, 1], cov=[1, 0, 4], low=[None, 3, 61]), 20_000)
    assert (x[:, 1] == 3).all()
    assert_fits(x[:, 2], stats.truncnorm(30, np.inf, 1, 2).cdf)


def test_an_open_box_is_no_box():
    plain = boxed(cov=alike(2, 0.5))
    np.testing.assert_array_equal(draw(boxed(cov=alike(2, 0.5), low=-np.inf), 5), draw(plain, 5))


def test_set_up_does_not_hang_on_a_library(monkeypatch):
    request = boxed(cov=alike(6, 0.3), low=2)
    before = draw(request, 50)
    for name in ("exp", "log"):
        exact = getattr(np, name)
        monkeypatch.setattr(np, name, lambda x, exact=exact: np.nextafter(exact(x), np.inf))
    again = boxed(cov=alike(6, 0.3), low=[2] * 6)
    assert plan(again) is not plan(request)
    np.testing.assert_array_equal(draw(again, 50), before)


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"cov": [1, 1], "low": [0, 2], "high": 1}, "the box is empty"),
        ({"cov": [1, 1], "low": [0]}, "the vector has 2"),
        ({"cov": [1, 1], "low": "inf"}, "would be empty"),
        ({"cov": [1, 0], "low": 1}, "Move the box nearer"),
        ({"cov": alike(2, 1), "low": [4, None], "high": [None, 3]}, "singular"),
    ],
)
def test_refusals(client, params, words):
    assert words in problem(client.post("/sample", json=boxed(**params)))["detail"]


def test_a_hopeless_box_is_refused(client):
    root = np.random.default_rng(1).standard_normal((250, 250))
    reply = client.post("/sample", json=boxed(cov=root @ root.T, low=0))
    assert "under 1 proposal in 1,000" in problem(reply)["detail"]
