"""Poisson processes whose rate is a formula."""

import math

import numpy as np
import pytest
from scipy import special, stats

from tests.cases.structured import dist
from tests.support.client import pointers, problem
from tests.support.engine import draw, plan
from tests.support.fit import assert_fits


def _spiked(t):
    return 0.1 * t + 2.5 * math.sqrt(math.pi) * (1 + special.erf((t - 2) / 1e-4))


# Each rate with its integral, and a horizon.
_RATES = {
    "1/sqrt(t)": (lambda t: 2 * np.sqrt(t), 9),
    "0.1 + 5e4*exp(-((t-2)/1e-4)^2)": (_spiked, 10),
    "4*(t<1) + 8*(t>3)": (lambda t: 4 * np.minimum(t, 1) + 8 * np.maximum(t - 3, 0), 4),
    "exp(t)": (np.expm1, 3),
    "1e-18*t": (lambda t: 1e-18 * t * t / 2, 5e9),
    "1 + cos(40*t)": (lambda t: t + np.sin(40 * t) / 40, 12),
}


@pytest.mark.parametrize("rate", _RATES)
def test_paths_to_a_horizon_follow_the_rate(rate):
    integral, horizon = _RATES[rate]
    request = dist("poisson_process", rate=rate, horizon=horizon)
    paths, planned = draw(request, 5000), plan(request)
    assert_fits(paths.lengths, stats.poisson(integral(horizon)).cdf)
    shuffled = np.random.default_rng(0).permutation(paths.items)
    assert_fits(shuffled, lambda t: integral(t) / integral(horizon))
    assert all((np.diff(path) >= 0).all() for path in paths.rows())
    t = np.sort(shuffled[:500])
    error = np.abs(planned.dist.cumulative_rate(t) - integral(t)).max()
    assert error <= planned.sampler.error_bound < 1e-8


@pytest.mark.parametrize("rate", _RATES)
def test_the_first_events_follow_the_rate(rate):
    times = draw(dist("poisson_process", rate=rate, events=20), 2000)
    assert_fits(np.diff(_RATES[rate][0](times), prepend=0).ravel(), stats.expon.cdf)


def test_a_dying_rate_serves_only_events_that_are_sure_to_come(client):
    times = draw(dist("poisson_process", rate="60*exp(-t)", events=2), 5000)
    assert_fits(-60 * np.expm1(-times[:, 1]), stats.gamma(2).cdf)
    reply = client.post("/sample", json=dist("poisson_process", rate="60*exp(-t)", events=40))
    assert "dies away" in problem(reply)["detail"]


def test_a_formula_without_t_is_an_exact_steady_rate(client):
    typed = client.sample(
        **dist("poisson_process", rate="2*a", constants={"a": 3}, horizon=1), seed=1
    )
    assert typed["exact"]
    assert (
        typed["values"]
        == client.sample(**dist("poisson_process", rate=6, horizon=1), seed=1)["values"]
    )


def test_a_rate_that_is_nought_until_the_horizon_gives_empty_paths(client):
    assert client.sample(**dist("poisson_process", rate="t > 5", horizon=1), n=2)["values"] == [
        [],
        [],
    ]


@pytest.mark.parametrize("end", [{"horizon": 10}, {"events": 10}])
@pytest.mark.parametrize("rate", ["sin(t)", "1/t", "sqrt(2 - t)", "2*x", "-1", "1/0", -1, [1]])
def test_what_is_not_a_rate_is_refused(client, rate, end):
    reply = client.post("/sample", json=dist("poisson_process", rate=rate, **end))
    assert pointers(reply) == ["/params/rate"]


def test_the_events_of_a_formula_count_against_the_limit(client):
    reply = client.post("/sample", json=dist("poisson_process", rate="exp(t)", horizon=100))
    assert problem(reply)["type"].endswith("limit-exceeded")
