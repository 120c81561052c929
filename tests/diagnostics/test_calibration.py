"""Over many seeds, a correct sampler's p-values are uniform and few of its verdicts fail."""

from collections import defaultdict

import numpy as np
import pytest
from scipy import stats

from app.diagnostics.uniformity import (
    anderson_darling_tail,
    cramer_von_mises_tail,
    kolmogorov_smirnov,
)
from app.diagnostics.verdict import Findings
from tests.support.diagnostics import verdicts
from tests.support.fit import FALSE_ALARM

ALPHA = 0.1
CERTAIN = {"support", "total", "length", "order"}
# Continuous, discrete, heavy-tailed and tied.
QUICK = ["normal", "poisson(3)", "student_t(0.5)", "gamma(0.001)"]
DEEP = [
    *QUICK,
    "binomial(1, 0.3)",
    "poisson(1e6)",
    {"distribution": "categorical", "params": {"weights": list(range(1, 400))}},
    {
        "distribution": "mixture",
        "params": {"components": ["normal", "poisson(1)"], "weights": [1, 1]},
    },
    {"distribution": "multivariate_t", "params": {"cov": [[1, 0.9], [0.9, 2]], "df": 1}},
    {
        "distribution": "copula",
        "params": {"marginals": ["poisson(2)", "gamma(0.5)"], "correlation": -0.6},
    },
    {"distribution": "multinomial", "params": {"n": 9, "p": [0.2, 0.5, 0.3]}},
    {"distribution": "subset", "params": {"k": 3, "weights": [1, 2, 4, 8, 16]}},
    "subset(size=49, k=2)",
    "poisson_process(rate=2, horizon=3)",
]


def assert_calibrated(dist, n, seeds):
    found = verdicts(dist, n, seeds, ALPHA)
    assert None not in [verdict["passed"] for verdict in found]
    failed = sum(not verdict["passed"] for verdict in found)
    assert stats.binom.sf(failed - 1, seeds, ALPHA) > FALSE_ALARM
    p_values = defaultdict(list)
    for test in (test for verdict in found for test in verdict["tests"]):
        if test["name"] not in CERTAIN:
            p_values[test["name"], test["subject"]].append(test["p_value"])
    assert len(p_values) >= 7
    for name, each in p_values.items():
        assert stats.kstest(each, "uniform").pvalue > FALSE_ALARM / len(p_values), name


@pytest.mark.parametrize("dist", QUICK)
def test_p_values_are_uniform(dist):
    assert_calibrated(dist, 1000, 200)


@pytest.mark.deep
@pytest.mark.parametrize("dist", DEEP, ids=str)
def test_p_values_are_uniform_over_more_seeds(dist):
    assert_calibrated(dist, 4000, 500)


@pytest.mark.parametrize("n", [2, 12, 40])
def test_small_samples_fail_no_more_than_alpha(n):
    failed = sum(not verdict["passed"] for verdict in verdicts("exponential", n, 150, ALPHA))
    assert stats.binom.sf(failed - 1, 150, ALPHA) > FALSE_ALARM


def test_the_limit_distributions_have_their_known_points():
    # Upper 10%, 5% and 1% points (Anderson and Darling 1952; Marsaglia and Marsaglia 2004).
    for point, level in [(1.9329578, 0.10), (2.4923672, 0.05), (3.8781250, 0.01)]:
        assert anderson_darling_tail(point) == pytest.approx(level, rel=1e-5)
    for point, level in [(0.34730, 0.10), (0.46136, 0.05), (0.74346, 0.01)]:
        assert cramer_von_mises_tail(point) == pytest.approx(level, rel=1e-4)
    # Far out the first term of the sum dominates: sqrt(3) P(Z^2 / 2 > x).
    assert anderson_darling_tail(300) / stats.chi2.sf(600, 1) == pytest.approx(3**0.5, rel=5e-3)
    assert anderson_darling_tail(0.03) == pytest.approx(1)


@pytest.mark.parametrize("n", [50, 20_000])
def test_kolmogorov_smirnov_agrees_with_scipy(n):
    u = np.sort(np.random.default_rng(n).random(n))
    theirs = stats.kstest(u, "uniform")
    assert kolmogorov_smirnov(u) == pytest.approx((theirs.statistic, theirs.pvalue), rel=1e-3)


def test_holms_correction():
    findings = Findings()
    for name, p_value in {"a": 0.04, "b": 0.004, "c": 0.03}.items():
        findings.add(name, 0.0, p_value)
    tests = findings.verdict(0.05).tests
    assert [test.adjusted_p_value for test in tests] == pytest.approx([0.06, 0.012, 0.06])
    assert [test.passed for test in tests] == [True, False, True]
    assert findings.verdict(0.05).passed is False
    assert findings.verdict(0.01).passed is True
