"""Choices that a seed's values depend on, and things that they must not depend on."""

import numpy as np
import pytest
from scipy import stats

from app.engine.catalogue.spec import DistributionSpec
from app.engine.generators.registry import seeded
from app.engine.requests.draw import Draw
from app.engine.requests.plan import Planner
from tests.support.engine import draw, plan
from tests.support.fit import assert_fits, seed_for


@pytest.mark.parametrize(
    ("dist", "method"),
    [
        ("poisson(10000)", "guide_table"),
        ("poisson(10000.001)", "transformed_rejection"),
        ("binomial(40000, 0.5)", "guide_table"),
        ("binomial(40001, 0.5)", "transformed_rejection"),
        ("discrete_uniform(1, 1024)", "alias"),
        ("discrete_uniform(1, 1025)", "transformation"),
        ("zipfian(1, 100000)", "guide_table"),
        ("zipfian(1, 100001)", "staircase"),
    ],
)
def test_where_a_default_method_gives_way_to_another(dist, method):
    assert plan(dist).method.name == method


@pytest.mark.parametrize(
    "dist",
    [
        "betabinom(1000000000, 0.5, 0.5)",
        f"hypergeom({10**18}, {3 * 10**17}, {10**17 + 7})",
        "zipfian(0, 1000000000)",
    ],
)
def test_a_staircase_does_not_hang_on_the_last_bits_of_a_logarithm(dist, monkeypatch):
    exact, expected = np.log, draw(dist, 2000, method="staircase")

    def another_log(x):
        y = np.asarray(exact(x))
        moved = np.isfinite(y) & (y.view(np.int64) % 7 == 3)
        return np.where(moved, np.nextafter(y, np.inf), y)[()]

    monkeypatch.setattr(np, "log", another_log)
    fresh = Planner().plan(DistributionSpec.parse({"distribution": dist, "method": "staircase"}))
    found = Draw(fresh, seeded(None, {}, 1, 0).source, 2000).values()
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("shape", [0.5, 1.5, 1e6])
def test_a_step_may_hold_a_trough_or_a_peak(shape):
    # The first steps double in width, so at the greatest shape all the mass is inside one.
    dist = f"betabinom({10**15}, {shape}, {shape})"
    values = draw(dist, 20_000, seed=seed_for(dist), method="staircase")
    assert_fits(values / 1e15, stats.beta(shape, shape).cdf)
