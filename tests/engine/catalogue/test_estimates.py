"""Estimates are met, as SciPy's own functions of the solved parameters show."""

import re

import numpy as np
import pytest
from scipy import integrate, stats

from app.engine.core.errors import InvalidRequestError
from tests.support.engine import draw, plan

IN_SCIPY = {
    "normal": lambda mean, sd: stats.norm(mean, sd),
    "lognormal": lambda meanlog, sdlog: stats.lognorm(sdlog, scale=np.exp(meanlog)),
    "gamma": lambda shape, scale, loc=0: stats.gamma(shape, loc, scale),
    "beta": stats.beta,
    "weibull": lambda shape, scale, loc=0: stats.weibull_min(shape, loc, scale),
    "exponential": stats.expon,
    "negative_binomial": stats.nbinom,
    "triangular": lambda low, mode, high: stats.triang(
        (mode - low) / (high - low), low, high - low
    ),
    "uniform": lambda low, high: stats.uniform(low, high - low),
    "laplace": stats.laplace,
    "logistic": stats.logistic,
    "gumbel_r": stats.gumbel_r,
    "cauchy": stats.cauchy,
}
SPREADS = [{"mean": 0.39, "sd": 0.1}, {"mean": 0.02, "cv": 3}, {"mean": 0.5, "variance": 1e-6}]
PAIRS = [{"p5": 0.02, "p95": 0.5}, {"p2.5": 0.999, "median": 0.9991}, {"p60": 1e-4, "p99.9": 0.9}]
ESTIMATES = [
    *(
        (name, given)
        for name in (
            "lognormal",
            "gamma",
            "beta",
            "weibull",
            "uniform",
            "laplace",
            "logistic",
            "gumbel_r",
        )
        for given in SPREADS + PAIRS
    ),
    *((name, given) for name in ("normal", "cauchy") for given in PAIRS),
    ("normal", {"mean": -4, "cv": 0.5}),
    ("normal", {"mean": 4, "p90": 5}),
    ("lognormal", {"mean": 100, "sdlog": 0.5}),
    ("lognormal", {"median": 100, "sdlog": 0.5}),
    ("gamma", {"mean": 10, "sd": 2, "loc": 3}),
    ("gamma", {"mean": 10, "shape": 2}),
    ("gamma", {"p10": 1e-20, "p90": 5}),
    ("weibull", {"p10": 4, "p90": 9, "loc": 3}),
    ("beta", {"mean": 15, "sd": 2, "loc": 10, "scale": 20}),
    ("beta", {"p10": 12, "p90": 25, "loc": 10, "scale": 20}),
    ("exponential", {"mean": 5}),
    ("exponential", {"p90": 5, "loc": 1}),
    ("negative_binomial", {"mean": 5, "sd": 4}),
    ("negative_binomial", {"mean": 100, "cv": 0.1001}),
    ("triangular", {"p10": 1, "p50": 3, "p90": 6}),
    ("triangular", {"p1": -5, "p20": -1, "p70": 5}),
    ("triangular", {"p10": 1, "mode": 2, "p90": 6}),
]


@pytest.mark.parametrize(("name", "given"), ESTIMATES, ids=str)
def test_the_solved_parameters_meet_the_estimates_and_redraw_the_values(name, given):
    asked = {"distribution": name, "params": given}
    solved = plan(asked).facts()["params"]
    dist = IN_SCIPY[name](**solved)
    found = {"mean": dist.mean, "sd": dist.std, "variance": dist.var, "median": dist.median}
    found["cv"] = lambda: dist.std() / abs(dist.mean())
    for key, wanted in given.items():
        if key in found:
            assert found[key]() == pytest.approx(wanted, rel=1e-8)
        elif re.fullmatch(r"p[\d.]+", key):
            assert dist.cdf(wanted) == pytest.approx(float(key[1:]) / 100, rel=1e-8)
        else:
            assert solved[key] == wanted
    assert np.array_equal(draw(asked, 20), draw({"distribution": name, "params": solved}, 20))


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("lognormal", {"mean": [50, 100, 7], "cv": 0.3}),
        ("weibull", {"mean": [5, 1, 9], "sd": [1, 4, 0.01]}),
        ("gamma", {"p10": [1, 2, 0.1], "p90": 5}),
        ("beta", {"p10": [0.1, 0.2, 0.01], "p90": 0.5}),
        ("triangular", {"p10": 1, "p50": [3, 3.5, 4], "p90": 6}),
        ("metalog", {"p10": 1, "p50": [3, 3.5, 2], "p90": 6, "low": [0, 0.5, 0]}),
    ],
)
def test_a_row_s_value_does_not_depend_on_the_other_rows(name, rows):
    together = draw({"distribution": name, "params": rows}, 3)
    for row in range(3):
        own = {key: each[row] if isinstance(each, list) else each for key, each in rows.items()}
        assert draw({"distribution": name, "params": own}, 3)[row] == together[row]


@pytest.mark.parametrize(
    ("call", "inside"),
    [
        ("beta(mean=0.39, sd={})", 0.1),
        ("beta(mean=0.39, cv={})", 0.1),
        ("beta(mean=0.39, variance={})", 0.1),
        ("triangular(p10=1, p50={}, p90=6)", 3.5),
        ("triangular(p10=1, mode={}, p90=6)", 3.5),
        ("metalog(p10=35, p50={}, p90=75)", 50),
        ("metalog(p5=3, p40={}, p90=75, low=1)", 20),
    ],
)
def test_the_range_in_a_refusal_is_the_range_that_works(call, inside):
    with pytest.raises(InvalidRequestError) as caught:
        plan(call.format(70 if "metalog" in call else 5.9 if "p50" in call else 9))
    ends = re.search(
        r"(?:above|from|between) (\S+) (?:and below|to|and) ([\d.]*\d)", caught.value.detail
    )
    for end in map(float, ends.groups()):
        step = (inside - end) / 1000
        plan(call.format(end + step))
        with pytest.raises(InvalidRequestError):
            plan(call.format(end - step))


@pytest.mark.parametrize(
    ("call", "said"),
    [
        ("negative_binomial(mean=4, sd=2)", "above 2"),
        ("lognormal(mean=-1, sd=1)", "above 0"),
        ("lognormal(p5=0, p95=1)", "above 0"),
        ("gamma(mean=1, sd=-1)", "negative"),
        ("normal(p5=2, p95=1)", "above 'p5'"),
        ("normal(p0=2, p95=3)", "above p0"),
        ("normal(p50=2, median=3)", "another name"),
        ("normal(p5=1, p50=2, p95=3)", "2 percentiles"),
        ("beta(p5=0.5, p95=2)", "below 1"),
        ("gamma(mean=[1, -1], sd=1)", "index 1"),
        ("gamma(mean='a', sd=1)", "finite number"),
        ("metalog(p10=1, p50=2, p90=3, low=1)", "above 1"),
        ("metalog(p5=2, p25=2.1, p50=5.5, p75=5.6, p95=11)", "terms="),
        ("metalog([0, 1, 1.7])", "does not rise"),
        ("histogram([0, 1], [1, 1])", "1 bins"),
        ("histogram([0, 1, 1], [1, 1])", "must rise"),
        ("piecewise_linear([0, 0], [1, 1])", "no area"),
    ],
)
def test_estimates_that_nothing_meets_are_refused(call, said):
    with pytest.raises(InvalidRequestError, match=said):
        plan(call)


@pytest.mark.parametrize(
    "bounds", [{}, {"low": -1}, {"high": 500}, {"low": -1, "high": 500}], ids=str
)
@pytest.mark.parametrize(
    "percents", [(10, 50, 90), (5, 30, 60, 95), (1, 5, 25, 50, 75, 95, 99), range(10, 100, 10)]
)
def test_a_metalog_passes_through_its_percentiles(percents, bounds):
    p = np.array(percents) / 100
    x = stats.fisk(5, scale=20).ppf(p)
    given = {f"p{percent}": value for percent, value in zip(percents, x.tolist(), strict=True)}
    dist = plan({"distribution": "metalog", "params": given | bounds}).dist
    np.testing.assert_allclose(dist.quantile(p), x, rtol=1e-10)
    np.testing.assert_allclose(dist.cdf(x), p, rtol=1e-10)
    area = integrate.fixed_quad(dist.pdf, x[0], x[-1], n=100)[0]
    assert area == pytest.approx(p[-1] - p[0], rel=1e-9)
    tails = np.array([1e-30, 1e-9])
    if "high" not in bounds:
        np.testing.assert_allclose(dist.sf(dist.upper_quantile(tails)), tails, rtol=1e-9)


def test_straight_lines_have_a_triangle_s_functions_up_to_its_ends():
    dist, triangle = (
        plan("piecewise_linear([-2, -1.5, 0], [0, 7, 0])").dist,
        stats.triang(0.25, -2, 2),
    )
    x = np.linspace(-2.5, 0.5, 25)
    np.testing.assert_allclose(dist.pdf(x), triangle.pdf(x), atol=1e-15)
    np.testing.assert_allclose(dist.cdf(x), triangle.cdf(x), atol=1e-15)
    np.testing.assert_allclose(dist.sf(np.array([-1e-17])), 1e-34 / 3, rtol=1e-12)
    np.testing.assert_allclose(dist.upper_quantile(np.array([1e-34 / 3])), -1e-17, rtol=1e-12)
    np.testing.assert_allclose(list(vars(dist.moments()).values()), triangle.stats("mvsk"))


def test_an_empty_bin_is_never_drawn():
    dist = plan("histogram([-1, 0, 1, 2, 3, 4], [0, 1, 0, 1, 0])").dist
    assert dist.support == (0, 3)
    assert dist.quantile(np.array([0, 0.5, 0.75, 1])).tolist() == [0, 1, 2.5, 3]
    assert dist.upper_quantile(np.array([0.5])).tolist() == [1]
