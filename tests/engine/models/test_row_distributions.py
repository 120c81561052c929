"""Lines whose arguments differ from row to row, each against its own row's cdf."""

import numpy as np
import pytest
from scipy import special, stats

from app.engine.core.arrays import Ragged, rows_of
from tests.support.engine import draw
from tests.support.fit import assert_fits, assert_mean
from tests.support.models import columns, model

INPUTS = ["a ~ uniform(low=0.5, high=3)", "k ~ binomial(3, 0.5)"]


def assert_rows_fit(values, cdf):
    """`cdf` has a distribution a row. A whole number is placed at random within its own mass."""
    above = cdf(values)
    below = cdf(values - 1) if values.dtype.kind == "i" else above
    assert_fits(below + np.random.default_rng(0).random(len(values)) * (above - below), lambda u: u)


def between(dist, low, high=np.inf):
    return lambda x: np.maximum(dist.sf(low) - dist.sf(x), 0) / (dist.sf(low) - dist.sf(high))


def lognormal_with(mean, cv):
    return stats.lognorm(np.sqrt(np.log1p(cv**2)), scale=mean / np.sqrt(1 + cv**2))


# The distribution, and its cdf from the columns a and k.
LINES = {
    "normal(a, sd=k + 1)": lambda a, k: stats.norm(a, k + 1).cdf,
    "poisson(a^3)": lambda a, k: stats.poisson(a**3).cdf,
    "binomial(10*k, expit(a - 2))": lambda a, k: stats.binom(10 * k, special.expit(a - 2)).cdf,
    "lognormal(mean=a, cv=1/a)": lambda a, k: lognormal_with(a, 1 / a).cdf,
    "weibull(a, scale=k + 1)": lambda a, k: stats.weibull_min(a, scale=k + 1).cdf,
    "pareto(a)": lambda a, k: stats.pareto(a).cdf,
    "lomax(a, loc=k)": lambda a, k: stats.lomax(a, k).cdf,
    "fisk(a)": lambda a, k: stats.fisk(a).cdf,
    "gompertz(a)": lambda a, k: stats.gompertz(a).cdf,
    "invweibull(a)": lambda a, k: stats.invweibull(a).cdf,
    "gumbel_r(loc=a, scale=2)": lambda a, k: stats.gumbel_r(a, 2).cdf,
    "logistic(loc=1, scale=a)": lambda a, k: stats.logistic(1, a).cdf,
    "triangular(low=0, mode=a, high=4)": lambda a, k: stats.triang(a / 4, 0, 4).cdf,
    "burr12(a, 2)": lambda a, k: stats.burr12(a, 2).cdf,
    "zipf(k + 2.5)": lambda a, k: stats.zipf(k + 2.5).cdf,
    "order_statistic(uniform, size=k + 1, rank=1)": lambda a, k: stats.beta(1, k + 1).cdf,
    "from_pdf('x^k', support=[0, 1])": lambda a, k: stats.beta(k + 1, 1).cdf,
    "from_hazard('(k + 1)*t^k', multiplier=a^8)": lambda a, k: (
        lambda t: -np.expm1(-(a**8) * t ** (k + 1))
    ),
    "poisson(a^4/20, truncate=[1, null])": lambda a, k: between(stats.poisson(a**4 / 20), 0),
    "poisson(3, truncate=[a*3, 9 + k])": lambda a, k: between(
        stats.poisson(3), np.floor(a * 3), 9 + k
    ),
    "normal(truncate=[10*a - 5, inf])": lambda a, k: between(stats.norm, 10 * a - 5),
    "gamma(a, truncate=[k, k + a])": lambda a, k: between(stats.gamma(a), k, k + a),
    "normal(truncate=[40 + k, null])": lambda a, k: stats.truncnorm(40 + k, np.inf).cdf,
    "categorical([a, 0, k, 1])": lambda a, k: (
        lambda x: (a * (x >= 0) + k * (x >= 2) + (x >= 3)) / (a + k + 1)
    ),
    "mixture([normal(a), exponential], weights=[k, a])": lambda a, k: (
        lambda x: (k * stats.norm.cdf(x - a) + a * stats.expon.cdf(x)) / (k + a)
    ),
    "normal(a, k + 1, truncate=[4, null])": lambda a, k: between(stats.norm(a, k + 1), 4),
    "censored(poisson(a), low=1, high=k + 2)": lambda a, k: (
        lambda x: np.where(x >= k + 2, 1, (x >= 1) * stats.poisson.cdf(x, a))
    ),
    "zero_inflated(poisson(a), p=k/3)": lambda a, k: (
        lambda x: (x >= 0) * k / 3 + (1 - k / 3) * stats.poisson.cdf(x, a)
    ),
    "hurdle(poisson(a^4/4), p=k/4)": lambda a, k: (
        lambda x: (x >= 0) * k / 4 + (1 - k / 4) * between(stats.poisson(a**4 / 4), 0)(x)
    ),
    "compound(k + 1, gamma(a), each='x*a')": lambda a, k: stats.gamma((k + 1) * a, scale=a).cdf,
    "compound(poisson(4*a), bernoulli(k/3))": lambda a, k: stats.poisson(4 * a * k / 3).cdf,
}


@pytest.mark.parametrize("line", LINES)
def test_each_row_has_its_own_distribution(line):
    x = columns(model(*INPUTS, f"y ~ {line}"), 10_000)
    assert_rows_fit(x["y"], LINES[line](x["a"], x["k"]))


@pytest.mark.parametrize("line", LINES)
def test_under_a_design_too(line):
    """Either half of an antithetic sample is independent."""
    x = columns(model(*INPUTS, f"y ~ {line}"), 4000, design="antithetic")
    assert_rows_fit(x["y"][1::2], LINES[line](x["a"][1::2], x["k"][1::2]))


SEVERAL = [
    "normal([a, k], 2, truncate=[0, null])",
    "multivariate_normal([a, 0], cov=[[k + 1, 1], [1, 2]])",
    "dirichlet([a, k, 1])",
    "multinomial(5*k, [a, 1, k])",
    "poisson_process(rate=a, horizon=k)",
    "geometric_brownian_motion(start=a, volatility=k/4, horizon=1, steps=3)",
    "poisson_process(rate='k*t', horizon=2)",
    "compound(poisson(a), multivariate_normal([k, a]))",
]


@pytest.mark.parametrize("line", [*LINES, *SEVERAL])
def test_a_row_is_the_same_alone_as_in_a_block(line):
    request = model(*INPUTS, f"y ~ {line}")
    block = draw(request, 60).columns["y"]
    for row in (0, 31, 59):
        alone, within = draw(request, 1, offset=row).columns["y"], rows_of(block, row, row + 1)
        if isinstance(alone, Ragged):
            alone, within = alone.items, within.items
        np.testing.assert_array_equal(alone, within)


def test_lists_of_parameters_give_independent_items():
    x = columns(model(*INPUTS, "y ~ normal(a*dose, 2)", constants={"dose": [1, 2, 5]}), 5000)
    assert_fits(((x["y"] - x["a"][:, None] * [1, 2, 5]) / 2).ravel(), stats.norm.cdf)


def test_vectors_follow_their_rows():
    lines = [
        "u, v ~ multivariate_normal([a, -a], cov=[[1, k/4], [k/4, 1]])",
        "shares ~ dirichlet([a, k, 1])",
        "counts ~ multinomial(20*k, [a, 1, 0, 2*a])",
        "pick ~ categorical([1, a], values=[u, 99])",
    ]
    x = columns(model(*INPUTS, *lines), 10_000)
    a, k = x["a"], x["k"]
    assert_rows_fit(x["u"] + x["v"], stats.norm(0, np.sqrt(2 + k / 2)).cdf)
    assert_rows_fit(x["shares"][:, 0], stats.beta(a, k + 1).cdf)
    assert not x["shares"][k == 0, 1].any()
    assert_rows_fit(x["counts"][:, 3], stats.binom(20 * k, 2 * a / (3 * a + 1)).cdf)
    assert (x["counts"].sum(axis=1) == 20 * k).all()
    assert ((x["pick"] == x["u"]) | (x["pick"] == 99)).all()
    assert_mean((x["pick"] == 99) - a / (1 + a), 0)


def test_a_hazard_that_some_outlive_can_be_censored():
    line = "y ~ censored(from_hazard('exp(-t)', multiplier=a), high=2)"
    x = columns(model(*INPUTS, line), 20_000)
    for t in (0.1, 1, 2):
        assert_mean((x["y"] >= t) - np.exp(x["a"] * np.expm1(-t)), 0)
    assert x["y"].max() == 2


def test_event_times_follow_their_rows():
    lines = ["t ~ poisson_process(rate=20*a, horizon=k + 1)", "n = length(t)", "start = first(t)"]
    x = columns(model(*INPUTS, *lines, "given n > 0"), 5000)
    assert_rows_fit(x["n"], between(stats.poisson(20 * x["a"] * (x["k"] + 1)), 0))
    assert_rows_fit(x["start"], stats.beta(1, x["n"], scale=x["k"] + 1).cdf)


@pytest.mark.parametrize(
    "request_",
    [
        model("k ~ poisson(1)", "g ~ gamma(k)", "y = (g == 0) == (k == 0)", outputs=["y"]),
        {
            "distribution": "formula",
            "params": {
                "variables": {"k": "poisson(1)", "g": "gamma(k)"},
                "value": "(g == 0) == (k == 0)",
            },
        },
    ],
)
def test_a_gamma_shape_of_0_gives_0(request_):
    values = draw(request_, 1000)
    assert np.all(getattr(values, "columns", {"y": values})["y"] == 1)
