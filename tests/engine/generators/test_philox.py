"""The default generator and its lanes, against Philox written out with Python's integers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.engine.core.errors import DrawError
from app.engine.generators.lanes import Domain, Span
from app.engine.generators.philox import PhiloxSource
from app.engine.generators.tally import Tally
from app.engine.kernels import philox
from tests.support.fit import assert_fits

LOW = 2**32 - 1


def reference_block(counter, key):
    (c0, c1, c2, c3), (k0, k1) = counter, key
    for _ in range(10):
        (high0, low0), (high1, low1) = (
            divmod(0xD2511F53 * c0, 2**32),
            divmod(0xCD9E8D57 * c2, 2**32),
        )
        c0, c1, c2, c3 = high1 ^ c1 ^ k0, low1, high0 ^ c3 ^ k1, low0
        k0, k1 = (k0 + 0x9E3779B9) & LOW, (k1 + 0xBB67AE85) & LOW
    return c0, c1, c2, c3


def reference_word(seed, stream, variate, draw, domain=0):
    pair, half = divmod(variate, 2)
    counter = (pair & LOW, pair >> 32 | domain << 29, draw, stream)
    block = reference_block(counter, (seed & LOW, seed >> 32))
    return block[2 * half] | block[2 * half + 1] << 32


def lanes_of(count, offset=0, seed=1, stream=0):
    return PhiloxSource(seed, stream).lanes(Span(offset, count, 0, count), Tally())


def test_known_answer():
    # Salmon et al. 2011: key 0 and counter 0.
    assert reference_block((0, 0, 0, 0), (0, 0)) == (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)
    assert lanes_of(2, seed=0).words().tolist() == [0xE169C58D6627E8D5, 0x9B00DBD8BC57AC4C]


@given(
    st.integers(0, 2**64 - 1), st.integers(0, LOW), st.integers(0, 2**53 - 99), st.integers(1, 70)
)
def test_words_follow_the_counter_layout(seed, stream, offset, count):
    lanes = lanes_of(count, offset, seed, stream)
    for draw in range(2):
        expected = [reference_word(seed, stream, offset + lane, draw) for lane in range(count)]
        assert lanes.words().tolist() == expected


@pytest.mark.parametrize("offset", [0, 1, 2**33 - 300, 2**33 - 129, 2**33 - 128, 2**53 - 700])
def test_long_runs_follow_the_counter_layout_across_a_carry(offset):
    seed, stream = 0xFEDCBA98_76543210, LOW - 1
    lanes = lanes_of(700, offset, seed, stream)
    for draw in range(2):
        expected = [reference_word(seed, stream, offset + lane, draw) for lane in range(700)]
        assert lanes.words().tolist() == expected


def test_a_subset_spends_only_its_own_draws():
    lanes = lanes_of(5, offset=7)
    chosen = lanes.take(np.array([1, 3, 4])).take(np.array([True, False, True]))
    assert chosen.words().tolist() == [reference_word(1, 0, variate, 0) for variate in (8, 11)]
    draws = [0, 1, 0, 0, 1]
    assert lanes.words().tolist() == [reference_word(1, 0, 7 + i, draws[i]) for i in range(5)]


def test_spread_lanes_never_reread_a_word():
    lanes = lanes_of(4)
    read = [lanes.words()]
    with lanes.spread(3) as items:
        read += [items.words(), items.take(np.array([1, 7])).words()]
        with items.take(np.array([1, 2])).spread(2) as inner:
            read += [inner.words(), inner.words()]
        read.append(items.words())
    read += [lanes.words() for _ in range(30)]
    words = np.concatenate(read)
    assert len(np.unique(words)) == len(words)


def test_shared_lanes_have_a_domain_of_their_own():
    group = lanes_of(4).shared(Domain.BLOCK, np.array([0, 2]))
    assert group.words().tolist() == [reference_word(1, 0, v, 0, Domain.BLOCK) for v in (0, 2)]


@pytest.mark.parametrize("count", [3, 2000])
def test_many_uniforms_at_once_are_the_next_draws(count):
    one_by_one = lanes_of(count)
    np.testing.assert_array_equal(
        lanes_of(count).uniforms(4), [one_by_one.uniform() for _ in range(4)]
    )


def test_uniforms_are_never_0_or_1():
    ends = np.empty(2)
    philox.to_units(np.array([0, 2**64 - 1], np.uint64), ends)
    assert ends.tolist() == [2.0**-53, 1 - 2.0**-53]


def test_one_variates_draws_are_uniform():
    assert_fits(lanes_of(1).uniforms(100_000)[:, 0], lambda u: u)


def test_a_lane_refuses_to_wrap_its_counter():
    with pytest.raises(DrawError, match=r"2\^32"):
        lanes_of(1).spread(2**33).__enter__()
