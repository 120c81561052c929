"""Typed functions that hold on part of the line, or only but for rounding."""

import numpy as np
import pytest
from scipy import special, stats

from app.engine.catalogue.resolve import resolve
from app.engine.catalogue.spec import DistributionSpec
from tests.support.client import problem
from tests.support.engine import draw, plan
from tests.support.inversion import assert_accurate

CURED = "from_hazard('0.1*exp(-0.2*t)'"


def cured_cdf(t):
    return -np.expm1(np.expm1(-t / 5) / 2)


@pytest.mark.parametrize(
    ("call", "ends", "integral"),
    [
        ("from_pdf('x*(1-x)'", [0, 1], lambda x: 3 * x**2 - 2 * x**3),
        ("from_pdf('exp(-x)'", [2, None], lambda x: -np.exp(-x)),
        ("from_pdf(logpdf='log(x)'", [1, 5], np.square),
        ("from_cdf('x^2'", [0, 1], np.square),
        ("from_cdf('x^2', pdf='2*x'", [0.2, 0.7], np.square),
        ("from_cdf('1-exp(-x)'", [40, None], lambda x: -np.exp(-x)),
        ("from_cdf('normcdf(x)', support=[0, null]", [0, None], special.ndtr),
        (CURED, [0, 5], cured_cdf),
        (CURED, [2, 5], cured_cdf),
        ("from_hazard('1', support=[0, 2]", [0, 2], lambda t: -np.exp(-t)),
        ("from_hazard('2/t'", [1, None], lambda t: -(t**-2.0)),
        ("from_hazard('sin(t)'", [0, 3], lambda t: -np.exp(np.cos(t))),
        ("from_hazard(cumulative_hazard='1-exp(-t)'", [0, 3], lambda t: -np.exp(np.exp(-t))),
        ("from_series(proposal=normal, term='0*x + (x>2)'", [-1, 1], special.ndtr),
        ("from_cf('exp(-t^2/2)', support=[0, null]", [0, None], special.ndtr),
    ],
)
def test_a_function_need_hold_only_on_the_truncated_range(call, ends, integral):
    low, high = float(ends[0]), ends[1] or np.inf

    def cdf(x):
        return (integral(np.clip(x, low, high)) - integral(low)) / (integral(high) - integral(low))

    assert_accurate({"distribution": f"{call})", "truncate": ends}, cdf)


def test_the_range_may_be_in_a_nested_call():
    values = draw(f"mixture(components=[{CURED}, truncate=[0, 5])], weights=[1])", 4000)
    assert stats.kstest(values, lambda t: cured_cdf(t) / cured_cdf(5)).pvalue > 1e-4


def test_a_pmf_need_hold_only_on_the_truncated_range():
    dist = plan("from_pmf('1/k')", truncate=[1, 3]).dist
    np.testing.assert_allclose(dist.pmf(np.arange(5)), np.array([0, 6, 3, 2, 0]) / 11)


@pytest.mark.parametrize("jump", [3, 5])
def test_a_jump_inside_the_range_does_not_bring_in_the_mass_below_it(jump):
    dist = plan(f"from_cdf('x/10 + 0.2*(x>={jump})')", truncate=[1, 5]).dist
    np.testing.assert_allclose(dist.cdf(np.array([1.0, 2.0, 5.0])), [0, 1 / 6, 1])


def test_a_jump_at_the_start_of_the_range_is_in_it():
    dist = plan("from_cdf('x/10 + 0.2*(x>=1)')", truncate=[1, 5]).dist
    np.testing.assert_allclose(dist.cdf(np.array([1.0, 3.0])), [1 / 3, 2 / 3])


@pytest.mark.parametrize(
    ("call", "survivors"), [(f"{CURED})", 1 - cured_cdf(5)), ("from_cdf('x/8')", 3 / 8)]
)
def test_censoring_keeps_the_mass_past_the_range(call, survivors):
    with np.errstate(all="ignore"):
        dist = resolve(DistributionSpec(distribution=call), censor=(0, 5)).dist
        assert dist.sf(np.array([5.0])) == pytest.approx(survivors, rel=1e-12)
        assert dist.quantile(np.array([0.99])) > 5


def test_a_multiplier_scales_the_hazard():
    for call in ("'2*t'", "cumulative_hazard='t^2'"):
        assert_accurate(f"from_hazard({call}, multiplier=3)", lambda t: -np.expm1(-3 * t**2))


@pytest.mark.parametrize(
    ("call", "ends", "reason"),
    [
        ("from_pdf('x*(1-x)')", [0, 2], "negative"),
        ("from_cdf('x')", [0, 2], "is 2 at x = 2"),
        ("from_cdf('0.9*normcdf(x)')", [0, None], "0.9 at x = inf"),
        (f"{CURED})", [1, None], "never fail"),
        ("from_hazard('1', support=[0, 2])", [0, 3], "outlive"),
        ("from_hazard(cumulative_hazard='1-exp(-t)+(t>=5)')", [0, 5], "jumps"),
        ("from_hazard('t < 3')", [4, 5], "nothing fails"),
        ("from_cdf('1 - log(1+x)/x - 1e-9*(x>1e9)', support=[0, null])", None, "falls"),
        ("from_pmf('1/k - 1/(k+1) - 1e-9*(k==1e6)', support=[1, null])", None, "negative"),
        ("from_quantile('lambertw((u-1.0001)/e)')", None, "not a number"),
    ],
)
def test_what_is_truly_wrong_is_still_refused(client, call, ends, reason):
    refusal = problem(client.post("/sample", json={"distribution": call, "truncate": ends}))
    assert reason in refusal["detail"]


def evaluated(client, call, function, at):
    reply = client.post("/evaluate", json={"distribution": call, "function": function, "at": at})
    assert reply.status_code == 200, reply.text
    return reply.json()["values"]


def test_a_cdf_that_cancels_is_sampled_accurately():
    assert_accurate("from_cdf('1 - log(1+x)/x', support=[0, null])", lambda x: 1 - np.log1p(x) / x)


def test_a_cdf_may_miss_1_by_the_rounding_of_its_end():
    values = draw("from_cdf('(x-1000000.1)/0.2', support=[1000000.1, 1000000.3])", 2000)
    assert stats.kstest(values, stats.uniform(1000000.1, 0.2).cdf).pvalue > 1e-4


def test_a_quantile_through_lambertw_is_sampled_accurately():
    dist = plan("from_quantile('1 + lambertw((u-1)/e)')").dist
    x = np.array([1e-6, 0.1, 0.9])
    # The inverse is 1 - (1-x) exp(x).
    u = sum(x**n * (n - 1) / special.factorial(n) for n in range(2, 25))
    np.testing.assert_allclose(dist.quantile(u), x, rtol=1e-11)
    assert dist.support == (0, 1)


def test_a_pmf_may_be_a_difference_of_cdfs():
    dist = plan("from_pmf('1/k - 1/(k+1)', support=[1, null])").dist
    k = np.array([1, 99, 10**6, 10**9])
    np.testing.assert_allclose(dist.sf(k), 1 / (k + 1), rtol=1e-9)


def test_a_truncation_into_noise_is_not_sampled_from_the_noise():
    dist = plan("from_pmf('normcdf((k+0.5)/30) - normcdf((k-0.5)/30)')", truncate=[230, 260]).dist
    k = np.arange(230, 261)
    masses = stats.norm.sf(k - 0.5, scale=30) - stats.norm.sf(k + 0.5, scale=30)
    np.testing.assert_allclose(dist.pmf(k), masses / masses.sum(), rtol=1e-10)


def test_a_tail_that_cancels_to_nothing_is_not_lost():
    dist = plan("from_pdf('log(1 + 1/x^2)', support=[0, null])").dist
    assert dist.sf(np.array([1e9])) == pytest.approx(1e-9 / np.pi, rel=1e-8)


STEP = 2.0**-44


@pytest.mark.parametrize(
    ("call", "function", "at", "expected"),
    [
        ("from_pdf('x*(1-x)', support=[0, 1])", "sf", 1 - STEP, 3 * STEP**2),
        ("from_pdf('1-x^2', support=[-1, 1])", "cdf", STEP - 1, 0.75 * STEP**2),
        ("from_cdf('3*x^2-2*x^3', support=[0, 1])", "sf", 1 - STEP, 3 * STEP**2),
        ("from_cdf('1-(1+x)*exp(-x)', support=[0, null])", "cdf", 1e-17, 5e-35),
        ("from_cdf('1-x^2', support=[-1, 0])", "upper_quantile", 1e-34, -1e-17),
        ("from_quantile('sqrt(u)')", "sf", 1 - STEP, 2 * STEP),
        ("from_quantile('(1-u)^(-1/3) - 1')", "quantile", 3e-20, 1e-20),
        ("from_hazard('2*t', truncate=[1, 2])", "sf", 2 - STEP, 4 * STEP / np.expm1(3)),
    ],
)
def test_a_tail_keeps_its_digits_next_to_an_end(client, call, function, at, expected):
    assert evaluated(client, call, function, [at]) == [pytest.approx(expected, rel=1e-9, abs=0)]
