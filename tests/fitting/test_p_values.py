"""A p-value is uniform when the family is right, and small when it is wrong."""

import numpy as np
import pytest
from scipy import stats

from tests.support.fit import FALSE_ALARM
from tests.support.fitting import best

FILES, RESAMPLES = 60, 99


def censored(x, ends):
    return {"x": np.minimum(x, ends), "censored": x > ends}


def grouped(x):
    low = np.minimum(np.floor(x / 2) * 2, 12)
    return {"x": low, "upper": np.where(low == 12, np.nan, low + 2)}


def under_a_limit(x):
    return {"x": np.where(x < 0.5, np.nan, x), "upper": np.maximum(x, 0.5)}


DATA = {
    "few values": ("normal", lambda r: {"x": r.normal(size=15)}),
    "a shape": ("gamma", lambda r: {"x": r.gamma(0.7, size=80)}),
    "three parameters": ("student_t", lambda r: {"x": r.standard_t(5, size=80)}),
    "more values than a resample": ("exponential", lambda r: {"x": r.exponential(size=6000)}),
    "an edge": ("pareto", lambda r: {"x": 1 + r.pareto(2, 80)}),
    "counts": ("poisson", lambda r: {"x": r.poisson(2, size=300)}),
    "rounded": ("normal", lambda r: {"x": r.normal(size=1000).round()}),
    "rounded to 0": ("weibull", lambda r: {"x": r.weibull(0.9, size=200).round(1)}),
    "censored": ("weibull", lambda r: censored(r.weibull(1.5, 80), r.exponential(2, 80))),
    "grouped": ("lognormal", lambda r: grouped(r.lognormal(1.6, 0.6, 300))),
    "a detection limit": ("lognormal", lambda r: under_a_limit(r.lognormal(0, 1, 80))),
    "truncated": ("normal", lambda r: {"x": np.abs(r.normal(size=80)), "window": (0, np.inf)}),
}


@pytest.mark.parametrize("kind", DATA)
def test_p_values_are_uniform_when_the_family_is_right(kind):
    family, make = DATA[kind]
    random = np.random.default_rng(7)
    files = [make(random) for _ in range(FILES)]
    found = [best(file.pop("x"), family, resamples=RESAMPLES, **file).p_value for file in files]
    # A p-value takes a hundred values. Spread over its step, it is exactly uniform.
    spread = np.array(found) - random.random(FILES) / (RESAMPLES + 1)
    assert stats.kstest(spread, "uniform").pvalue > FALSE_ALARM


def test_that_check_fails_the_plain_kolmogorov_smirnov_p_value():
    samples = np.random.default_rng(7).normal(size=(FILES, 15))
    found = [stats.kstest(x, "norm", (x.mean(), x.std())).pvalue for x in samples]
    assert stats.kstest(found, "uniform").pvalue < FALSE_ALARM


@pytest.mark.parametrize(
    ("family", "make"),
    [
        ("gamma", lambda r: {"x": r.lognormal(0, 0.6, 1000)}),
        ("poisson", lambda r: {"x": r.negative_binomial(6, 0.6, 500)}),
        ("normal", lambda r: {"x": r.logistic(size=3000).round(1)}),
        ("exponential", lambda r: censored(r.weibull(1.5, 300), r.exponential(2, 300))),
        ("normal", lambda r: grouped(r.lognormal(1.6, 0.6, 1000))),
    ],
)
def test_a_wrong_family_is_found_out(family, make):
    file = make(np.random.default_rng(8))
    assert best(file.pop("x"), family, resamples=RESAMPLES, **file).p_value == 0.01


def test_overlapping_intervals_have_no_p_value_and_say_why():
    x = np.random.default_rng(9).normal(size=50)
    fit = best(x - 0.3, "normal", upper=x + 0.5, resamples=RESAMPLES)
    assert (fit.p_value, "overlap" in fit.p_value_reason) == (None, True)
