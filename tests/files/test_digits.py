"""The compiled writer of numbers gives orjson's text, byte for byte."""

import numpy as np
import orjson
import pytest

from app.files.writing.rows import Cell, RowWriter


def assert_as_orjson(numbers):
    ours = bytes(RowWriter(b"", [Cell(b",")]).write([numbers]))[:-1]
    theirs = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
    if ours != theirs:
        pairs = zip(ours.split(b","), theirs.split(b","), strict=False)
        pytest.fail(str([pair for pair in pairs if pair[0] != pair[1]][:5]))


def with_neighbours(doubles):
    bits = np.array(doubles, np.float64).view(np.int64)
    near = (bits[:, None] + np.arange(-2, 3)).ravel().view(np.float64)
    return np.concatenate([near, -near])


def test_random_bit_patterns():
    assert_as_orjson(np.random.default_rng(1).integers(0, 2**64, 10**6, np.uint64).view(np.float64))


def test_everyday_sizes():
    random = np.random.default_rng(2)
    assert_as_orjson(random.normal(size=300_000) * 10.0 ** random.integers(-8, 24, 300_000))


def test_powers_of_two_where_the_spacing_changes():
    assert_as_orjson(with_neighbours([0.0, np.inf, *np.ldexp(1.0, np.arange(-1074, 1024))]))


def test_short_decimals_at_every_exponent():
    stems = (1, 2, 5, 9, 12, 125, 99_999_999, 100_000_001, 999_999_999_999_999)
    assert_as_orjson(with_neighbours([f"{s}e{e}" for s in stems for e in range(-330, 309)]))


def test_small_subnormals():
    assert_as_orjson(np.arange(20_000).view(np.float64))


def test_few_bits_which_give_exact_ties():
    random = np.random.default_rng(3)
    significands = random.integers(1, 2**53, 300_000) >> random.integers(0, 53, 300_000)
    assert_as_orjson(np.ldexp(significands.astype(float), random.integers(-60, 40, 300_000)))


def test_integers_of_every_length():
    edges = [sign * (10**k + step) for k in range(19) for step in (-1, 0, 1) for sign in (1, -1)]
    assert_as_orjson(np.array([*edges, 2**63 - 1, -(2**63)]))
    random = np.random.default_rng(4)
    assert_as_orjson(random.integers(-(2**63), 2**63, 100_000) >> random.integers(0, 64, 100_000))
