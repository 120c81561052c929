"""A summary describes the very values of the sample, however little memory it has."""

from dataclasses import replace

import numpy as np
import pytest

from app.summary.job import Sizes
from tests.support.summaries import CRAMPED, assert_describes, sample_of, summarised

ASKED = {
    "n": 20_000,
    "quantiles": [0, 0.001, 0.07, 0.5, 0.9, 0.99, 1],
    "thresholds": [-1e300, 0, 0.5, 3, 2**62 + 1, 10**30],
}
ATOM = {"distribution": "categorical", "params": {"weights": [1], "values": [0.25]}}
RISING = np.arange(20_000.0)
AWKWARD = {
    "normal": {"distribution": "normal"},
    "far from 0": {"distribution": "normal(mean=1e9)"},
    "a few doubles": {"distribution": "normal(mean=1e16, sd=3)"},
    "huge": {"distribution": "normal(sd=1e306)"},
    "overflowing": {"distribution": "pareto(0.005)"},
    "tiny": {"distribution": "normal(sd=1e-300)"},
    "subnormal": {"distribution": "normal(sd=1e-320)"},
    "hundreds of decades": {"distribution": "gamma(0.003)"},
    "heavy tails": {"distribution": "cauchy"},
    "flat": {"distribution": "uniform"},
    "counts": {"distribution": "poisson(3)"},
    "two values": {"distribution": "bernoulli(0.5)"},
    "constant": {"distribution": "bernoulli(1)"},
    "constant double": ATOM,
    "an atom": {
        "distribution": "mixture",
        "params": {"weights": [1, 1], "components": [ATOM, {"distribution": "normal"}]},
    },
    "past 2^53": {"distribution": f"discrete_uniform(low={2**62}, high={2**62 + 999})"},
    "all of 64 bits": {"distribution": f"discrete_uniform(low={1 - 2**63}, high={2**63 - 1})"},
    "rising": {"distribution": "normal", "params": {"mean": RISING.tolist()}},
    "falling steps": {
        "distribution": "normal",
        "params": {"mean": (-0.1 - RISING // 3_000).tolist(), "sd": 1e-300},
    },
    "truncated": {"distribution": "normal", "truncate": [2, None], "offset": 12_345},
    "antithetic": {"distribution": "exponential", "design": "antithetic", "offset": 7},
    "sobol": {"distribution": "uniform", "design": "sobol"},
    "latin hypercube": {"distribution": "normal", "design": "latin_hypercube"},
    "sequential": {"distribution": "gamma(2)", "generator": "minstd", "n": 40_000},
    "as NumPy": {"distribution": "normal", "generator": "pcg64", "method": "numpy", "n": 40_000},
}


@pytest.mark.parametrize("sizes", [None, CRAMPED], ids=["roomy", "cramped"])
@pytest.mark.parametrize("name", AWKWARD)
def test_every_figure_is_that_of_the_values(name, sizes):
    request = ASKED | AWKWARD[name]
    summary, rows = summarised(sizes, **request)
    assert_describes(summary["columns"]["value"], sample_of(**request).values())
    assert set(rows.values()) == {request["n"]}
    assert sizes or len(rows) == 1


@pytest.mark.parametrize("n", [1, 2, 3, 19, 20, 21, 100, 513])
@pytest.mark.parametrize("design", ["iid", "antithetic"])
def test_the_smallest_samples(n, design):
    request = ASKED | {"distribution": "normal", "n": n, "design": design}
    column = summarised(**request)[0]["columns"]["value"]
    assert_describes(column, sample_of(**request).values())
    assert column["null_reasons"]


@pytest.mark.parametrize("name", ["normal", "antithetic", "sequential", "rising"])
def test_the_number_of_threads_changes_no_bit(name):
    sizes = replace(CRAMPED, kept=300)
    one, many = (summarised(sizes, threads, **ASKED | AWKWARD[name]) for threads in (1, 5))
    assert len(one[1]) > 1
    assert one == many


@pytest.mark.parametrize("distribution", ["normal", "lognormal", "cauchy", "poisson(50)"])
def test_a_sample_many_times_the_memory_is_usually_drawn_once(distribution):
    sizes = Sizes(pilot=2**15, kept=2**17, chunk=2**15)
    summary, rows = summarised(sizes, distribution=distribution, n=2_000_000)
    values = sample_of(distribution=distribution, n=2_000_000).values()
    quantiles = summary["columns"]["value"]["quantiles"]
    expected = np.quantile(values, [each["p"] for each in quantiles], method="inverted_cdf")
    assert [each["value"] for each in quantiles] == expected.tolist()
    assert list(rows) == ["pass 1"]


def test_a_search_for_the_shortest_interval_that_is_cut_short_says_so():
    request = {"distribution": "uniform", "design": "sobol", "n": 2**17, "quantiles": [0.3]}
    summary, _ = summarised(replace(CRAMPED, kept=100), **request)
    column, values = summary["columns"]["value"], sample_of(**request).values()
    low, high = column["shortest_interval"]
    assert np.mean((values >= low) & (values <= high)) >= 0.95
    assert any("almost equally short" in warning for warning in summary["warnings"])
    assert column["quantiles"][0]["value"] == np.quantile(values, 0.3, method="inverted_cdf")
