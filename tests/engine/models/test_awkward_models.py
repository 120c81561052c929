"""Lines that need a way of their own, or that would mislead."""

import numpy as np
import pytest
from scipy import stats

from tests.support.client import problem
from tests.support.fit import assert_fits
from tests.support.models import columns, model


@pytest.mark.parametrize(
    "poisson",
    [
        "compound(count=poisson(2), of=bernoulli(0.5))",
        {"distribution": "formula", "params": {"variables": {"k": "poisson(1)"}, "value": "k"}},
    ],
)
def test_a_hurdle_leaves_out_the_zeros_of_what_has_no_cdf(client, poisson):
    request = {"distribution": "hurdle", "params": {"of": poisson, "p": 0.1}, "seed": 1}
    values = client.sample(**request, n=5000)["values"]
    own = stats.poisson(1)
    assert_fits(np.array(values), lambda k: (k >= 0) * (1 - 0.9 * own.sf(k) / own.sf(0)))
    assert client.sample(**request, n=9, offset=70)["values"] == values[70:79]


def test_a_hurdle_of_a_sum_that_is_always_zero_is_refused(client):
    request = {"distribution": "hurdle(compound(count=0, of=normal), p=0.1)"}
    assert "almost never" in problem(client.post("/sample", json=request))["detail"]


@pytest.mark.parametrize(
    "call",
    [
        "from_joint_pdf(variables=['a', 'b'], pdf='exp(-(a - 9)^2 - b^2)')",
        "model(lines=['a ~ normal(9, 1)', 'b ~ normal'])",
    ],
)
def test_names_out_of_the_distributions_order_are_refused(client, call):
    detail = problem(client.post("/sample", json=model(f"b, a ~ {call}")))["detail"]
    assert "'b' would get the values of this distribution's 'a'" in detail
    for first, second in ("ab", "xy"):
        assert columns(model(f"{first}, {second} ~ {call}"), 200)[first].mean() > 8


@pytest.mark.parametrize("size", [1e-9, 0.3, 4, 1e12])
def test_a_von_mises_takes_a_concentration_for_each_row(client, size):
    request = model("u ~ uniform(1, 2)", f"x ~ vonmises(mu=u, kappa={size} * u)")
    found = columns(request, 20_000)
    angles, kappa = found["x"] - found["u"], size * found["u"]
    assert_fits(stats.vonmises.cdf(angles, kappa), stats.uniform.cdf)
    whole = client.sample(**request, n=30, seed=1)["values"]
    assert client.sample(**request, n=5, offset=21, seed=1)["values"] == whole[21:26]


def test_a_quoted_formula_in_a_column_takes_a_bound_for_each_row(client):
    request = model(
        "arm ~ bernoulli(0.5)",
        "entry ~ uniform(0, 1)",
        "time ~ from_hazard('(1 + arm)*t', truncate=[entry, null])",
    )
    reply = client.sample(**request, n=5000, seed=1)
    arm, entry, time = np.array([list(row.values()) for row in reply["values"]]).T
    assert_fits((1 + arm) * (time**2 - entry**2) / 2, stats.expon.cdf)
    assert not any("slow" in each for each in reply["warnings"])
