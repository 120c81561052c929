"""POST /fit: from a file to a request that samples."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from app.fitting.report import FitReply
from tests.support.client import problem
from tests.support.fit import FALSE_ALARM


def random():
    return np.random.default_rng(21)


def send(client, table, **query):
    frame = pd.DataFrame(table if isinstance(table, dict) else {"x": table})
    return client.post("/fit", params=query, content=frame.to_csv(index=False))


def fit(client, table, **query):
    reply = send(client, table, **({"resamples": 99} | query))
    assert reply.status_code == 200, reply.text
    FitReply.model_validate(reply.json())
    return reply.json()


def sampled(client, model, n=20_000):
    return client.sample(**model, n=n, seed=1)["values"]


def test_the_best_fit_is_ready_to_sample_and_to_plot(client):
    x = random().lognormal(3, 0.8, 600)
    reply = fit(client, x)
    first = reply["fits"][0]
    assert (first["distribution"], reply["fits_well"], reply["n"]) == ("lognormal", True, 600)
    assert [each["aic"] for each in reply["fits"]] == pytest.approx(
        sorted(each["aic"] for each in reply["fits"]), abs=1e-3
    )
    assert first["bic"] == pytest.approx(2 * np.log(600) - 2 * first["log_likelihood"])
    assert sampled(client, reply["model"], 5) == sampled(client, {"distribution": first["call"]}, 5)
    for each in reply["fits"]:
        assert len(sampled(client, {"distribution": each["call"]}, 5)) == 5
    own = stats.lognorm(first["params"]["sdlog"], scale=np.exp(first["params"]["meanlog"]))
    assert first["density"]["y"] == pytest.approx(own.pdf(first["density"]["x"]))
    assert first["qq"]["theoretical"] == pytest.approx(own.ppf((np.arange(100) + 0.5) / 100))
    assert first["qq"]["observed"][49] == pytest.approx(np.median(x), rel=0.02)
    edges, density = reply["histogram"]["edges"], reply["histogram"]["density"]
    assert density * np.diff(edges) * 600 == pytest.approx(np.histogram(x, edges)[0])
    assert reply == fit(client, x)


@pytest.mark.parametrize(
    ("values", "family", "among"),
    [
        (lambda r: r.beta(2, 5, 400), "beta", {"gamma", "weibull", "exponential", "lomax"}),
        (lambda r: r.standard_t(3, 800), "student_t", {"normal", "logistic", "gumbel"}),
        (lambda r: r.poisson(4, 400), "poisson", {"geometric", "binomial", "negative_binomial"}),
        (lambda r: r.geometric(0.2, 400) - 1, "geometric", {"poisson"}),
        (lambda r: r.binomial(1, 0.3, 100), "binomial", {"poisson"}),
        (lambda r: r.normal(-20, 8, 300).round(), "normal", {"generalized_extreme_value"}),
        (lambda r: r.normal(100, 15, 3000).round(), "normal", {"negative_binomial"}),
        (lambda r: r.gamma(2, 1e-305, 60), "gamma", {"weibull"}),
        (lambda r: r.lognormal(9, 1, 300).round(), "lognormal", {"generalized_pareto"}),
    ],
)
def test_default_candidates_suit_the_data(client, values, family, among):
    fits = fit(client, values(random()), resamples=0)["fits"]
    criteria = {each["distribution"]: each["aic"] for each in fits}
    assert among <= set(criteria)
    # A family with one more parameter leads by this much once in two thousand samples.
    assert criteria[family] < fits[0]["aic"] + 10


def test_a_life_test_that_ends_before_every_unit_has_failed(client):
    lives = 700 * random().weibull(1.8, 40)
    hours, running = np.minimum(lives, 500), lives > 500
    table = {"hours": hours, "running": np.where(running, "yes", "no")}
    reply = fit(client, table, censored="running", candidates="weibull")
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(hours, running), floc=0
    )
    assert reply["fits"][0]["params"] == pytest.approx({"shape": shape, "scale": scale}, rel=1e-4)
    assert (reply["n"], reply["censored"]) == (40, running.sum())


def test_candidates_that_have_no_fit_are_listed_apart(client):
    named = ["normal", "gamma, poisson", "beta", "stable"]
    reply = fit(client, random().normal(size=50), candidates=named)
    reasons = {each["distribution"]: each["reason"] for each in reply["not_fitted"]}
    assert [each["distribution"] for each in reply["fits"]] == ["normal"]
    assert "under 0" in reasons["gamma"]
    assert "fractions" in reasons["poisson"]
    assert "can be fitted" in reasons["stable"]


def test_it_says_when_nothing_fits(client):
    reply = fit(client, random().normal([[0], [8]], 1, (2, 150)).ravel())
    assert (reply["fits_well"], "Nothing fits well" in reply["warnings"][0]) == (False, True)


def test_true_zeros_are_set_aside_and_sampled_again(client):
    x = np.append(random().gamma(3, 100, 700).round(2), np.zeros(300))
    reply = fit(client, x, candidates=["gamma", "lognormal", "normal"])
    first = reply["fits"][0]
    assert (first["distribution"], first["zero_share"]) == ("gamma", 0.3)
    assert first["params"]["shape"] == pytest.approx(stats.gamma.fit(x[:700], floc=0)[0])
    zeros = sampled(client, reply["model"]).count(0)
    assert stats.binomtest(zeros, 20_000, 0.3).pvalue > FALSE_ALARM


def test_no_spike_on_a_tie_wins(client):
    x = np.append(np.full(70, 5.5), random().normal(5, 2, 30).round(1))
    reply = fit(client, x, candidates=["student_t", "normal", "gev", "cauchy"], resamples=0)
    assert {"student_t", "cauchy"} <= {each["distribution"] for each in reply["not_fitted"]}
    assert max(each["log_likelihood"] for each in reply["fits"]) < 0


@pytest.mark.parametrize(
    ("table", "query", "cause"),
    [
        ([2.5] * 9, {}, "Every value is 2.5"),
        ([1.5, 2.5], {}, "at least 3"),
        ([0] * 30 + [2.5], {}, "only 2 different"),
        ({"x": [1.5, 2, 3], "c": [1, 1, 1]}, {"censored": "c"}, "say nothing"),
        ({"x": [1.5, 2, 3], "c": [1, 2, 1]}, {"censored": "c"}, "'2' (line 3)"),
        ({"x": [1.5, 2, 3], "c": [1, None, 0]}, {"censored": "c"}, "Line 3"),
        ({"x": [1.5, 2, 3], "u": [2, 1, 4]}, {"column": "x", "upper": "u"}, "Line 3"),
        ([1.5, 2, 3], {"censored": "gone"}, "no column 'gone'"),
        ([1.5, 2, 3], {"truncate": "[2, null]"}, "Line 2"),
        ([1.5, 2, 3], {"truncate": "[2, 1]"}, "low end"),
        ([1.5, 2, 3], {"candidates": "wiebull"}, "'weibull'"),
        ([1.5, 2, 3], {"candidates": "weibull(shape=-1)"}, "above 0"),
        ([1.5, 2, 3], {"candidates": "weibull(mean=2)"}, "shape, scale"),
        ([1.5, 2, 3], {"columns": "all", "column": "x"}, "one column"),
        ([1.5, 2, 3], {"resamples": 5}, "99"),
    ],
)
def test_refusals_name_their_cause(client, table, query, cause):
    assert cause in problem(send(client, table, **query), 422)["detail"]


def test_a_tables_model_keeps_its_shapes_and_rank_correlations(client):
    source = random()
    is_long = source.random(400) < 0.6
    table = {
        "": np.arange(1, 401),
        "Length (min)": np.where(is_long, 4.3, 2.0) + source.normal(0, 0.3, 400),
        "wait": (np.where(is_long, 80, 54) + source.normal(0, 5, 400)).round(),
        "cost": source.lognormal(0, 1, 400) * (source.random(400) < 0.5),
        "kind": np.where(is_long, 'it\'s "long"', "None"),
        "visits": source.poisson(3, 400),
        "site": [7] * 400,
    }
    reply = fit(client, table, columns="all")
    kinds = [each["kind"] for each in reply["columns"]]
    assert kinds[:3] == ["row_number", "empirical", "empirical"]
    assert kinds[3:] == ["family", "categorical", "family", "constant"]
    data, drawn = pd.DataFrame(table), pd.DataFrame(sampled(client, reply["model"]))
    assert list(drawn)[:2] == ["column_1", "Length_min"]
    drawn.columns = data.columns
    assert (drawn.dtypes[["wait", "visits"]] == np.int64).all()
    assert set(drawn["kind"]) == set(data["kind"])
    assert drawn["Length (min)"].between(2.9, 3.4).mean() < 0.02
    assert np.mean(drawn["cost"] == 0) == pytest.approx(np.mean(data["cost"] == 0), abs=0.02)
    numbers = ["Length (min)", "wait", "cost", "visits"]
    apart = drawn[numbers].corr("spearman") - data[numbers].corr("spearman")
    assert np.abs(apart.to_numpy()).max() < 0.05
    assert drawn.groupby("kind")["wait"].mean().diff().iloc[1] > 15


def test_awkward_names_and_values_still_give_a_model(client):
    names = ["row", "given", "_x", "2 b", "a b", "a-b", "not", "π", "größe", "x)\n#", "=1+1", "e"]
    source = random()
    table = {name: source.choice([0, 0, 2.5, 7, *source.random(40) * 9], 60) for name in names}
    table |= {"empty": [None] * 60, "gaps": [None, 1.5, 2.5] * 20, "zip": ["01234", "99"] * 30}
    reply = fit(client, table, columns="all", resamples=0)
    (row,) = sampled(client, reply["model"], 1)
    assert list(row) == [each["name"] for each in reply["columns"]]
    assert [each["column"] for each in reply["columns"]] == [*names, "gaps", "zip"]
    assert row["zip"] in ("01234", "99")
