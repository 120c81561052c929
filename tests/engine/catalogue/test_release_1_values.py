"""Requests whose values hang on a last bit in the set-up, and so are easily changed by accident.

The values are release 1's. It gave the same with the maths libraries set for an old processor.
"""

import numpy as np
import pytest

from tests.support.engine import draw, plan

_SEED = 424_243


@pytest.mark.parametrize(
    ("dist", "method", "digits"),
    [
        ("geometric(0.5)", "marsaglia_table", "111111552326111112311212"),
        ("betabinom(7, 1, 1)", "marsaglia_table", "031231554765033014721604"),
        ("betabinom(5, 2, 2, truncate=[1, 4])", "alias", "121421442334122112341312"),
        ("nbinom(2, 0.5)", "marsaglia_table", "021421003107022013141003"),
        ("from_pmf('k', support=[1, 7])", "marsaglia_table", "465765777325466457365247"),
    ],
)
def test_a_table_of_simple_fractions(dist, method, digits):
    assert draw(dist, len(digits), seed=_SEED, method=method).tolist() == list(map(int, digits))


@pytest.mark.parametrize(
    ("dist", "method", "values"),
    [
        ("gennorm(20)", "ars_chords", [-0.82288043714, -0.20980272927, -0.48691106022]),
        ("from_cdf('0.5+atan(x)/pi')", "strips", [-4.122627661, -0.67042529076, -1.8715668896]),
        (
            "from_cdf('x/(1+x)', support=[0, null])",
            "rejection",
            [0.089223662437, 0.49393703808, 0.20080810622, 6.295737996],
        ),
    ],
)
def test_an_envelope_with_a_level_top_or_a_heavy_tail(dist, method, values):
    np.testing.assert_allclose(draw(dist, len(values), seed=_SEED, method=method), values, 1e-7)


def test_a_cdf_beside_a_pole_keeps_its_digits():
    found = plan("rdist(1.6)").dist.cdf(np.array([-0.9728820986855382]))
    np.testing.assert_allclose(found, 0.026438779601036275, 1e-13)
