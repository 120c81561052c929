"""Sobol indices, against functions whose indices are known exactly."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.support.client import pointers, problem
from tests.support.summaries import summarised, summary_of

# Ishigami and Homma (1990), with a = 7 and b = 0.1. The variances follow by integration.
ISHIGAMI = [
    *(f"{name} ~ uniform(low=-pi, high=pi)" for name in "abc"),
    "y = sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)",
]
OF_A, OF_B, OF_A_AND_C = (1 + math.pi**4 / 50) ** 2 / 2, 49 / 8, 0.08 * math.pi**8 / 225
EXACT = np.array([[OF_A, OF_A + OF_A_AND_C], [OF_B, OF_B], [0, OF_A_AND_C]]) / (
    OF_A + OF_B + OF_A_AND_C
)


def of_model(lines, **fields):
    return {"distribution": "model", "params": {"lines": lines}, "sensitivity": "y"} | fields


def figures(reply, suffix=""):
    pairs = [
        (each["first_order" + suffix], each["total" + suffix]) for each in reply["sensitivity"]
    ]
    return np.array(pairs)


def test_ishigami(client):
    reply = summary_of(client, **of_model(ISHIGAMI, n=10**6))
    assert [each["name"] for each in reply["sensitivity"]] == ["a", "b", "c"]
    assert figures(reply) == pytest.approx(EXACT, abs=0.015)
    assert reply["warnings"] == []


def test_the_errors_are_honest():
    replies = [summarised(**of_model(ISHIGAMI, n=3_000, seed=seed))[0] for seed in range(60)]
    scores = np.array([(figures(each) - EXACT) / figures(each, "_error") for each in replies])
    # Each of the six sums is chi-squared, and leaves these bounds with a chance of 2e-4.
    low, high = stats.chi2.ppf([1e-4, 1 - 1e-4], len(replies))
    squares = (scores**2).sum(axis=0)
    assert ((low < squares) & (squares < high)).all(), squares


@pytest.mark.parametrize(
    ("tied", "variance"),
    [
        (["a, b ~ multivariate_normal(mean=[0, 0], cov=[[1, 0.5], [0.5, 1]])"], 3),
        (
            ["a ~ normal", "b ~ normal", "rank_correlation(a, b) = 0.5"],
            2 + 4 * math.sin(math.pi / 12),
        ),
        (["a ~ normal", "b ~ normal", "given a + b > 0"], 2 * (1 - 2 / math.pi)),
    ],
    ids=["joint", "correlated", "given"],
)
def test_dependent_inputs_are_one_group(client, tied, variance):
    reply = summary_of(
        client, **of_model([*tied, "c ~ normal", "unused ~ normal", "y = a + b + c"])
    )
    assert [each["columns"] for each in reply["sensitivity"]] == [["a", "b"], ["c"]]
    shares = np.array([[variance] * 2, [1, 1]]) / (variance + 1)
    assert (np.abs(figures(reply) - shares) < 5 * figures(reply, "_error")).all()


@pytest.mark.parametrize(
    ("output", "fields"),
    [
        ("1e9 + a + 2*b", {}),
        ("1e200 * (a + 2*b)", {}),
        ("1e-200 * (a + 2*b)", {}),
        ("a + 2*b", {"generator": "pcg64"}),
        ("a + 2*b", {"design": "sobol"}),
    ],
)
def test_any_scale_generator_and_design(client, output, fields):
    reply = summary_of(client, **of_model(["a ~ normal", "b ~ normal", f"y = {output}"], **fields))
    assert figures(reply) == pytest.approx(np.array([[0.2, 0.2], [0.8, 0.8]]), abs=0.02)


def test_the_number_of_threads_changes_no_bit():
    one, many = (summarised(threads=each, **of_model(ISHIGAMI))[0] for each in (1, 4))
    assert one == many


@pytest.mark.parametrize("output", ["0*a + 0.1", "0.1"])
def test_an_output_that_does_not_vary_has_no_indices(client, output):
    reply = summary_of(client, **of_model(["a ~ normal", f"y = {output}"], n=1_000))
    assert reply["sensitivity"] is None
    assert "did not vary" in reply["warnings"][0]


def test_a_heavy_tail_is_warned_of(client):
    reply = summary_of(client, **of_model(["a ~ normal", "b ~ normal", "y = a / b"]))
    assert "The mean of 'y' has not settled" in reply["warnings"][0]
    assert "Sobol indices" in reply["warnings"][1]


@pytest.mark.parametrize(
    ("request_", "said"),
    [
        ({"distribution": "normal", "sensitivity": "value"}, "only a model"),
        (of_model(["cost ~ normal"], sensitivity="cots"), "'cost'"),
        (of_model(["y ~ categorical([1, 1], values=['a', 'b'])"]), "one number a row"),
    ],
)
def test_refusals(client, request_, said):
    reply = client.post("/summary", json=request_)
    assert pointers(reply) == ["/sensitivity"]
    assert said in problem(reply)["detail"]
