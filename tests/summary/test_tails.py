"""Warnings of a mean or a variance that can't be trusted, and none where they can."""

import pytest

from tests.support.summaries import summarised


def said(**request):
    summary, _ = summarised(**request)
    return " ".join(summary["warnings"]), summary["columns"]["value"]["mean_error"]


def of_formula(expression, x="uniform"):
    """The engine knows no quantile function for these, so only the sample can tell."""
    variables = {"x": {"distribution": x}}
    return {"distribution": "formula", "params": {"value": expression, "variables": variables}}


@pytest.mark.parametrize("n", [50, 100_000])
@pytest.mark.parametrize(
    ("distribution", "moment"),
    [
        ("cauchy", "mean"),
        ("cauchy(loc=1e6)", "mean"),
        ("pareto(1)", "mean"),
        ("levy_l", "mean"),
        ("foldcauchy(4)", "mean"),
        ("linnik(1.5)", "variance"),
        ("zipf(1.8)", "mean"),
        ("pareto(1.5)", "variance"),
        ("student_t(2)", "variance"),
        ("inverse_gamma(2)", "variance"),
    ],
)
def test_a_moment_that_does_not_exist(distribution, moment, n):
    warnings, error = said(distribution=distribution, n=n)
    assert f"The {moment} of 'value' does not exist" in warnings
    assert error is None


@pytest.mark.parametrize(
    ("expression", "moment"),
    [("tan(pi*x)", "mean"), ("-1/x", "mean"), ("x^-2", "mean"), ("x^(-1/1.5)", "variance")],
)
def test_a_heavy_tail_that_only_the_sample_shows(expression, moment):
    for seed in range(5):
        assert f"The {moment} of 'value' has not" in said(seed=seed, **of_formula(expression))[0]


def test_a_variance_that_exists_but_is_far_from_settled():
    assert "has not settled" in said(distribution="lognormal(sdlog=4)")[0]


@pytest.mark.parametrize(
    "request_",
    [
        *(
            {"distribution": each}
            for each in (
                "gamma(0.5)",
                "gamma(0.01)",
                "lognormal",
                "lognormal(sdlog=1.5)",
                "weibull(0.4)",
                "student_t(4)",
                "pareto(3)",
                "poisson(0.001)",
                "geometric(0.01)",
            )
        ),
        {"distribution": "cauchy", "truncate": [-100, 100]},
        of_formula("exp(x)", "normal"),
        of_formula("max(x - 5, 0)", "exponential"),
        of_formula("min(1/x, 100)"),
    ],
    ids=str,
)
def test_no_false_alarm(request_):
    for seed, n in enumerate([100, 3_000, 100_000, 100_000]):
        warnings, error = said(seed=seed, n=n, **request_)
        assert not warnings
        assert error is not None


@pytest.mark.parametrize("loss", ["normal(mean=1000)", "uniform(low=200, high=5000)"])
def test_rare_large_losses_are_no_heavy_tail(loss):
    lines = ["_usual ~ normal", "_hit ~ bernoulli(0.001)", f"_loss ~ {loss}"]
    params = {"lines": [*lines, "value = _usual + _hit*_loss"]}
    for seed in range(3):
        assert not said(distribution="model", params=params, seed=seed)[0]
