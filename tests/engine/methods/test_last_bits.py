"""Set-ups that once turned the last bits of a maths library into other values."""

import pytest

from tests.support.last_bits import other_last_bits
from tests.support.typed_samples import SEARCHES, assert_same, samples_of


@pytest.mark.parametrize(
    "dist",
    [
        "from_cf('exp(-abs(t))')",
        "from_cdf('0.5+atan(x)/pi')",
        "from_pdf('sin(x)^2+cos(x)^2', support=[0, 3])",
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
