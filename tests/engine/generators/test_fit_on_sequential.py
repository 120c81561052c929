"""Every method samples its distribution on a generator that can only deal out its next numbers."""

import pytest

from tests.cases import all_cases, name_of
from tests.support.engine import draw
from tests.support.fit import assert_fits, seed_for

# Two power-of-two congruential generators, whose flaws show first, and the commonest of all.
GENERATORS = ("ansi_c", "drand48", "mt19937")
# Enough for the chi-squared tests to keep their level.
_LEAST_N = 400
CASES = [(dist, case) for dist, case in all_cases() if case.generator is None]


@pytest.mark.parametrize("share", [0.02, pytest.param(1, marks=pytest.mark.deep)])
@pytest.mark.parametrize(("dist", "case"), CASES, ids=[name_of(dist) for dist, _ in CASES])
def test_fits(dist, case, share):
    n = min(case.n, max(_LEAST_N, int(share * case.n)))
    for generator in GENERATORS:
        seed = seed_for(generator + name_of(dist))
        values = draw(dist, n, seed=seed, generator=generator)
        assert_fits(case.statistic(values), case.cdf)
