"""`numpy` and `r_inversion` give the values of NumPy and of R."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from app.engine.kernels.normal_quantile import normal_quantiles
from tests.support.client import problem
from tests.support.engine import draw

# Each entry names the call that made it.
VARIATES = json.loads(Path(__file__).with_name("variates.json").read_text())


@pytest.mark.parametrize(
    "entry",
    VARIATES,
    ids=lambda entry: "-".join(
        str(entry["request"][name]) for name in ("method", "distribution", "seed")
    ),
)
def test_values_are_those_of_the_original_system(client, entry):
    values = client.sample(**entry["request"], n=10_000)["values"]
    assert values[: len(entry["first"])] == entry["first"]
    assert entry["at_10000"] in (None, values[-1])


@pytest.mark.parametrize(
    ("dist", "theirs"),
    [
        ("normal(mean=3, sd=0.1)", lambda numpy, n: numpy.normal(3, 0.1, n)),
        ("exponential(scale=0.3)", lambda numpy, n: numpy.exponential(0.3, n)),
        ("beta(0.4, 7)", lambda numpy, n: numpy.beta(0.4, 7, n)),
        ("binomial(1000, 0.4)", lambda numpy, n: numpy.binomial(1000, 0.4, n)),
        (
            {"distribution": "gamma", "params": {"shape": list(range(1, 20_001)), "scale": 3}},
            lambda numpy, n: numpy.gamma(range(1, n + 1), 3),
        ),
        (
            "permutation(values=[5, 7, 2.5])",
            lambda numpy, n: [numpy.permutation([5, 7, 2.5]) for _ in range(n)],
        ),
    ],
)
def test_numpy_follows_the_installed_numpy_across_blocks(dist, theirs):
    ours = draw(dist, 20_000, generator="sfc64", method="numpy")
    np.testing.assert_array_equal(ours, theirs(np.random.Generator(np.random.SFC64(1)), 20_000))


@pytest.mark.parametrize("generator", [None, "minstd"])
def test_numpy_needs_one_of_its_generators(client, generator):
    request = {"distribution": "normal", "method": "numpy", "generator": generator}
    assert "'pcg64'" in problem(client.post("/sample", json=request))["detail"]


@pytest.mark.parametrize("dist", ["beta(1e308, 1e308)", "poisson(1e16)", "binomial(1e15, 0.5)"])
def test_numpy_refuses_what_it_would_get_wrong(client, dist):
    request = {"distribution": dist, "method": "numpy", "generator": "pcg64"}
    assert problem(client.post("/sample", json=request))["type"].endswith("inapplicable-method")


def test_wichuras_quantiles_are_right_in_all_three_ranges():
    p = np.concatenate([np.logspace(-300, -1, 500), np.linspace(0.01, 0.99, 98), [1 - 2**-53]])
    z = p.copy()
    normal_quantiles(z)
    np.testing.assert_allclose(z, stats.norm.ppf(p), rtol=1e-14)
