"""The distribution `formula`: order, types, nesting and refusals."""

import numpy as np
import pytest
from scipy import stats

from tests.cases.formulas import formula
from tests.support.client import problem
from tests.support.engine import draw, plan
from tests.support.fit import assert_fits

SUM = formula("a + b", a="normal", b="normal")


def test_variables_are_drawn_in_order_of_dependence_and_then_by_name():
    dist = formula(["a", "b", "c"], c="uniform", a="uniform(low=b, high='b + 1')", b="uniform")
    a, b, c = draw(dist, 100).T
    first, second, third = draw(
        formula(["p", "q", "r"], p="uniform", q="uniform", r="uniform"), 100
    ).T
    np.testing.assert_allclose([b, a - b, c], [first, second, third], atol=1e-15)


@pytest.mark.parametrize(
    ("value", "kind"),
    [
        ("k + 2*die", "i"),
        ("floor(6*u) + (u > 0.5)", "i"),
        ("k / 1", "f"),
        ("k + u", "f"),
        ("floor(1e30*u)", "f"),
    ],
)
def test_whole_values_are_integers(value, kind):
    dist = formula(value, k="poisson(3)", die="categorical([1, 1], values=[1, 6])", u="uniform")
    assert draw(dist, 10).dtype.kind == kind


def test_a_value_need_not_exist_where_the_condition_fails():
    values = draw(formula("log(z)", "z > 0", z="normal"), 20_000)
    assert_fits(np.exp(values), stats.halfnorm.cdf)


def test_constants_reach_parameters_of_any_distribution():
    dist = formula("a", a={"distribution": "empirical", "params": {"data": [4]}})
    assert draw(dist, 2).tolist() == [4, 4]
    dist = formula("a", a="normal(mean='2*m', sd=0)")
    dist["params"]["constants"] = {"m": 4}
    assert draw(dist, 2).tolist() == [8, 8]


@pytest.mark.parametrize("order", [1, -1])
def test_it_nests_in_mixtures_and_in_itself(order):
    components = [formula("s / sqrt(2)", s=SUM), "normal(mean=5)"][::order]
    values = draw({"distribution": "mixture", "params": {"components": components}}, 20_000)
    assert_fits(values, lambda x: (stats.norm.cdf(x) + stats.norm.cdf(x - 5)) / 2)


def test_an_approximate_variable_makes_the_distribution_approximate():
    rough = {"distribution": "chi_squared(3)", "method": "wilson_hilferty"}
    own = plan(rough).sampler.error_bound
    assert plan(formula("c", c=rough)).sampler.error_bound == own
    assert plan(formula("c", "c > 5", c=rough)).sampler.error_bound > own / stats.chi2(3).sf(5)
    assert plan(SUM).sampler.error_bound is None


@pytest.mark.parametrize(
    ("dist", "words"),
    [
        (formula("a > b", a="pareto(b=0.001)", b="pareto(b=0.001)"), "range of a double"),
        (formula("a > b", a="gamma(1e-7)", b="gamma(1e-7)"), "range of a double"),
        (formula("mod(k, 2)", k=f"randint(low=0, high={2**62})"), "last digits"),
        (formula("mod(k*k, 2) / 2", k=f"randint(low=0, high={2**31})"), "last digits"),
    ],
)
def test_rounding_that_a_formula_may_magnify_gets_a_warning(dist, words):
    assert words in plan(dist).warnings[-1]


def test_ordinary_zeros_and_large_values_get_no_warning():
    dist = formula("k + z + floor(1e30*u)", k="poisson(1)", z="normal(sd=0)", u="uniform")
    assert not plan(dist).warnings


def test_diagnostics_give_the_cost_and_judge_against_a_named_distribution(client):
    dist = formula("z", "z > 0", z="normal") | {"n": 5000, "seed": 1}
    report = client.post("/diagnostics", json=dist).json()
    assert report["efficiency"]["acceptance_rate"]["observed"] == pytest.approx(0.5, abs=0.03)
    for against, passed in [("chi_squared(1)", False), ("normal", False)]:
        assert (
            client.post("/diagnostics", json=dist | {"against": against}).json()["passed"] is passed
        )
    half = {"distribution": "normal", "truncate": [0, None]}
    assert client.post("/diagnostics", json=dist | {"against": half}).json()["passed"]


@pytest.mark.parametrize(
    ("dist", "pointer", "words"),
    [
        (formula("a", "a > 2", a="uniform"), "/params/given", "almost never"),
        (formula("a", "a > 4.5", a="normal"), "/params/given", "almost never"),
        (formula("a", "a == 0.5", a="uniform"), "/params/given", "almost never"),
        (SUM | {"truncate": [50, None]}, "/truncate", "almost never"),
        (formula("log(a)", a="normal"), "/params/value", "no value at a = -"),
        (formula("a", "sqrt(a) < 1", a="normal"), "/params/given", "no value at a = -"),
        (formula(["a", "b"], a="normal"), "/params/value/1", "'b' is not known"),
        (formula([], a="normal"), "/params/value", "list of 1 to"),
        (formula("a", a="normal(mean=b)", b="normal(mean=a)"), "/params/variables", "circle"),
        (formula("a", a="normal(sd=b)", b="normal"), "/params/variables/a/params/sd", "formula"),
        (formula("a", a="normal(sd=c)"), "/params/variables/a/params/sd", "'c' is not known"),
        (formula("a", a="normal(mean=[1, 2])"), "/params/variables/a/params/mean", "lists"),
        (formula("a", a="sphere(dim=2)"), "/params/variables/a", "one number"),
        (formula("a", a="categorical([1], values=['x'])"), "/params/variables/a", "one number"),
        (formula("a", a="nromal"), "/params/variables/a/distribution", "'normal'"),
        (formula("1", **{"a b": "normal"}), "/params/variables", "can't refer"),
        (formula(["a"], a="normal") | {"truncate": [0, 1]}, "/truncate", "single numbers"),
    ],
)
def test_refusals_come_before_a_download_starts(client, dist, pointer, words):
    (fault,) = problem(client.post("/sample/stream", json=dist))["errors"]
    assert fault["pointer"] == pointer
    assert words in fault["detail"]


@pytest.mark.parametrize(
    ("route", "body"),
    [
        ("/evaluate", SUM | {"function": "cdf", "at": [0]}),
        ("/sample/stream", SUM | {"design": "antithetic", "n": 2}),
        (
            "/sample/stream",
            {"distribution": "order_statistic", "params": {"of": SUM, "size": 3, "rank": 1}},
        ),
        (
            "/sample/stream",
            {"distribution": "copula", "params": {"marginals": [SUM, SUM], "kind": "comonotone"}},
        ),
        (
            "/sample/stream",
            {"distribution": "mixture", "params": {"components": [SUM]}, "truncate": [0, 1]},
        ),
    ],
)
def test_what_needs_its_functions_is_refused(client, route, body):
    assert "formula distribution" in problem(client.post(route, json=body))["detail"]
