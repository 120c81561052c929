"""An approximate method's error bound is true, and is not idly large."""

import numpy as np
import pytest
from scipy import special

from app.engine.distributions.continuous.normal.transforms import odeh_evans_quantile
from tests.cases.classical import wilson_hilferty_cdf
from tests.support.engine import draw, plan
from tests.support.fit import assert_count, seed_for


def test_odeh_evans():
    tails = np.concatenate([np.logspace(-16, -1, 10_000), np.linspace(0.1, 0.5, 100_001)])
    u = np.concatenate([tails, 1 - tails])
    x = odeh_evans_quantile(u)
    assert np.abs(x - special.ndtri(u)).max() <= 1.51e-8
    bound = plan("normal", method="odeh_evans").sampler.error_bound
    assert 0.9 * bound < np.abs(special.ndtr(x) - u).max() <= bound


@pytest.mark.parametrize("df", [1, 1.2, 1.5, 2, 2.5, 3, 5, 30, 999, 1e4, 1e5])
def test_wilson_hilferty(df):
    z = np.linspace(-7, 7, 20_001)
    x = np.concatenate([np.maximum(df + z * np.sqrt(2 * df), 0), np.logspace(-12, 0, 1000)])
    error = np.abs(wilson_hilferty_cdf(df)(x) - special.chdtr(df, x)).max()
    for dist in (f"chi_squared({df})", f"chi_squared([{df}, {1.1 * df}])"):
        bound = plan(dist, method="wilson_hilferty").sampler.error_bound
        assert 0.9 * bound < error <= bound


# The normal cdf at -(1 - v) / sqrt(v), where v = 2 / (9 df).
@pytest.mark.parametrize(
    ("df", "chance"), [(1, 0.0494800770097), (2, 0.00383038056759), (5, 2.91313181938e-06)]
)
def test_wilson_hilferty_keeps_to_the_support_and_says_so(df, chance):
    dist = {"distribution": f"chi_squared({df})", "method": "wilson_hilferty"}
    values = draw(dist, 100_000, seed=seed_for(str(dist)))
    assert values.min() >= 0
    assert_count(np.sum(values == 0), len(values), chance)
    assert f"{chance:.2g}" in plan(dist).warnings[0]
