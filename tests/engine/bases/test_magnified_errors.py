"""Distributions whose functions miss a little, in uses that would make much of it.

Each request must be refused, or be within its `error_bound` of a cdf in closed form.
"""

import numpy as np
import pytest
from scipy import stats

from app.engine.core.errors import InapplicableMethodError, InvalidRequestError
from tests.support.engine import draw, plan

N = 4000
# By the Dvoretzky-Kiefer-Wolfowitz bound, a right sample is this far off once in a million.
SAMPLING_ERROR = np.sqrt(np.log(2e6) / (2 * N))


def dist(name, **params):
    return {"distribution": name, "params": params}


def mixed(*components, **params):
    return dist("mixture", components=list(components), **params)


JUMP = dist("from_cdf", cdf="0.7*x + 0.3*(x >= 0.5)", support=[0, 1])
FLAT = dist("from_quantile", quantile="min(u, 0.4) + max(u - 0.6, 0)")
COARSE_QUANTILE = dist("from_quantile", quantile="tan(pi*(u - 0.5))")
COARSE_CDF = dist("from_cdf", cdf="0.5 + atan(x)/pi")
HAZARD = dist("from_hazard", hazard="t")


def assert_within_bound(described, cdf, **fields):
    values, counts = np.unique(draw(described, N, **fields), return_counts=True)
    bound = plan(described, **fields).sampler.error_bound or 0.0
    assert bound < 1e-3
    assert np.abs(np.cumsum(counts) / N - cdf(values)).max() < SAMPLING_ERROR + bound


@pytest.mark.parametrize(
    "method", ["strips", "rejection", "ars", "ratio_of_uniforms", "acceptance_complement", "letac"]
)
@pytest.mark.parametrize(
    "described",
    [JUMP, FLAT, mixed(JUMP, "uniform"), dist("order_statistic", of=JUMP, size=2, rank=2)],
    ids=["cdf", "quantile", "mixture", "order statistic"],
)
def test_a_density_method_refuses_an_atom(described, method):
    with pytest.raises(InapplicableMethodError, match="chance of its own"):
        plan(described, method=method)


def test_a_distribution_with_an_atom_is_no_proposal_and_no_part_of_a_signed_mixture():
    with pytest.raises(InapplicableMethodError, match="chance of its own"):
        plan("uniform", method="rejection", options={"proposal": JUMP})
    with pytest.raises(InvalidRequestError, match=r"jumps at x = 0\.5"):
        plan(mixed(JUMP, "uniform", weights=[1.5, -0.5]))


def test_a_truncated_mixture_keeps_an_atom_at_its_lower_end():
    def cdf(x):
        return (0.3 + 1.7 * (x - 0.5)) / (0.3 + 1.7 * 0.1)

    assert_within_bound(mixed(JUMP, "uniform"), cdf, truncate=[0.5, 0.6])


def test_a_far_truncation_keeps_an_atom_that_was_tiny():
    censored = dist("from_cdf", cdf="1 - exp(-x)*(x < 30)", support=[0, None])
    assert_within_bound(
        censored, lambda x: np.where(x >= 30, 1, -np.expm1(28 - x)), truncate=[28, None]
    )


@pytest.mark.parametrize(
    ("described", "low"),
    [
        (mixed(dist("from_cf", cf="exp(-t^2/2)"), "normal(sd=0.9)"), 45),
        (mixed(dist("from_quantile", quantile="-log(1-u)"), "exponential(rate=2)"), 800),
        (mixed(dist("from_hazard", hazard="1"), "exponential(rate=2)"), 1e30),
        (mixed(COARSE_QUANTILE, "pareto(b=2)"), 1e18),
        (mixed(COARSE_QUANTILE, "pareto(b=2)"), 1e15),
        (dist("order_statistic", of=COARSE_CDF, size=2, rank=2), 1e15),
    ],
)
def test_a_tail_beyond_the_sight_of_a_part_is_refused(described, low):
    with pytest.raises(InvalidRequestError, match="too little for its shape"):
        plan(described, truncate=[low, None])


def test_a_far_tail_that_every_part_sees_is_drawn():
    both = mixed(dist("from_pdf", pdf="exp(-x^2/2)"), "normal(sd=0.9)")
    assert_within_bound(both, stats.truncnorm(45, np.inf).cdf, truncate=[45, None])


def test_an_extreme_of_a_coarse_tail_counts_its_steps():
    size = 10**12
    greatest = dist("order_statistic", of=COARSE_QUANTILE, size=size, rank=size)
    # Doubles next to 1 are 2^-53 apart, and the cdf of the greatest has a slope of up to `size`.
    assert plan(greatest).sampler.error_bound >= size * 2.0**-53
    assert_within_bound(greatest, lambda x: np.exp(-size / np.pi / x))
    with pytest.raises(InvalidRequestError, match="would be off by"):
        plan(dist("order_statistic", of=COARSE_CDF, size=10**15, rank=1))


BY_CF = dist("from_cf", cf="exp(-t^2/2)")
BY_SERIES = dist("from_series", proposal="normal", term="(x^2)^k / factorial(k)")


@pytest.mark.parametrize("of", [BY_CF, mixed(BY_CF, "uniform"), BY_SERIES])
def test_an_extreme_of_a_tail_that_is_cut_off_is_refused(of):
    assert plan(dist("order_statistic", of=of, size=2, rank=2)).sampler.error_bound < 1e-3
    with pytest.raises(InvalidRequestError, match="known too coarsely"):
        plan(dist("order_statistic", of=of, size=10**15, rank=10**15))


def test_a_truncated_mixture_keeps_what_a_parts_table_leaves_out():
    far = dist("categorical", weights=[1], values=[1000.5])
    both = mixed("geometric(0.5)", far, weights=[1, 2.0**-80])
    # From 81 up the geometric has a mass of 2^-80 too.
    assert_within_bound(
        both, lambda x: np.where(x > 1000, 1, (1 - 2.0 ** (80 - x)) / 2), truncate=[81, 1000.5]
    )


@pytest.mark.parametrize("cut", [50, 150, 151, 200, 10**6])
def test_a_slow_series_that_is_cut_off_is_summed_or_refused(cut):
    series = dist("from_series", proposal="uniform", term=f"x / k * (k <= {cut})")
    if cut > 160:
        with pytest.raises(InvalidRequestError, match="too slowly"):
            plan(series)
    else:
        slope = sum((-1) ** k / k for k in range(1, cut + 1))
        at_zero = plan(series).dist.pdf(np.array([1e-12]))
        assert at_zero == pytest.approx(1 / (1 + slope / 2), rel=1e-9)


@pytest.mark.parametrize(
    "fine",
    [
        dist("from_quantile", quantile="-log(1-u)"),
        dist("from_cdf", cdf="1 - exp(-x)", support=[0, None]),
    ],
)
def test_an_extreme_of_a_fine_tail_keeps_its_accuracy(fine):
    greatest = dist("order_statistic", of=fine, size=10**15, rank=10**15)
    assert (plan(greatest).sampler.error_bound or 0.0) < 1e-10
    assert_within_bound(greatest, stats.gumbel_r(np.log(1e15)).cdf)


@pytest.mark.parametrize(
    "method", ["strips", "rejection", "ars", "ratio_of_uniforms", "approximation"]
)
def test_a_density_method_is_exact_only_if_the_density_is(method):
    assert plan(HAZARD, method=method).sampler.error_bound > 0
    assert plan(dist("from_pdf", pdf="exp(-x^2/2)"), method=method).sampler.error_bound is None


def test_a_density_method_counts_jumps_too_small_to_find():
    kinked = dist("from_cdf", cdf="max(x/2, 1.5*x - 0.5)", support=[0, 1])
    assert plan(kinked, method="strips").sampler.error_bound is None
    stairs = "(1 - 1e-6)*x + 1e-6*floor(1e5*x^4)/1e5"
    found = plan(dist("from_cdf", cdf=stairs, support=[0, 1]), method="strips").sampler.error_bound
    # The stairs hold 1e-6, and x^4 is up to 0.47 below x.
    assert 0.47e-6 < found < 1e-5


def test_jumps_that_recur_far_out_are_not_dropped():
    stairs = dist("from_cdf", cdf="1 - 2^(-floor(x) - x)", support=[0, None])
    # The tail halves at each whole number. Five standard errors: a false alarm in a million runs.
    for low, at_41 in ((40.5, 2**-1.5), (41, 0.5)):
        x = draw(stairs, 40_000, truncate=[low, None])
        assert np.mean(x == 41) == pytest.approx(at_41, abs=0.0125)
        assert np.mean(x == 42) == pytest.approx(at_41 / 4, abs=0.0125)
    with pytest.raises(InapplicableMethodError, match="chance of its own"):
        plan(mixed(stairs, stairs), truncate=[14.5, None], method="strips")


def test_a_signed_mixture_is_refused_where_only_rounding_is_left():
    signed = mixed("exponential(rate=1)", "exponential(rate=2)", weights=[2, -1])
    with pytest.raises(InvalidRequestError):
        plan(signed, truncate=[0, 1e-15])


@pytest.mark.parametrize(
    ("lam", "tail"), [(0, stats.logistic.sf), (-0.5, lambda x: (1 + x / 2) ** -2)]
)
def test_tukeys_lambda_distribution_keeps_its_far_tails(lam, tail):
    size = 10**15
    greatest = dist("order_statistic", of=dist("tukeylambda", lam=lam), size=size, rank=size)
    assert_within_bound(greatest, lambda x: np.exp(-size * tail(x)))
    low = 1e9 if lam else 50.0
    assert_within_bound(
        dist("tukeylambda", lam=lam), lambda x: 1 - tail(x) / tail(low), truncate=[low, None]
    )
