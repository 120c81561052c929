"""Data on which the family of the highest density, or of the wrong kind, must not win."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats


def fit(client, table, **query):
    body = pd.DataFrame(table).to_csv(index=False)
    reply = client.post("/fit", params={"resamples": 0} | query, content=body)
    assert reply.status_code == 200, reply.text
    return reply.json()


def by_name(reply):
    return {each["distribution"]: each for each in reply["fits"]}


def test_whole_intervals_that_share_ends_are_of_measurements(client):
    low = np.floor(6 * np.random.default_rng(1).weibull(2, 400))
    table, query = {"low": low, "high": low + 1}, {"column": "low", "upper": "high"}
    fits = by_name(fit(client, table, **query))
    assert "poisson" not in fits
    data = stats.CensoredData(interval=np.column_stack([low, low + 1]))
    shape, _, scale = stats.weibull_min.fit(data, 2, floc=0, scale=6)
    assert fits["weibull"]["params"] == pytest.approx({"shape": shape, "scale": scale}, rel=1e-3)
    assert "both of its bounds" in fit(client, table, candidates="poisson", **query)["warnings"][0]


def test_classes_of_counts_and_capped_counts_stay_counts(client):
    x = np.random.default_rng(2).poisson(8, 400)
    classes = fit(client, {"low": x // 3 * 3, "high": x // 3 * 3 + 2}, column="low", upper="high")
    capped = fit(client, {"x": np.minimum(x, 10), "more": x >= 10}, column="x", censored="more")
    for reply in (classes, capped):
        assert by_name(reply)["poisson"]["params"]["mean"] == pytest.approx(x.mean(), abs=0.2)


def test_whole_lifetimes_that_are_censored_at_different_times_are_measurements(client):
    random = np.random.default_rng(3)
    life, end = 12 * random.weibull(1.5, 200), random.uniform(0, 30, 200)
    table = {"weeks": np.ceil(np.minimum(life, end)), "alive": life > end}
    fits = by_name(fit(client, table, column="weeks", censored="alive"))
    assert "weibull" in fits
    assert "poisson" not in fits


@pytest.mark.parametrize("shape", [0.02, 0.1, 0.3])
def test_a_density_that_soars_towards_zero_is_no_spike(client, shape):
    random = np.random.default_rng(4)
    for _ in range(6):
        x = random.gamma(shape, 1, 200)
        (found,) = fit(client, {"x": x}, candidates="gamma")["fits"]
        assert found["params"]["shape"] == pytest.approx(stats.gamma.fit(x, floc=0)[0], rel=1e-4)


def test_values_that_rounding_piles_on_the_least_do_not_make_a_pareto(client):
    x = np.repeat(np.arange(100, 1100, 100), [44, 52, 42, 27, 16, 9, 5, 3, 1, 1])
    reply = fit(client, {"x": x})
    assert reply["model"]["distribution"] != "pareto"
    assert "rounded" in {x["distribution"]: x["reason"] for x in reply["not_fitted"]}["pareto"]


@pytest.mark.parametrize("recorded", [np.round, np.floor])
def test_a_rounded_pareto_is_still_found(client, recorded):
    x = recorded(100 * (1 + np.random.default_rng(5).pareto(2, 3000)))
    assert fit(client, {"x": x})["model"]["distribution"] == "pareto"


def test_a_table_keeps_the_ends_of_evenly_spread_whole_numbers(client):
    ages = np.random.default_rng(6).permutation(np.repeat(np.arange(18, 66), 4))
    model = fit(client, {"age": ages}, columns="all", resamples=99)["model"]
    drawn = [row["age"] for row in client.sample(**model, n=20_000, seed=1)["values"]]
    # Five standard errors.
    assert np.isin(drawn, (18, 65)).mean() == pytest.approx(2 / 48, abs=0.007)
