"""Summaries of models, and the examples of JCGM 101:2008, section 9."""

import io
import math
from collections import Counter

import numpy as np
import pytest
from scipy import optimize, stats

from tests.support.summaries import CRAMPED, assert_describes, sample_of, summarised, summary_of

TABLE = [
    "id = row + 1",
    "plan ~ categorical([9, 1, 1], values=['free', 'team', 'firm'])",
    "seats ~ poisson(where(plan == 'free', 1, 20))",
    "_hidden ~ normal",
    "paid = max(seats - 15, 0) * exp(_hidden)",
]


def of_model(lines, **fields):
    return {"distribution": "model", "params": {"lines": lines}} | fields


def test_each_column_is_that_of_the_download(client):
    request = of_model(TABLE, n=5_000, offset=17, seed=4)
    columns = summary_of(client, **request)["columns"]
    rows = np.load(io.BytesIO(client.post("/sample/stream?format=npy", json=request).content))
    assert list(columns) == ["id", "plan", "seats", "paid"]
    assert columns["plan"]["counts"] == Counter(rows["plan"].tolist())
    for name in ("id", "seats", "paid"):
        assert_describes(columns[name], rows[name])
    assert columns["id"]["mean_error"] is None
    assert "'row'" in columns["id"]["null_reasons"][0]


def test_columns_that_need_different_numbers_of_passes():
    request = of_model(TABLE, n=20_000)
    (summary, rows), values = summarised(CRAMPED, **request), sample_of(**request).values()
    assert len(rows) > 1
    assert sum(summary["columns"]["plan"]["counts"].values()) == 20_000
    for name in ("id", "seats", "paid"):
        assert_describes(summary["columns"][name], values.columns[name])


def test_a_column_that_is_just_a_distribution_is_judged_by_theory(client):
    (warning,) = summary_of(client, **of_model(["a ~ cauchy", "b = atan(a)"], n=100))["warnings"]
    assert warning.startswith("The mean of 'a' does not exist")


def measured(client, lines):
    reply = summary_of(client, **of_model(lines, n=10**6, quantiles=[0.025, 0.975]))
    assert reply["warnings"] == []
    return reply["columns"]["y"]


ROOT_3 = "sqrt(3)"
SQUARE = f"uniform(low=-{ROOT_3}, high={ROOT_3})"


@pytest.mark.parametrize(
    ("inputs", "sd", "end", "tolerance"),
    [
        (["normal"] * 4, 2, 3.92, 0.025),
        ([SQUARE] * 4, 2, 3.88, 0.025),
        ([SQUARE] * 3 + [f"uniform(low=-10*{ROOT_3}, high=10*{ROOT_3})"], 103**0.5, 17.0, 0.06),
    ],
    ids=["9.2.2", "9.2.3", "9.2.4"],
)
def test_additive_model(client, inputs, sd, end, tolerance):
    """The probabilistically symmetric 95% coverage intervals."""
    lines = [f"_x{index} ~ {each}" for index, each in enumerate(inputs)]
    y = measured(client, [*lines, "y = _x0 + _x1 + _x2 + _x3"])
    assert y["sd"] == pytest.approx(sd, rel=0.004)
    assert [each["value"] for each in y["quantiles"]] == pytest.approx([-end, end], abs=tolerance)


def test_mass_calibration(client):
    """Section 9.3, in mg, to the standard's own tolerance of 0.005 for the interval."""
    y = measured(
        client,
        [
            "_m ~ normal(mean=100000, sd=0.050)",
            "_dm ~ normal(mean=1.234, sd=0.020)",
            "_air ~ uniform(low=1.10, high=1.30)",
            "_w ~ uniform(low=7000, high=9000)",
            "_r ~ uniform(low=7950, high=8050)",
            "y = (_m + _dm) * (1 + (_air - 1.2) * (1/_w - 1/_r)) - 100000",
        ],
    )
    assert (y["mean"], y["sd"]) == pytest.approx((1.2341, 0.0754), abs=0.0005)
    assert y["shortest_interval"] == pytest.approx([1.0834, 1.3825], abs=0.005)


@pytest.mark.parametrize("x", [0, 0.01, 0.05])
def test_comparison_loss(client, x):
    """Section 9.4.2. The loss over u^2 is noncentral chi-squared, which gives the reference."""
    u = 0.005
    lines = [f"_a ~ normal(mean={x}, sd={u})", f"_b ~ normal(sd={u})", "y = _a^2 + _b^2"]
    y, exact = measured(client, lines), stats.ncx2(2, (x / u) ** 2, scale=u**2)
    best = optimize.minimize_scalar(
        lambda p: exact.ppf(p + 0.95) - exact.ppf(p), bounds=(0, 0.05), options={"xatol": 1e-7}
    )
    low, high = y["shortest_interval"]
    assert abs(y["mean"] - exact.mean()) < 5 * y["mean_error"]
    assert high - low == pytest.approx(best.fun, rel=0.007)
    # The ends settle more slowly than the width, since nearby intervals are almost as short.
    assert low == pytest.approx(exact.ppf(best.x), abs=0.015 * best.fun)


def test_comparison_loss_with_correlated_inputs(client):
    """Section 9.4.3 at x = 0, where the loss is a weighted sum of two chi-squared variates."""
    lines = ["_a, _b ~ multivariate_normal(mean=[0, 0], cov=[[25, 22.5], [22.5, 25]])"]
    y = measured(client, [*lines, "y = _a^2 + _b^2"])
    assert (y["mean"], y["sd"]) == pytest.approx((50, math.sqrt(2 * (47.5**2 + 2.5**2))), rel=0.01)
    assert y["shortest_interval"] == pytest.approx([0, 185], abs=2)


def test_gauge_block_calibration(client):
    """Section 9.5, in nm. By symmetry, the shortest 99% interval is the central one."""
    lines = [
        *(f"_t{df} ~ student_t({df})" for df in (18, 24, 5, 8)),
        "_standard = 50000623 + 25*_t18",
        "_difference = 215 + 6*_t24 + 4*_t5 + 7*_t8",
        "_alpha ~ uniform(low=9.5e-6, high=13.5e-6)",
        "_theta ~ normal(mean=-0.1, sd=0.2)",
        "_phase ~ uniform(low=0, high=2*pi)",
        # Rectangular distributions whose limits are themselves inexact.
        "_alpha_limit ~ uniform(low=0.9e-6, high=1.1e-6)",
        "_d_alpha ~ uniform(low=-_alpha_limit, high=_alpha_limit)",
        "_theta_limit ~ uniform(low=0.025, high=0.075)",
        "_d_theta ~ uniform(low=-_theta_limit, high=_theta_limit)",
        "_expansion = _d_alpha*(_theta + 0.5*sin(_phase)) + _alpha*_d_theta",
        "y = _standard + _difference - _standard*_expansion - 50000000",
    ]
    y = summary_of(client, **of_model(lines, n=10**6, quantiles=[0.005, 0.995]))["columns"]["y"]
    assert (y["mean"], y["sd"]) == pytest.approx((838, 36), abs=0.5)
    assert [each["value"] for each in y["quantiles"]] == pytest.approx([745, 932], abs=1.5)
