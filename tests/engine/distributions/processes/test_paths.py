"""Paths at the edges of their parameters, under designs, and as lines of models."""

import numpy as np
import pytest
from scipy import linalg, signal, stats

from app.engine.core.budget import Budget, Limits
from app.engine.core.errors import LimitError
from tests.cases.paths import PATHS, TRANSITIONS, square_root_at
from tests.support.client import problem
from tests.support.downloads import downloaded
from tests.support.engine import draw, plan
from tests.support.fit import assert_count, assert_fits, assert_mean

FIXED_LENGTH = [case for case in PATHS if "process" not in case.dist]


def model(*lines, n=20_000, **fields):
    return draw({"distribution": "model", "params": {"lines": list(lines)}}, n, **fields).columns


@pytest.mark.parametrize("case", PATHS, ids=lambda case: case.dist)
def test_on_a_sequential_generator(case):
    assert_fits(case.statistic(draw(case.dist, 5000, generator="mt19937")), case.cdf)


@pytest.mark.parametrize("case", FIXED_LENGTH, ids=lambda case: case.dist)
def test_under_a_design(case):
    assert_fits(case.statistic(draw(case.dist, 10_000, design="antithetic"))[::2], case.cdf)


def test_the_bridge_of_a_design_keeps_the_covariance():
    times = np.array([0.1, 0.2, 1, 1.5, 4, 4.2, 7])
    x = draw(f"brownian_motion(times={times.tolist()})", 8192, design="sobol")
    np.testing.assert_allclose(np.cov(x.T), np.minimum.outer(times, times), atol=0.02)


def test_distant_slices_differ_and_agree_with_their_parts():
    call, lap = "brownian_motion(horizon=1, steps=4)", 2**51
    across = draw(call, 6, offset=lap - 3)
    np.testing.assert_array_equal(across[:3], draw(call, 3, offset=lap - 3))
    np.testing.assert_array_equal(across[3:], draw(call, 3, offset=lap))
    assert not np.isin(across, draw(call, 3)).any()


@pytest.mark.parametrize("speed", [0, 5e-324, 1e-17, 1e-12])
def test_a_vanishing_pull_gives_brownian_motion(speed):
    x = draw(f"ornstein_uhlenbeck(1, 5, {speed}, 2, times=[0, 1, 1, 9])", 100)
    np.testing.assert_allclose(
        x, draw("brownian_motion(1, 0, 2, times=[0, 1, 1, 9])", 100), atol=1e-9
    )


def test_a_huge_pull_gives_the_stationary_distribution():
    x = draw("ornstein_uhlenbeck(7, 0, 5e299, 1e150, horizon=1e20, steps=2)", 5000)
    assert_fits(x.ravel(), stats.norm.cdf)


def test_a_square_root_process_with_no_pull_is_absorbed_at_0():
    x = draw("cox_ingersoll_ross(1, 3, 0, 1, horizon=2, steps=8)", 20_000)
    assert_count(np.sum(x[:, -1] == 0), len(x), np.exp(-1))
    assert not x[:, 1:][x[:, :-1] == 0].any()
    assert_mean(x[:, -1], 1)


@pytest.mark.parametrize("volatility", [0, 1e-200, 1e-18])
def test_a_square_root_process_with_no_noise_follows_its_mean(volatility):
    x = draw(f"cox_ingersoll_ross(3, 1, 2, {volatility}, times=[0, 0.5, 2])", 2)
    np.testing.assert_allclose(x, [1 + 2 * np.exp([0, -1, -4])] * 2, rtol=1e-14)


@pytest.mark.parametrize(
    ("ar", "ma"),
    [([], [0.5, -2]), ([1.2, -0.5], []), ([0.3, 0.2, -0.4, 0.5], [0.7]), ([0.5], [-0.5])],
)
def test_a_series_is_stationary_from_its_first_value(ar, ma):
    response = signal.lfilter([1, *ma], [1, *np.negative(ar)], np.eye(1, 2000)[0])
    covariance = 4 * linalg.toeplitz(np.correlate(response, response, "full")[1999:2006])
    x = draw(f"arma({ar}, {ma}, steps=7, sd=2, mean=10)", 10_000) - 10
    assert_fits(np.linalg.solve(np.linalg.cholesky(covariance), x.T).T.ravel(), stats.norm.cdf)


def test_a_series_near_a_double_unit_root():
    root = 1 - 2.0**-20
    x = draw(f"arma([{2 * root}, {-root * root}], steps=3)", 10_000)
    assert_fits(x[:, 0], stats.norm(0, np.sqrt((1 + root**2) / (1 - root**2) ** 3)).cdf)
    assert_fits(x[:, 2] - 2 * root * x[:, 1] + root**2 * x[:, 0], stats.norm.cdf)


def test_a_chain_of_many_states_takes_only_its_own_transitions():
    moves = 0.25 * np.roll(np.eye(37), 1, axis=1) + 0.75 * np.roll(np.eye(37), -5, axis=1)
    path = draw(f"markov_chain({moves.tolist()}, start=36, steps=20000)", 1)[0]
    steps = np.diff(path, prepend=36) % 37
    assert set(steps) == {1, 32}
    assert_count(np.sum(steps == 1), len(steps), 0.25)


@pytest.mark.parametrize(
    ("start", "values", "path", "warns"),
    [
        ("'b'", ["a", "b"], ["a", "b"], False),
        (1, ["a", "b"], ["a", "b"], False),
        ([0, 1], [0.5, 7], [0.5, 7], False),
        (1, [1, 2], [2, 1], True),
    ],
)
def test_the_start_of_a_chain(client, start, values, path, warns):
    call = f"markov_chain([[0, 1], [1, 0]], {start}, 2, {values})"
    reply = client.post("/sample", json={"distribution": call, "n": 1}).json()
    assert (reply["values"], bool(reply["warnings"])) == ([path], warns)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("brownian_motion(steps=3)", "'horizon' and 'steps'"),
        ("brownian_motion(times=[2, 1])", "ascending"),
        ("brownian_motion(times=[1], steps=1)", "not both"),
        ("brownian_motion(horizon=1, steps=1e9)", "at most"),
        ("gbm(volatility=1e200, horizon=1, steps=2)", "range of a double"),
        ("cir(start=-1, mean=1, speed=1, volatility=1, times=[1])", "at least 0"),
        ("arma(ar=1, steps=3)", "not stationary"),
        ("arma(ar=[0.7, 0.3], steps=3)", "not stationary"),
        ("arma(ar=[0.1, 1.2], steps=3)", "not stationary"),
        ("markov_chain([[0.9, 0.5], [0.1, 0.5]], 0, 3)", "transpose"),
        ("markov_chain([[1, 0], [0, 1]], 2, 3)", "index from 0 to 1"),
        ("markov_chain([[1, 0]], 0, 3)", "square"),
        ("hawkes_process(1, 3, 2, horizon=100)", "explosive"),
        ("hawkes_process(1e-40, 3, 2, horizon=100)", "explosive"),
        ("hawkes_process(1, 2, 2, horizon=1e300)", "explosive"),
        ("hawkes_process(1e9, 1, 2, horizon=100)", "at most"),
        ("renewal_process(bernoulli(0), 1)", "endless"),
        ("renewal_process(exponential(scale=1e-12), 1)", "so short"),
        ("renewal_process(normal(10, 1), 1)", "truncate"),
    ],
)
def test_refusals(client, call, words):
    assert words in problem(client.post("/sample", json={"distribution": call}))["detail"]


def test_a_path_that_passes_the_limit_by_chance_is_withheld():
    call = "renewal_process(bernoulli(0.01), 0.5)"
    plan(call)
    with Budget(Limits(max_vector_length=200)), pytest.raises(LimitError, match="withheld"):
        draw(call, 100)


def test_events_are_in_order_and_may_be_absent():
    for call in ("hawkes_process(2, 1, 1.1, horizon=30)", "renewal_process(poisson(0.5), 30)"):
        paths = draw(call, 50)
        assert all((np.diff(row, prepend=0, append=30) >= 0).all() for row in paths.rows())
    assert not draw("hawkes_process(0, 5, 1, horizon=1000)", 50).lengths.any()


def test_gaps_that_may_never_end():
    lengths = draw("renewal_process(from_hazard('exp(-t)'), 1000)", 10_000).lengths
    assert_fits(lengths + 1, stats.geom(np.exp(-1)).cdf)


def _geometric_asian_call(volatility, spot=100, strike=100, rate=0.03, steps=10):
    """Kemna and Vorst (1990), for a mean over the ends of equal steps in one year."""
    mean = np.log(spot) + (rate - volatility**2 / 2) * (steps + 1) / (2 * steps)
    sd = volatility * np.sqrt((steps + 1) * (2 * steps + 1) / 6) / steps
    d = (mean - np.log(strike)) / sd
    return np.exp(mean + sd**2 / 2) * stats.norm.cdf(d + sd) - strike * stats.norm.cdf(d)


def test_an_asian_option_with_a_volatility_for_each_row():
    lines = (
        "v ~ categorical([1, 1], values=[0.2, 0.5])",
        "s ~ geometric_brownian_motion(start=100, drift=0.03, volatility=v, horizon=1, steps=10)",
        "payoff = max(exp(mean(log(s))) - 100, 0)",
    )
    rows = model(*lines, n=200_000)
    for volatility in (0.2, 0.5):
        assert_mean(rows["payoff"][rows["v"] == volatility], _geometric_asian_call(volatility))
    # Independent rows have a standard error of 0.13 here.
    price = model(*lines, n=16_384, design="sobol")["payoff"].mean()
    assert abs(price - (_geometric_asian_call(0.2) + _geometric_asian_call(0.5)) / 2) < 0.04


@pytest.mark.parametrize("design", ["iid", "latin_hypercube"])
def test_parameters_that_differ_from_row_to_row(design):
    lines = (
        "a ~ uniform(0.1, 0.9)",
        "v ~ cox_ingersoll_ross(start=a, mean=0.1, speed=0.5, volatility=a, horizon=2*a, steps=3)",
        "x ~ arma(ar=[a, 0], ma=a/2, sd=2, steps=3)",
        "m ~ markov_chain([[a, 1 - a], [0, 1]], start=0, steps=3)",
        "h ~ hawkes_process(rate=a, jump=a, decay=2*a, horizon=3/a)",
        "r ~ renewal_process(exponential(rate=1/a), horizon=5*a)",
    )
    rows = model(*lines, n=5000, design=design)
    a, uniform = rows["a"], stats.uniform.cdf
    ends = zip(a[:600], rows["v"][:, -1], strict=False)
    assert_fits([square_root_at(2 * x, x, 0.1, 0.5, x).cdf(v) for x, v in ends], uniform)
    sd = 2 * np.sqrt((1 + 1.25 * a**2) / (1 - a**2))
    assert_fits(rows["x"][:, 0] / sd, stats.norm.cdf)
    assert_mean(((rows["m"][:, -1] == 0) - a**3) * a, 0)
    assert_mean(rows["h"].lengths, 5 + np.exp(-3))
    assert_fits(rows["r"].lengths, stats.poisson(5).cdf)
    if design == "iid":
        part = model(*lines, n=7, offset=4000)
        for name in "vxm":
            np.testing.assert_array_equal(part[name], rows[name][4000:4007])
        for name in "hr":
            whole = np.concatenate(rows[name].rows()[4000:4007])
            np.testing.assert_array_equal(part[name].items, whole)


def test_a_chain_is_summarised(client):
    request = {"distribution": f"markov_chain({TRANSITIONS}, 0, 2)", "n": 1000, "seed": 1}
    columns = client.post("/summary", json=request).json()["columns"]
    means = [column["mean"] for column in columns.values()]
    np.testing.assert_allclose(means, draw(request["distribution"], 1000).mean(axis=0))


def test_optional_parameters_may_go_without_names_before_a_named_one():
    np.testing.assert_array_equal(draw("arma([0.5], steps=3)", 2), draw("arma(ar=0.5, steps=3)", 2))


@pytest.mark.parametrize("format_name", ["ndjson", "arrow", "parquet", "feather"])
@pytest.mark.parametrize(
    "call",
    [
        "gbm(horizon=1, steps=3)",
        "markov_chain([[0.9, 0.1], [0.5, 0.5]], 'b', 3, ['a', 'b'])",
        "hawkes_process(1, 1, 2, 2)",
    ],
)
def test_a_download_has_the_values_of_a_reply(client, call, format_name):
    request = {"distribution": call, "n": 9, "seed": 1}
    values = client.post("/sample", json=request).json()["values"]
    assert downloaded(client, format_name, **request) == values
