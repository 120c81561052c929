"""Each process passes by its own parameters, and fails by slightly wrong ones."""

import pytest

from tests.support.diagnostics import diagnose, failures, verdict_on
from tests.support.engine import draw

CIR = "cox_ingersoll_ross(start={}, mean={}, speed=0.5, volatility={}, times=[0, 0.1, 0.1, 2, 3])"
CHAIN = "markov_chain({}, start='b', steps=6, values=['b', 'a'])"
# A call form, the true value of its blank, and a wrong one.
PAIRS = [
    ("brownian_motion(drift={}, times=[0, 0.5, 0.5, 4])", 0.2, 0.27),
    ("gbm(100, 0.05, volatility={}, horizon=1, steps=12)", 0.2, 0.21),
    ("ornstein_uhlenbeck(start=1, mean=3, speed={}, horizon=2, steps=8)", 0, 0.05),
    (CIR.format(0.04, 0.02, "{}"), 0.1, 0.11),
    (CIR.format(0.04, 0.02, "{}"), 0.001, 0.0011),
    (CIR.format(0, "{}", 1), 0.02, 0.024),
    (CIR.format("{}", 0, 0.3), 0.04, 0.045),
    ("arma(ar=[0.9, {}], ma=[0.4], steps=20)", -0.3, -0.36),
    ("arma(ar=0.999999, ma=[{}], steps=20)", -0.5, -0.44),
    (CHAIN, [[0.7, 0.3], [0.3, 0.7]], [[0.73, 0.27], [0.27, 0.73]]),
    ("hawkes_process(rate=1, jump={}, decay=2, horizon=5)", 1, 1.08),
    ("hawkes_process(rate=0.5, jump=2, decay={}, horizon=2)", 1, 1.15),
    ("renewal_process(gamma(shape={}, scale=1), horizon=3)", 0.1, 0.11),
    ("renewal_process(categorical([1, {}], values=[0.1, 0.7]), horizon=3.05)", 1, 1.2),
    ("hurdle(gamma(shape=2), p={})", 0.3, 0.35),
    ("zero_inflated(poisson(2), p={})", 0.3, 0.36),
    ("censored(normal(0, 1), low=-1, high={})", 1, 1.1),
    ("tweedie(mean=2, dispersion=1, power={})", 1.5, 1.7),
    ("tweedie(mean=2, dispersion=0.1, power={})", 2.5, 3),
    ("polya_gamma(b=0.5, c={})", 2, 3),
    ("kumaraswamy(2, {})", 5, 5.8),
]


@pytest.mark.parametrize(("call", "true", "wrong"), PAIRS)
def test_only_the_true_parameters_pass(client, call, true, wrong):
    report = diagnose(client, call.format(true), n=8000)
    assert report["passed"] is True, (failures(report), report["skipped"])
    assert (
        diagnose(client, call.format(true), n=8000, against={"distribution": call.format(wrong)})[
            "passed"
        ]
        is False
    )


@pytest.mark.parametrize(
    "call",
    [
        "brownian_motion(horizon=1, steps=30000)",
        "arma(ar=[0.5], ma=[0.2, 0.1], steps=30000)",
        "hawkes_process(rate=1, jump=1, decay=2, horizon=10000)",
        "renewal_process(weibull(shape=2), 30000)",
    ],
)
def test_one_long_path_is_enough(call):
    assert verdict_on(draw(call, 1), call)["passed"] is True


def test_a_series_that_starts_from_rest_fails():
    call = "arma(ar=0.9, steps=5)"
    values = draw(call, 2000)
    from_rest = values - 0.5 * values[:, :1] * [0.9**lag for lag in range(5)]
    failed = [test for test in verdict_on(from_rest, call)["tests"] if not test["passed"]]
    assert "first values" in {test["subject"] for test in failed}
