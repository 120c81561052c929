"""POST /evaluate."""

import math
import sys
from itertools import accumulate
from unittest import mock

import pytest

from app.api.routes import evaluate as route
from tests.support.client import InProcess, pointers, problem

LARGEST = sys.float_info.max


def ask(client, distribution, function, at, **fields):
    body = {"distribution": distribution, "function": function, "at": at} | fields
    return client.post("/evaluate", json=body)


def values(client, *request, **fields):
    reply = ask(client, *request, **fields)
    assert reply.status_code == 200, reply.text
    return reply.json()["values"]


@pytest.mark.parametrize(
    ("dist", "function", "at", "expected"),
    [
        ("exponential(rate=2)", "pdf", [-1, 1], [0, 2 * math.exp(-2)]),
        ("exponential(rate=2)", "CDF", [-1, 1e-20], [0, 2e-20]),
        ("exponential(rate=2)", "sf", [300], [math.exp(-600)]),
        ("exponential(rate=2)", "ppf", [0, 0.5], [0, math.log(2) / 2]),
        ("exponential(rate=2)", "upper_quantile", [1e-200], [100 * math.log(10)]),
        ("binomial(3, 0.5)", "pmf", [-1, 0, 1, 1.5, 1e30], [0, 1 / 8, 3 / 8, 0, 0]),
        ("binomial(3, 0.5)", "cdf", [-1e30, -0.5, 1.5, 3, 1e30], [0, 0, 0.5, 1, 1]),
        ("uniform(low=-1, high=0)", "sf", [-1e-30], [1e-30]),
        ("uniform(low=-1.5e308, high=1.5e308)", "cdf", [0.75e308], [0.75]),
        ("normal(mean=2, sd=0)", "cdf", [1.9, 2], [0, 1]),
        ("normal(mean=2, sd=0)", "quantile", [0, 0.3, 1], [2, 2, 2]),
        ("lognormal(meanlog=0, sdlog=0)", "sf", [0.9, 1], [1, 0]),
        ("lognormal(meanlog=800, sdlog=800)", "cdf", [math.e**0], [0.15865525393145707]),
        ("uniform(low=3, high=3)", "sf", [2, 3], [1, 0]),
        ("triangular(3, 3, 3)", "cdf", [2, 3], [0, 1]),
        ("poisson(0)", "pmf", [0, 1], [1, 0]),
        ("geometric(1)", "cdf", [0, 1], [0, 1]),
        ("nbinom(3, 1)", "pmf", [0, 1], [1, 0]),
        ("binomial(7, 1)", "pmf", [6, 7], [0, 1]),
        ("nhypergeom(9, 4, 0)", "pmf", [0, 1], [1, 0]),
        ("normal(mean=[0, 1, 2], sd=[1, 0, 1])", "cdf", [2, 1, 2], [0.9772498680518208, 1, 0.5]),
        ("poisson([1, 2])", "pmf", [0], [math.exp(-1), math.exp(-2)]),
        ("normal", "cdf", [], []),
    ],
)
def test_values(client, dist, function, at, expected):
    assert values(client, dist, function, at) == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_discrete_quantile_is_the_least_integer_that_reaches_p(client):
    found = values(client, "binomial(3, 0.5)", "quantile", [0, 0.1, 0.125, 0.126, 0.5, 0.875, 1])
    assert found == [0, 0, 0, 1, 1, 2, 3]
    assert {type(value) for value in found} == {int}
    assert values(client, "discrete_uniform(1, 10)", "quantile", [0.1, 0.3, 0.7, 0.8]) == [
        1,
        3,
        7,
        8,
    ]


@pytest.mark.parametrize("weights", [[1] * 10, [1] * 49, [3, 7, 1, 9, 5, 11, 2, 6, 13]])
@pytest.mark.parametrize("pooled", [False, True])
def test_a_quantile_at_a_step_of_whole_weights_is_that_step(client, weights, pooled):
    outcomes, total = list(range(len(weights))), sum(weights)
    dist = {"params": {"weights": weights, "values": outcomes if pooled else None}}
    below = [part / total for part in accumulate(weights)]
    above = [(total - part) / total for part in accumulate(weights)]
    assert values(client, "categorical", "quantile", below, **dist) == outcomes
    assert values(client, "categorical", "upper_quantile", above, **dist) == outcomes


def test_a_quantile_undoes_the_cdf_of_a_count(client):
    counts = list(range(15))
    assert (
        values(client, "poisson(4)", "quantile", values(client, "poisson(4)", "cdf", counts))
        == counts
    )


def test_integers_past_2_to_the_53_are_read_exactly(client):
    dist = f"discrete_uniform({2**60}, {2**60 + 3})"
    assert values(client, dist, "cdf", [2**60, 2**60 + 1]) == pytest.approx([0.25, 0.5])


def test_a_truncated_distribution(client):
    assert values(client, "exponential", "sf", [999, 1001], truncate=[1000, None]) == pytest.approx(
        [1, math.exp(-1)]
    )
    assert values(client, "geometric(0.5)", "pmf", [4, 5, 6, 7], truncate=[5, 6]) == pytest.approx(
        [0, 2 / 3, 1 / 3, 0]
    )


def test_labels(client):
    dist = {"params": {"weights": [1, 3], "values": ["a", "b"]}}
    assert values(client, "categorical", "pmf", ["b", "z"], **dist) == [0.75, 0]
    assert values(client, "categorical", "quantile", [0.1, 0.9], **dist) == ["a", "b"]
    assert pointers(ask(client, "categorical", "cdf", ["z"], **dist)) == ["/at/0"]


@pytest.mark.parametrize(
    ("dist", "function", "at", "expected"),
    [
        ("normal", "quantile", [0, 1], [-LARGEST, LARGEST]),
        ("gamma(0.5)", "pdf", [0], [LARGEST]),
        ("normal(sd=0)", "pdf", [0, 1], [LARGEST, 0]),
        ("poisson(4)", "quantile", [1], [2**63 - 1]),
        ("poisson(4, loc=-5)", "quantile", [1], [2**63 - 1]),
    ],
)
def test_an_infinite_value_is_the_last_finite_one_with_a_warning(
    client, dist, function, at, expected
):
    reply = ask(client, dist, function, at).json()
    assert reply["values"] == expected
    assert any("given as the" in warning for warning in reply["warnings"])


@pytest.mark.parametrize(
    ("dist", "function", "at", "pointer"),
    [
        ("normal", "pmf", [0], "/function"),
        ("poisson(4)", "pdf", [0], "/function"),
        ("normal", "density", [0], "/function"),
        ("normal", "quantile", [0.5, 1.5], "/at/1"),
        ("normal", "cdf", ["1"], "/at/0"),
        ("normal", "cdf", [None], "/at"),
        ("normal", "cdf", [True], "/at"),
        ("normal", "cdf", [10**400], "/at"),
        ("normal", "cdf", 1, "/at"),
        ("normal(mean=[1, 2, 3])", "cdf", [0, 1], "/at"),
        ("zipf(1.01)", "sf", [1e30], "/at/0"),
        ("zipf(1.01)", "quantile", [0.9], "/at"),
        ("sphere(3)", "cdf", [0], "/distribution"),
        ("normal(sd=-1)", "cdf", [0], "/params/sd"),
    ],
)
def test_refusals_name_the_field(client, dist, function, at, pointer):
    assert pointers(ask(client, dist, function, at)) == [pointer]


def test_a_method_is_checked_though_not_used(client):
    assert values(client, "normal", "cdf", [0], method="polar") == [0.5]
    assert pointers(ask(client, "normal", "cdf", [0], method="johnk")) == ["/method"]


def test_limits():
    with InProcess(max_json_numbers=5000, max_setup_seconds=0.05) as client:
        assert pointers(ask(client, "normal", "cdf", [0] * 5001)) == ["/at"]
        slow = ask(client, "kstwo(500)", "cdf", [0.05] * 5000)
        assert problem(slow)["type"].endswith("limit-exceeded")


@pytest.mark.parametrize(("at", "takes_more_bits"), [(1.0, False), (1e-12, True)])
def test_a_formula_that_cancels_takes_more_bits_only_in_a_tail(client, at, takes_more_bits):
    asked = {"distribution": "from_cdf('1-1/(1+x)', support=[0, null])", "function": "cdf"}
    with mock.patch.object(route, "relative_accuracy", wraps=route.relative_accuracy) as precise:
        found = client.post("/evaluate", json=asked | {"at": [at]}).json()["values"]
    assert found == [pytest.approx(at / (1 + at), rel=1e-9, abs=0)]
    assert precise.called == takes_more_bits


@pytest.mark.parametrize(("dist", "at"), [("beta(1, 1e-310)", 0), ("beta(1e-310, 1)", 1)])
def test_a_betas_density_at_an_end_with_a_subnormal_shape(client, dist, at):
    reply = client.post("/evaluate", json={"distribution": dist, "function": "pdf", "at": [at]})
    assert reply.json()["values"] == pytest.approx([1e-310], abs=1e-308)
