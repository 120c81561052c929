"""Every declared distribution and method samples its distribution, and gives the same values
however it is split.
"""

import itertools

import numpy as np
import pytest
from scipy import stats

from app.engine.catalogue import registry
from app.engine.catalogue.resolve import choose_method, resolve
from app.engine.catalogue.spec import DistributionSpec
from app.engine.core.arrays import Ragged, Table, join
from app.engine.generators.registry import seeded
from app.engine.requests.draw import Draw
from tests.cases import all_cases, name_of
from tests.support.engine import draw, plan
from tests.support.fit import assert_fits, seed_for

every_case = pytest.mark.parametrize(
    ("dist", "case"), all_cases(), ids=[name_of(dist) for dist, _ in all_cases()]
)


@every_case
def test_fits(dist, case):
    values = draw(dist, case.n, seed=seed_for(name_of(dist)), generator=case.generator)
    assert_fits(case.statistic(values), case.cdf)


@every_case
def test_a_variate_does_not_depend_on_its_neighbours(dist, case):
    start, cuts = 2**40 + 1, [0, 1, 4, 37, 700]
    if case.generator is None:
        whole = draw(dist, cuts[-1], offset=start)
        parts = join([draw(dist, b - a, offset=start + a) for a, b in itertools.pairwise(cuts)])
    else:
        whole, source = (
            draw(dist, cuts[-1], generator=case.generator),
            seeded(case.generator, {}, 1, 0).source,
        )
        parts = join(
            [Draw(plan(dist), source, b - a).values() for a, b in itertools.pairwise(cuts)]
        )
    if isinstance(whole, Table):
        whole, parts = (list(each.columns.values()) for each in (whole, parts))
    if isinstance(whole, Ragged):
        np.testing.assert_array_equal(parts.lengths, whole.lengths)
        whole, parts = whole.items, parts.items
    np.testing.assert_array_equal(parts, whole)


def test_no_declaration_escapes_the_fit_test():
    resolved = [resolve(DistributionSpec.parse(dist)) for dist, _ in all_cases()]
    assert {each.name for each in registry.distributions()} == {each.name for each in resolved}
    tested = {choose_method(each) for each in resolved}
    missed = [each for each in registry.methods() if each not in tested]
    assert not [f"{each.dist_type.__name__}: {each.name}" for each in missed]


@pytest.mark.parametrize(
    ("sampled", "claimed"),
    [
        ("normal(sd=1.03)", stats.norm),
        ("normal(mean=0.03)", stats.norm),
        ("student_t(25)", stats.norm),
        ("gamma(2.55)", stats.gamma(2.5)),
        ("poisson(4.06)", stats.poisson(4)),
        ("binomial(50, 0.06)", stats.poisson(3)),
    ],
)
def test_a_slightly_wrong_distribution_fails(sampled, claimed):
    with pytest.raises(AssertionError, match="does not fit"):
        assert_fits(draw(sampled, 100_000), claimed.cdf)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda values: values[np.abs(values) < 3.2],
        lambda values: np.repeat(values[:50_000], 2),
        lambda values: np.round(values * 20) / 20,
    ],
    ids=["no tails", "repeats", "coarse"],
)
def test_a_slightly_wrong_sampler_fails(spoil):
    with pytest.raises(AssertionError, match="does not fit"):
        assert_fits(spoil(draw("normal", 100_000)), stats.norm.cdf)
