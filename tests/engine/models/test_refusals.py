"""Faults in a model: where they are, what to do about them, and the limits."""

import pytest

from tests.support.client import InProcess, problem
from tests.support.models import model

Z = "z ~ normal"


@pytest.mark.parametrize(
    ("lines", "line", "column", "words"),
    [
        (["cost ~ normal", "y = 2*cots"], 2, 7, "Did you mean 'cost'"),
        (["cost ~ normal", "y ~ normal(1, sd=1 + cots)"], 2, 22, "Did you mean 'cost'"),
        (["y ~ nromal(0, 1)"], 1, 5, "Did you mean 'normal'"),
        (["y ~ normal(sdd=1)"], 1, 16, "Did you mean 'sd'"),
        ([Z, "", "# note", "y = exq(z)"], 4, 5, "Did you mean 'exp'"),
        ([Z, "rank_correlation(z, zz) = 0.5"], 2, 21, "Did you mean 'z'"),
        (["c ~ categorical([1], values=['team'])", "y = c == 'taem'"], 2, 10, "mean 'team'"),
        (["a ~ normal(b)", "b = c", "c = a"], 1, 5, "a uses b uses c uses a"),
        ([Z, Z], 2, 1, "already defined in line 1"),
        (["y <- 3"], 1, 1, "can't be read"),
        (["y ~ normal(0, 1"], 1, 11, "never closed"),
        (["y ~ normal(0, 1) + 3"], 1, 5, "One distribution"),
        (["y = 1 + normal(0, 1)"], 1, 9, "is a distribution"),
        (["a, b, c ~ dirichlet([1, 1])"], 1, 1, "list of 2 numbers"),
        ([Z, "y ~ normal(0, z)"], 2, 15, "where z = -"),
        ([Z, "y ~ normal(log(z))"], 2, 12, "where z = -"),
        (["y ~ normal(0, 150 - row)"], 1, 15, "in row 151, where row = 151"),
        ([Z, "_l = log(z)", "y = _l + 1"], 2, 1, "where z = -"),
        ([Z, "y = exp(1000*z)"], 2, 1, "infinite"),
        (["y = mod(row * 1e14 + 1, 7)"], 1, 1, "remainder would be wrong"),
        (["y = 1e15 * row"], 1, 1, "passed 2^53 in row 10"),
        ([Z, "given log(z) < 1"], 2, 1, "where z = -"),
        ([Z, "given 1 < 2", "given row < 9"], 3, 7, "row's number alone"),
        (["y = [[[1]]]"], 1, 1, "at most a matrix"),
        ([Z, "y ~ normal(z, method=z)"], 2, 5, "no method 'z'"),
        ([Z, "given z > 9"], 2, 1, "almost never"),
        ([Z, "y ~ normal(truncate=[z, 0])"], 2, 21, "above its upper end"),
        ([Z, "y ~ uniform(truncate=[z, null])"], 2, 22, "no mass"),
        ([Z, "y ~ categorical([2, z + 2])"], 2, 17, "at least 0"),
        ([Z, "y ~ compound(z, normal)"], 2, 14, "whole number"),
        ([Z, "y ~ from_hazard('exp(z*t) + 1')"], 2, 22, "few values"),
        (["x ~ normal", "y ~ from_pdf(x^2, support=[0, 1])"], 2, 14, "in quotes"),
        (["k ~ poisson(2)", "y ~ permutation(k + 1)"], 2, 5, "must be alike"),
        ([Z, "y = z", "rank_correlation(z, y) = 0.5"], 3, 21, "is computed"),
        ([Z, "y ~ normal(z)", "rank_correlation(z, y) = 0.5"], 3, 21, "depends on 'z'"),
        ([Z, "y ~ normal", "rank_correlation(z, y) = 1.5"], 3, 26, "from -1 to 1"),
        ([Z, "y ~ bernoulli(0.05)", "rank_correlation(z, y) = 0.5"], 3, 1, "-0.38 and 0.38"),
        (
            [
                Z,
                "x ~ t(3)",
                "y ~ t(3)",
                "rank_correlation(z, x) = 0.9",
                "rank_correlation(z, y) = 0.9",
            ],
            5,
            1,
            "impossible together",
        ),
    ],
)
def test_a_fault_names_its_line_and_column(client, lines, line, column, words):
    body = problem(client.post("/sample/stream", json=model(*lines) | {"n": 200, "seed": 1}))
    (fault,) = body["errors"]
    assert fault["pointer"] == f"/params/lines/{line - 1}"
    assert fault["detail"].startswith(f"In line {line}, column {column} ")
    assert words in fault["detail"]


def test_a_fault_in_one_string_is_placed_on_its_own_line(client):
    request = {"distribution": "model", "params": {"lines": "\nx ~ normal(sd=1,\n  mean=qq)"}}
    (fault,) = problem(client.post("/sample", json=request))["errors"]
    assert fault["pointer"] == "/params/lines"
    assert fault["detail"].startswith("In line 3, column 8 ")


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        (
            "y ~ gamma(2, exp(z))",
            ["y ~ gamma(shape=2, scale=exp(z))", "y ~ gamma(shape=2, rate=exp(z))"],
        ),
        ("y = np.exp(2z)", ["y = exp(2*z)"]),
        ("y = poisson(3)", ["y ~ poisson(3)"]),
    ],
)
@pytest.mark.parametrize("joined", [list, "\n".join])
def test_suggestions_are_whole_models(client, line, meant, joined):
    def request(last):
        return {"distribution": "model", "params": {"lines": joined([Z, last])}, "seed": 1}

    assert problem(client.post("/sample", json=request(line)))["suggestions"] == list(
        map(request, meant)
    )


@pytest.mark.parametrize(
    ("request_", "pointer", "words"),
    [
        (model("cost ~ normal", outputs=["cots"]), "/params/outputs/0", "Did you mean 'cost'"),
        (model("\n" * 200_000), "/params/lines", "blank ones"),
        (model("y ~ a" + " " * 60_000 + "!"), "/params/lines/0", "One distribution"),
        (model("_a ~ normal"), "/params/lines", "no column to return"),
        (model("y = c", constants={"c": [[1], [1, 2]]}), "/params/constants/c", "one length"),
        ({"distribution": "compound(skellam(1, 1), normal)"}, "/params/count", "at least 0"),
        (
            {"distribution": "compound(3, normal, each='log(x)')", "n": 99},
            "/params/each",
            "no value",
        ),
    ],
)
def test_other_faults(client, request_, pointer, words):
    (fault,) = problem(client.post("/sample", json=request_))["errors"]
    assert fault["pointer"] == pointer
    assert words in fault["detail"]


@pytest.mark.parametrize(
    ("setting", "request_", "words"),
    [
        ({"max_model_lines": 3}, model(*(f"x{i} = 1" for i in range(4))), "at most 3 lines"),
        ({"max_row_numbers": 9}, model("_v ~ sphere(9)", "y = sum(_v)"), "at most 9 numbers"),
        ({"max_compound_terms": 50}, {"distribution": "compound(poisson(40), normal)"}, "50 terms"),
        ({"max_compound_terms": 50}, model("n = 51", "y ~ compound(n, normal)"), "50 terms"),
        ({"max_given_trials": 1000}, model(Z, "given z > 2.5"), "almost never"),
    ],
)
def test_each_limit_is_a_setting(client, setting, request_, words):
    client.sample(**request_)
    with InProcess(**setting) as strict:
        assert words in problem(strict.post("/sample", json=request_))["detail"]


def test_the_limits_leave_room_for_real_use(client):
    chain = ["x0 ~ normal", *(f"x{i} ~ normal(x{i - 1})" for i in range(1, 501))]
    assert len(client.sample(**model(*chain), n=2)["values"][0]) == 501
    (total,) = client.sample(distribution="compound(2000000, bernoulli(1))")["values"]
    assert total == 2_000_000
