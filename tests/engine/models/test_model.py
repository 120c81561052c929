"""The distribution `model`: its columns, their keys, correlations, conditions and designs."""

import io
import json

import numpy as np
import pytest
from scipy import stats

from app.engine.generators.lanes import Span
from app.engine.generators.philox import PhiloxSource
from app.engine.generators.tally import Tally
from app.engine.models.sensitivity import pick_freeze
from tests.support.engine import cost, draw, plan
from tests.support.fit import STANDARD_ERRORS, assert_count, assert_fits
from tests.support.models import columns, model

DESIGNS = ["iid", "antithetic", "latin_hypercube", "sobol"]
LINES = [
    "id = row + 1",
    "tier ~ categorical([6, 3, 1], values=['basic', '=plus', 'pro'])",
    "risk ~ gamma(3, rate=3)",
    "fee ~ lognormal(mean=20, cv=0.5)",
    "rank_correlation(risk, fee) = 0.5",
    "calls ~ poisson(risk * where(tier == 'basic', 1, 9), truncate=[1, null])",
    "minutes ~ compound(count=calls, of=lognormal(p5=1, p95=30), each='min(x, 20)')",
    "u, v ~ multivariate_normal(mean=[0, 1], cov=[[1, 0.5], [0.5, 1]])",
    "_wait ~ from_hazard('t', multiplier=exp(u))",
    "wait = min(_wait, 2)",
    "given minutes < 60",
]


def assert_same(one, other):
    for name in one:
        np.testing.assert_array_equal(one[name], other[name], name)


@pytest.mark.parametrize("design", DESIGNS)
def test_unrelated_lines_and_the_order_of_lines_change_nothing(design):
    more = ["aa ~ normal", "bb ~ poisson(fee)", "cc ~ beta(2, 2)", "given aa > cc", "dd = u + aa"]
    whole = columns(model(*LINES), 300, design=design)
    assert_same(whole, columns(model(*more, *LINES[::-1]), 300, design=design))
    assert_same(columns(model(*LINES, outputs=["wait", "fee"]), 300, design=design), whole)
    assert_same(columns(model(LINES[0], LINES[7]), 300, design=design), whole)


@pytest.mark.parametrize("design", ["iid", "antithetic", "sobol"])
def test_a_slice_is_the_same_as_in_the_whole(design):
    whole = columns(model(*LINES), 6000, design=design)
    for offset, n in [(0, 1), (4321, 77), (5999, 1)]:
        part = {name: values[offset : offset + n] for name, values in whole.items()}
        assert_same(part, columns(model(*LINES), n, offset=offset, design=design))


def test_a_random_sum_is_the_same_in_a_slice():
    for dist in ("compound(poisson(8), gamma(2))", "compound(geometric(0.0002), normal)"):
        n = 9000 if "poisson" in dist else 40
        np.testing.assert_array_equal(draw(dist, n)[33:36], draw(dist, 3, offset=33))


def test_wide_hidden_columns_are_drawn_in_parts_that_change_nothing():
    request = model("_v ~ normal(means)", "y = mean(_v)", constants={"means": [0] * 2500})
    y = columns(request, 2000)["y"]
    assert_fits(y * 50, stats.norm.cdf)
    assert y[1900] == columns(request, 1, offset=1900)["y"][0]


def test_columns_of_one_distribution_are_independent_and_so_are_streams():
    request = model("a ~ normal", "b ~ normal", "c, d ~ model(['a ~ normal', 'b ~ normal'])")
    x, other = columns(request, 20_000), columns(request, 20_000, stream=1)
    assert_fits((sum(x.values()) + other["a"]) / 5**0.5, stats.norm.cdf)


def test_only_what_the_outputs_need_is_drawn():
    lines = ["a ~ uniform", "b ~ compound(poisson(1e5), normal)", "c = log(-a)", "d ~ uniform"]
    assert cost(model(*lines, "given d < 0.01", outputs=["a"]), 1000).uniforms == 1000


def test_a_condition_keeps_the_rows_that_meet_it():
    free, held = (
        columns(model("z ~ normal", *each), 20_000)["z"] for each in ([], ["given z > 2"])
    )
    np.testing.assert_array_equal(held[free > 2], free[free > 2])
    assert_fits(held, stats.truncnorm(2, np.inf).cdf)


def test_lines_may_rely_on_a_condition():
    lines = [
        "s ~ normal",
        "x ~ normal(0, s)",
        "y = log(s)",
        "given x > 0",
        "given s > 0",
        "given 1",
    ]
    x = columns(model(*lines), 20_000)
    assert_fits(x["x"] / x["s"], stats.halfnorm.cdf)
    assert_fits(np.exp(x["y"]), stats.halfnorm.cdf)


@pytest.mark.parametrize(
    ("other", "reference", "wanted"),
    [
        ("lognormal(0, 2)", stats.lognorm(2), 0.6),
        ("normal(3, 2)", stats.norm(3, 2), -1),
        ("poisson(0.7)", stats.poisson(0.7), -0.7),
        ("bernoulli(0.3)", stats.bernoulli(0.3), 0.5),
    ],
)
def test_rank_correlations_are_spearmans_and_keep_the_marginals(other, reference, wanted):
    request = model("a ~ weibull(2)", f"b ~ {other}", f"rank_correlation(b, a) = {wanted}")
    x = columns(request, 100_000)
    # The standard error of Spearman's coefficient is under 1.1 / sqrt(n).
    assert abs(stats.spearmanr(x["a"], x["b"])[0] - wanted) < STANDARD_ERRORS * 1.1 / 100_000**0.5
    assert_fits(x["a"], stats.weibull_min(2).cdf)
    assert_fits(x["b"], reference.cdf)


@pytest.mark.parametrize("design", ["latin_hypercube", "sobol"])
def test_a_design_stratifies_every_draw(design):
    x = columns(model("a ~ uniform", "b ~ normal(a, 2)", "c ~ exponential"), 1024, design=design)
    for u in (x["a"], stats.norm.cdf(x["b"], x["a"], 2), stats.expon.cdf(x["c"])):
        assert sorted((u * 1024).astype(int)) == list(range(1024))
    counts = draw("compound(bernoulli(0.25), uniform)", 1024, design=design)
    assert np.count_nonzero(counts) == 256


def test_sobol_points_also_balance_what_columns_do_together():
    request = model("a ~ uniform", "b ~ uniform", "y = (a - 0.5) * (b - 0.5)")
    means = [columns(request, 4096, design="sobol", seed=seed)["y"].mean() for seed in range(10)]
    assert np.sqrt(np.mean(np.square(means))) < (1 / 12) / 64 / 5


@pytest.mark.parametrize("generator", ["pcg64", "mt19937"])
def test_sequential_generators_give_the_same_distribution(generator):
    lines = ["n ~ geometric(0.2)", "s ~ compound(n, exponential)", "given s > 1"]
    assert_fits(columns(model(*lines), 20_000, generator=generator)["s"], stats.expon(1, 5).cdf)


def test_a_mixture_of_models_keeps_each_row_whole():
    parts = [model("who = 'a'", "x ~ poisson(2)"), model("x ~ normal(-50)", "who = 'b'")]
    mixed = {"distribution": "mixture", "params": {"components": parts, "weights": [1, 3]}}
    x = columns(mixed, 8000)
    assert_count(np.sum(x["who"] == "a"), 8000, 0.25)
    assert_fits(x["x"][x["who"] == "b"], stats.norm(-50).cdf)


def test_the_text_of_a_model():
    text = "# Heading\r\n\nsize ~ poisson(\n  lambda,  # mean\n)\nlambda = 2\ntag = 'a # b'\n_e = 1"
    request = {"distribution": "model", "params": {"lines": text}}
    x = columns(request, 5)
    assert list(x) == ["size", "lambda", "tag"]
    assert x["tag"][0] == "a # b"
    assert_same(x, columns(model("size ~ poisson(lambda)", "lambda = 2", "tag = 'a # b'"), 5))


@pytest.mark.parametrize(
    ("formula", "kind"),
    [
        ("k^2 + row", "i"),
        ("u > 0.5", "i"),
        ("1.7e12 + k", "i"),
        ("k/1", "f"),
        ("floor(1e30*u)", "f"),
    ],
)
def test_whole_numbers_are_integers(formula, kind):
    assert (
        columns(model("k ~ poisson(3)", "u ~ uniform", f"y = {formula}"), 3)["y"].dtype.kind == kind
    )


def test_large_integers_that_are_drawn_keep_every_digit():
    x = columns(model(f"k ~ randint(low={2**62}, high={2**62 + 4})", "same = k"), 100)
    assert set(x["same"] - 2**62) == {0, 1, 2, 3}
    rounded = model(f"k ~ randint(low={2**62}, high={2**62 + 4})", f"y = k - {2**62}")
    assert "lose their last digits" in plan(rounded).warnings[0]


def test_a_function_that_looks_like_a_draw_gets_a_warning():
    assert "write '~'" in plan(model("p = beta(2, 5)")).warnings[0]


def test_pick_freeze_replaces_one_input_at_a_time():
    lines = ["a ~ normal", "b ~ normal", "c ~ normal", "d ~ normal", "e ~ normal", "f ~ normal"]
    ties = ["rank_correlation(b, c) = 0.5", "given d > e + 1", "y = a + b + c + d"]
    request = model(*lines, *ties)
    picked = pick_freeze(plan(request).dist, "y")
    assert picked.inputs == [("a",), ("b", "c"), ("d", "e")]
    first, second, *mixed = picked.draw(PhiloxSource(1).lanes(Span(0, 50, 0, 50), Tally())).T
    np.testing.assert_array_equal(first, columns(request, 50)["y"])
    assert all((each != first).all() for each in mixed)
    np.testing.assert_allclose(sum(each - first for each in mixed), second - first, atol=1e-12)


def test_every_route_gives_the_same_rows(client):
    request = model(*LINES) | {"n": 40, "seed": 5}
    rows = client.sample(**request)["values"]
    assert (rows[0]["id"], type(rows[0]["calls"]), type(rows[0]["tier"])) == (1, int, str)
    call = f"model(lines={LINES!r})"
    ndjson = client.get("/sample/stream", params={"distribution": call, "n": 40, "seed": 5})
    assert list(map(json.loads, ndjson.text.splitlines())) == rows
    array = np.load(
        io.BytesIO(client.post("/sample/stream", json=request | {"format": "npy"}).content)
    )
    assert array.tolist() == [tuple(row.values()) for row in rows]
    csv = client.post("/sample/stream", json=request | {"format": "csv"}).text
    assert "'=plus" in csv
    session = client.post("/sessions", json={"seed": 5}).json()["id"]
    halves = [client.sample(**model(*LINES), n=20, session=session)["values"] for _ in range(2)]
    assert halves[0] + halves[1] == rows
