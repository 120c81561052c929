"""The error figures are honest: over many seeds, the intervals cover the truth 95% of the time."""

import numpy as np
import pytest
from scipy import stats

from tests.support.summaries import summarised

RUNS = 300
# A right figure misses more often than this with a chance of 1e-4. The tests check 15 of them.
MOST_MISSES = stats.binom.isf(1e-4, RUNS, 0.05)


@pytest.mark.parametrize(
    ("distribution", "truth", "design"),
    [
        ("exponential", stats.expon(), "iid"),
        ("exponential", stats.expon(), "antithetic"),
        ("weibull(2)", stats.weibull_min(2), "antithetic"),
    ],
    ids=["iid", "skewed pairs", "nearly symmetric pairs"],
)
def test_intervals_cover_the_truth(distribution, truth, design):
    levels, chances = [0.35, 0.95], [0.4, 0.03]
    request = {"distribution": distribution, "design": design, "n": 4_001, "offset": 1}
    request |= {"quantiles": levels, "thresholds": truth.isf(chances).tolist()}
    true_values, intervals, estimates = [truth.mean(), *truth.ppf(levels), *chances], [], []
    for seed in range(RUNS):
        column = summarised(seed=seed, **request)[0]["columns"]["value"]
        figures = column["quantiles"] + column["exceedance"]
        mean = column["mean"] + 1.96 * column["mean_error"] * np.array([-1, 1])
        intervals.append([mean, *(each["interval"] for each in figures)])
        estimates.append(
            [column["mean"], *(each.get("value", each.get("probability")) for each in figures)]
        )
    low, high = np.moveaxis(intervals, 2, 0)
    misses = ((low > true_values) | (high < true_values)).sum(axis=0)
    assert (misses <= MOST_MISSES).all(), misses
    # Nor are they too wide. The sd of 300 estimates is itself good to 4%, so this is 5 of its sds.
    widths = (high - low).mean(axis=0) / (2 * 1.96 * np.std(estimates, axis=0))
    assert (widths < 1.25).all(), widths


def test_antithetic_pairs_that_cancel_leave_no_error():
    summary, _ = summarised(distribution="normal(mean=5)", design="antithetic", quantiles=[0.5])
    column = summary["columns"]["value"]
    low, high = column["quantiles"][0]["interval"]
    assert column["mean_error"] < 1e-15
    assert 4.997 < low <= 5 <= high < 5.003


@pytest.mark.parametrize("design", ["latin_hypercube", "sobol"])
def test_a_design_that_hides_its_error_gives_nulls_and_the_reason(design):
    summary, _ = summarised(distribution="normal", design=design, n=1_024, thresholds=[1])
    column = summary["columns"]["value"]
    assert column["mean_error"] is None
    assert {each["interval"] for each in column["quantiles"] + column["exceedance"]} == {None}
    assert summary["warnings"] == column["null_reasons"]
    assert design in summary["warnings"][0]


def test_a_threshold_that_is_never_passed_still_has_an_upper_bound():
    summary, _ = summarised(distribution="normal", n=1_000, thresholds=[9])
    (found,) = summary["columns"]["value"]["exceedance"]
    assert found["interval"] == pytest.approx([0, 1 - 0.025 ** (1 / 1_000)])
