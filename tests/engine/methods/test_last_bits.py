"""Set-ups that once turned the last bits of a maths library into other values."""

import numpy as np
import pytest

from tests.support.engine import plan
from tests.support.last_bits import other_last_bits
from tests.support.typed_samples import SEARCHES, assert_same, samples_of


@pytest.mark.parametrize(
    "dist",
    [
        "from_cf('exp(-abs(t))')",
        "from_cdf('0.5+atan(x)/pi')",
        "from_pmf('k', support=[1, 7])",
        "from_pmf('0.5^k', support=[0, null])",
        "negative_binomial(n=2, p=0.5)",
        "betabinom(n=7, a=1, b=1)",
    ],
)
def test_another_library_gives_the_same_values(dist):
    expected = samples_of(dist, SEARCHES)
    with other_last_bits(2):
        assert_same(samples_of(dist, SEARCHES), expected)


def test_a_bound_that_no_noise_sets_is_not_rounded():
    # For the Cauchy density on [-2, 2], the box is sqrt(f(0)) by 4 sqrt(f(2)).
    sampler = plan("from_cf('exp(-abs(t))', truncate=[-2, 2])", method="ratio_of_uniforms").sampler
    assert sampler.expected.trials == pytest.approx(4 / np.sqrt(5) / np.arctan(2), rel=1e-6)
