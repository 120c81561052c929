"""Every suggestion runs, and draws what the reading that it stands for means."""

import math
import random
from functools import partial

import numpy as np
import pytest
from scipy import stats

from tests.support.client import problem
from tests.support.fit import FALSE_ALARM, assert_fits, seed_for

N = 3000


def suggestions(client, body, route="/sample"):
    body = {"distribution": body} if isinstance(body, str) else body
    found = problem(client.post(route, json=body)).get("suggestions", [])
    for each in found:
        reply = client.post(route, json=each)
        assert reply.status_code == 200, (each, reply.text)
    return found


def drawn(client, body):
    rest = {name: value for name, value in body.items() if name != "size"}
    return np.array(client.sample(**rest | {"n": N, "seed": seed_for(str(body))})["values"])


def check_readings(client, body, meant):
    found = suggestions(client, body)
    assert len(found) == len(meant), found
    for each, dist in zip(found, meant, strict=True):
        assert_fits(drawn(client, each), dist.cdf)
    return found


def between(*dists):
    return stats.Mixture([stats.make_distribution(stats.gamma)(a=a) * scale for a, scale in dists])


# The meanings are those of each library's manual, in SciPy's terms.
READINGS = {
    "gamma(2, 3)": [stats.gamma(2, scale=3), stats.gamma(2, scale=1 / 3)],
    "gamma(alpha=2, beta=3)": [stats.gamma(2, scale=1 / 3), stats.gamma(2, scale=3)],
    "exponential(2)": [stats.expon(scale=0.5), stats.expon(scale=2)],
    "exponential(2, truncate=[1, null])": [stats.expon(1, 0.5), stats.expon(1, 2)],
    "N(5, 4)": [stats.norm(5, 4), stats.norm(5, 2)],
    "weibull(1.5, 2)": [stats.weibull_min(1.5, scale=2), stats.weibull_min(2, scale=1.5)],
    "wald(3, 2)": [stats.invgauss(1.5, scale=2), stats.wald(3, 2)],
    "lognormal(mean=0, sigma=0.5)": [stats.lognorm(0.5)],
    "lognormal(mean=1, sigma=1)": [
        stats.lognorm(1, scale=math.e),
        stats.lognorm(math.sqrt(math.log(2)), scale=math.sqrt(0.5)),
    ],
    "lognormal(loc=1, scale=2)": [stats.lognorm(2, scale=math.e)],
    "triangular(0, 10, 3)": [stats.triang(0.3, 0, 10)],
    "randint(min=1, max=6)": [stats.randint(1, 7)],
    "truncnorm(mean=5, sd=2, low=4, high=9)": [stats.truncnorm(-0.5, 2, 5, 2)],
    "truncnorm(a=4, b=9, mean=5, sd=2)": [stats.truncnorm(-0.5, 2, 5, 2)],
    "normal(5, 2, min=5)": [stats.halfnorm(5, 2)],
    "beta(2, 3, low=4, high=9)": [stats.beta(2, 3, 4, 5)],
    "pareto(location=2, shape=3)": [stats.pareto(3, scale=2), stats.pareto(3, 2)],
    "triang(0, 1, 3)": [stats.triang(0, 1, 3), stats.triang(1 / 3, 0, 3)],
    "NormalDistribution[5, 2]": [stats.norm(5, 2)],
    "normal(mean: 5, sd: 2)": [stats.norm(5, 2)],
    "uniform(5)": [stats.uniform(0, 5)],
    "gama(2)": [stats.gamma(2)],
    "rnorm(10, 5, 2)": [stats.norm(5, 2)],
    "x <- rgamma(10, 2, 3)": [stats.gamma(2, scale=1 / 3)],
    "rexp(10, 4)": [stats.expon(scale=0.25)],
    "rgeom(10, 0.25)": [stats.nbinom(1, 0.25)],
    "rbinom(10, 5, 0.25)": [stats.binom(5, 0.25)],
    "rnbinom(10, size=3, mu=2)": [stats.nbinom(3, 0.6)],
    "rhyper(10, 5, 7, 3)": [stats.hypergeom(12, 5, 3)],
    "hypergeom(m=5, n=7, k=3)": [stats.hypergeom(12, 5, 3)],
    "runif(10, 2, 5)": [stats.uniform(2, 3)],
    "rlnorm(10, 1, 2)": [stats.lognorm(2, scale=math.e)],
    "rweibull(10, 2, 3)": [stats.weibull_min(2, scale=3)],
    "rt(10, 5, ncp=1)": [stats.nct(5, 1)],
    "rtruncnorm(10, a=1, b=Inf, mean=1, sd=2)": [stats.halfnorm(1, 2)],
    "sample(1:6, 10, replace=T)": [stats.randint(1, 7)],
    "dnorm(1, 0.25)": [stats.norm(1, 2)],
    "rand(Gamma(2, 3), 10)": [stats.gamma(2, scale=3)],
    "rand(Exponential(4), 10)": [stats.expon(scale=4)],
    "rand(Geometric(0.25), 10)": [stats.nbinom(1, 0.25)],
    "rand(Categorical([0.5, 0.5]), 10)": [stats.randint(1, 3)],
    "rand(Rician(3, 2), 10)": [stats.rice(1.5, scale=2)],
    "rand(Pareto(3, 2), 10)": [stats.pareto(3, scale=2)],
    "rand(GeneralizedExtremeValue(1, 2, 0.3), 10)": [stats.genextreme(-0.3, 1, 2)],
    "rand(truncated(Normal(0, 1), 0, Inf), 10)": [stats.halfnorm()],
    "y ~ gamma(2, 3);": [stats.gamma(2, scale=1 / 3)],
    "y ~ pareto(2, 3);": [stats.pareto(3, scale=2)],
    "y ~ hypergeometric(3, 5, 7);": [stats.hypergeom(12, 5, 3)],
    "torch.distributions.Weibull(2, 3).sample((10,))": [stats.weibull_min(3, scale=2)],
    "dist.NegativeBinomial(5, torch.tensor(0.25))": [stats.nbinom(5, 0.75)],
    "negative_binomial(total_count=5, probs=0.25)": [stats.nbinom(5, 0.75)],
    "geometric(probs=0.25)": [stats.nbinom(1, 0.25)],
    "stats.uniform(2, 5)": [stats.uniform(2, 5)],
    "stats.lognorm(0.5, 1, 2).rvs(10)": [stats.lognorm(0.5, 1, 2)],
    "scipy.stats.gamma.rvs(2, 3, size=10)": [stats.gamma(2, 3)],
    "stats.truncnorm(0, np.inf)": [stats.halfnorm()],
    "stats.hypergeom(12, 5, 3)": [stats.hypergeom(12, 5, 3)],
    "random.randint(1, 6)": [stats.randint(1, 6), stats.randint(1, 7)],
    "binomial(5, 0.25, size=10)": [stats.binom(5, 0.25)],
    "poisson(4, 10)": [stats.poisson(4), stats.poisson(4, 10)],
    "mixture([gamma(2, 3), gamma(9, scale=1)])": [
        between((2, 3), (9, 1)),
        between((2, 1 / 3), (9, 1)),
    ],
    "from_pdf('3x^2', support=[0, 1])": [stats.beta(3, 1)],
    "from_pdf('f(t) = np.exp(-t**2)')": [stats.norm(0, math.sqrt(0.5))],
    "from_pmf('0.5^x', support=[1, inf])": [stats.geom(0.5)],
    "mixture([from_pdf('e^{-|x|}')])": [stats.laplace()],
}


@pytest.mark.parametrize("call", READINGS)
def test_each_reading_of_a_call_is_suggested(client, call):
    found = check_readings(client, call, READINGS[call])
    has_size = any(mark in call for mark in ("(10", " 10)", "=10", ", 10, replace"))
    assert found[0].get("n") == (10 if has_size else None)


@pytest.mark.parametrize(
    ("body", "meant"),
    [
        ({"distribution": "normal", "mean": 5, "sd": 2}, [stats.norm(5, 2)]),
        ({"distribution": "normal", "params": [5, 2]}, [stats.norm(5, 2)]),
        ({"dist": "normal", "parameters": {"mean": 5}}, [stats.norm(5)]),
        ({"distribution": "binomial", "n": 10, "p": 0.3}, [stats.binom(10, 0.3)]),
        (
            {"distribution": "binomial", "size": 10, "prob": 0.3, "n": 5},
            [stats.binom(10, 0.3), stats.binom(5, 0.3)],
        ),
        ({"distribution": "np.random.pareto", "params": {"a": 5}}, [stats.lomax(5)]),
        ({"distribution": "from_pdf", "pdf": "2x(1-x)", "support": [0, 1]}, [stats.beta(2, 2)]),
        (
            {
                "distribution": "mixture",
                "params": {"components": [{"distribution": "norm", "sd": 2}]},
            },
            [stats.norm(0, 2)],
        ),
        (
            {"distribution": "formula", "params": {"variables": {"a": "N(0, 4)"}, "value": "2a"}},
            [stats.norm(0, 8), stats.norm(0, 4)],
        ),
    ],
    ids=lambda each: str(each)[:60] if isinstance(each, dict) else "",
)
def test_misplaced_and_nested_parts_are_put_right(client, body, meant):
    check_readings(client, body, meant)


NUMPY = {
    "beta": (2, 5), "binomial": (9, 0.3), "chisquare": (3,), "exponential": (4,), "f": (3, 7),
    "gamma": (2, 3), "geometric": (0.3,), "gumbel": (1, 2), "hypergeometric": (5, 7, 3),
    "integers": (2, 6), "laplace": (1, 2), "logistic": (1, 2), "lognormal": (1, 2),
    "logseries": (0.6,), "negative_binomial": (5, 0.25), "noncentral_chisquare": (3, 2),
    "noncentral_f": (3, 7, 2), "normal": (5, 2), "pareto": (5,), "poisson": (4,), "power": (3,),
    "random": (), "rayleigh": (2,), "standard_cauchy": (), "standard_exponential": (),
    "standard_gamma": (2,), "standard_normal": (), "standard_t": (4,), "triangular": (1, 2, 7),
    "uniform": (2, 5), "vonmises": (0, 2), "wald": (3, 2), "weibull": (2,), "zipf": (2.5,),
    "choice": (5,),
}  # fmt: skip
RANDOM = {
    "betavariate": (2, 5), "expovariate": (4,), "gammavariate": (2, 3), "gauss": (5, 2),
    "lognormvariate": (1, 2), "paretovariate": (3,), "randrange": (2, 6), "weibullvariate": (2, 3),
    "triangular": (1, 7, 2),
}  # fmt: skip


def assert_alike(ours, theirs):
    """Ties only make this test more lenient, so it serves for counts too."""
    assert stats.ks_2samp(ours, theirs, method="asymp").pvalue > FALSE_ALARM


@pytest.mark.parametrize("name", NUMPY)
def test_a_call_of_numpy_s_draws_what_numpy_draws(client, name):
    arguments = (*NUMPY[name], N)
    (found,) = suggestions(client, f"rng.{name}({', '.join(map(str, arguments))})")
    assert found["n"] == N
    assert_alike(drawn(client, found), getattr(np.random.default_rng(1), name)(*arguments))


@pytest.mark.parametrize("name", RANDOM)
def test_a_call_of_python_s_draws_what_python_draws(client, name):
    (found,) = suggestions(client, f"random.{name}({', '.join(map(str, RANDOM[name]))})")
    theirs = partial(getattr(random.Random(1), name), *RANDOM[name])
    assert_alike(drawn(client, found), [theirs() for _ in range(N)])


def test_a_model_s_line_is_rewritten(client):
    lines = ["a ~ np.random.gamma(2, 3)", "b ~ lognormal(mean=50*a, cv=0.3)"]
    (found,) = suggestions(client, {"distribution": "model", "params": {"lines": lines}})
    assert found["params"]["lines"] == ["a ~ gamma(shape=2, scale=3)", lines[1]]


def test_a_formula_s_variables_take_every_spelling(client):
    variables = {"a": "normal(1, 2)", "b": "lognormal(mean='exp(a)', cv=0.3, truncate=[0, null])"}
    body = {"distribution": "formula", "params": {"variables": variables, "value": "b/exp(a)"}}
    assert_fits(drawn(client, body), stats.lognorm(math.log(1.09) ** 0.5, scale=1.09**-0.5).cdf)


def test_a_suggestion_keeps_the_rest_of_the_request(client):
    rest = {"n": 3, "seed": 7, "design": "antithetic", "truncate": [1, 9]}
    body = problem(client.post("/sample", json={"distribution": "gamma(2, 3)"} | rest | {"n": 4}))
    assert body["suggestions"] == [
        {"distribution": f"gamma(shape=2, {name}=3)"} | rest | {"n": 4}
        for name in ("scale", "rate")
    ]
    assert "NumPy" in body["detail"]
    assert "Stan" in body["detail"]


def test_a_seed_and_a_list_s_length_become_fields(client):
    assert suggestions(client, "np.random.default_rng(42).normal([1, 2, 3], 2)") == [
        {"distribution": "normal(mean=[1, 2, 3], sd=2)", "seed": 42, "n": 3}
    ]


def test_many_ambiguous_parts_get_few_suggestions_that_are_consistent(client):
    found = suggestions(client, f"mixture([{', '.join(['gamma(2, 3)'] * 6)}])")
    assert {0, 6} <= {each["distribution"].count("rate") for each in found}
    assert len(found) <= 8


@pytest.mark.parametrize(
    "call", ["gamma(-2, 3)", "rnorm(10, 5, -2)", "normal(0, -1)", "qwerty(1, 2)"]
)
def test_a_reading_that_would_be_refused_is_not_suggested(client, call):
    assert suggestions(client, call) == []


@pytest.mark.parametrize(
    ("route", "more"),
    [("/evaluate", {"function": "cdf", "at": [1]}), ("/sample/stream", {"format": "csv"})],
)
def test_other_routes_get_bodies_of_their_own_kind(client, route, more):
    found = suggestions(client, {"distribution": "rgamma(10, 2, 3)"} | more, route)
    assert [each["distribution"] for each in found] == ["gamma(shape=2, rate=3)"]


def test_a_query_gets_bodies(client):
    reply = client.get("/sample/stream", params={"distribution": "exponential(2)", "size": 3})
    assert problem(reply)["suggestions"][0] == {"distribution": "exponential(rate=2)", "size": 3}


def test_size_and_random_state_are_n_and_seed(client):
    values = client.sample(distribution="normal", n=3, seed=5)["values"]
    assert client.sample(distribution="normal", size=3, random_state=5)["values"] == values
    query = {"distribution": "normal", "size": 3, "random_state": 5}
    assert client.get("/sample", params=query).json()["values"] == values


def test_a_reply_spells_infinity_so_that_it_can_be_sent_back(client):
    first = client.sample(distribution="truncnorm(a=9, b=inf)", seed=1)
    assert first["params"] == {"a": 9, "b": "inf"}
    assert client.sample(distribution="truncnorm", params=first["params"], seed=1) == first


def test_the_catalogue_shows_the_spellings(client):
    shown = client.get("/distributions/standard_gamma").json()["spellings"]
    assert shown["positional"] == [["shape", "scale"], ["shape", "rate"]]
    assert "theta" in shown["aliases"]["scale"]
    assert {"mean and cv", "2 percentiles"} <= set(shown["estimates"])
    assert shown["libraries"]["R"] == ["rgamma(n, shape, rate, scale)"]


@pytest.mark.parametrize(
    ("typed", "cdf"),
    [
        ("from_pdf(3x^2, support=[0, 1])", stats.beta(3, 1).cdf),
        ("from_pdf(pdf=6x(1-x), support=[0, 1])", stats.beta(2, 2).cdf),
        ("from_pdf(exp(-|x|))", stats.laplace.cdf),
        ("from_pdf(f(x) = e^{-x^2/2})", stats.norm.cdf),
        ("from_cdf(1 - e^(-2x), support=[0, inf])", stats.expon(scale=0.5).cdf),
    ],
)
def test_a_foreign_formula_needs_no_quotes_to_get_a_suggestion(client, typed, cdf):
    body = suggestions(client, typed)[0]
    assert stats.kstest(drawn(client, body), cdf).pvalue > FALSE_ALARM


def test_size_is_another_name_for_n_in_diagnostics(client):
    assert (
        client.post("/diagnostics", json={"distribution": "normal", "size": 500}).json()["n"] == 500
    )
