"""The families with the user's own constants, against their definitions in Python's integers."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from app.engine.generators.periods import congruential_period, may_be_primitive, prime_factors
from app.engine.generators.recurrence import terms_after
from app.engine.generators.registry import seeded
from app.engine.generators.sequential import Congruence
from tests.support.client import pointers, problem
from tests.support.engine import draw


def uniforms(generator, n, seed=1):
    return draw("uniform", n, generator=generator, seed=seed)


def integers(generator, n, m, seed=1):
    return np.rint(uniforms(generator, n, seed) * m).astype(int).tolist()


@given(
    st.one_of(
        st.integers(3, 2**64),
        st.integers(2**64 - 99, 2**64),
        st.integers(2, 64).map(lambda k: 2**k),
    ),
    st.randoms(),
)
def test_congruences_are_exact_for_any_modulus(m, source):
    a, c, x = (source.choice([source.randrange(m), m - 1, m - 2]) for _ in range(3))
    for term in terms_after(x, Congruence(a, c, m), 40).tolist():
        x = (a * x + c) % m
        assert term == x


@given(st.integers(4, 2000), st.integers(2, 2000), st.integers(0, 2000), st.integers(0, 2000))
def test_the_stated_period_is_the_real_one(m, a, c, x):
    assume(a % m > 1 and math.gcd(a, m) == 1)
    congruence = Congruence(a % m, c % m, m)
    real = terms_after(x, congruence, m).tolist().index(x % m) + 1
    assert congruential_period(congruence, x % m) == real


def test_large_moduli_are_factored():
    assert prime_factors(4294967291 * 65521**2) == {4294967291, 65521}
    assert prime_factors(2**64 - 59) == {2**64 - 59}


@pytest.mark.parametrize(
    ("generator", "seed", "period"),
    [
        ("lcg(preset=imsl_397204094)", 5, 2**31 - 2),
        ("lcg(preset='IMSL 950706376')", 5, 2**31 - 2),
        ("lcg(preset=mcg32_2396548189)", 5, 2**30),
        (f"lcg(6364136223846793005, 1442695040888963407, {2**64})", 0, 2**64),
        ("randu", 42, 2**28),
        ("lfsr(taps=[1, 4], decimation=5)", 1, 3),
        ("multiply_with_carry(a=6, m=10)", 1, 58),
    ],
)
def test_the_reply_gives_the_period(client, generator, seed, period):
    reply = client.sample(distribution="uniform", generator=generator, seed=seed)
    assert f"after {period:,} outputs" in reply["warnings"][1]


def test_an_lcg_with_minstds_constants_is_minstd():
    for same in (
        "lcg(a=16807, m=2147483647)",
        "lcg(16807, 0, 2147483647)",
        "lcg(preset=imsl_16807)",
    ):
        np.testing.assert_array_equal(uniforms(same, 99), uniforms("minstd", 99))
        assert seeded(same, {}, 1, 0).congruence == (16807, 0, 2**31 - 1)
    assert seeded("ran1", {}, 1, 0).congruence is None


def test_a_term_that_rounds_to_one_stays_below_it():
    assert uniforms(f"lcg(5, {2**64 - 1}, {2**64})", 1, seed=0) == 1 - 2.0**-53


def test_the_textbook_shift_register():
    assert integers("lfsr(taps=[3, 5])", 8, 32, seed=0b10011) == [30, 6, 29, 8, 9, 12, 31, 3]


@pytest.mark.parametrize(
    ("taps", "bits", "step"), [([3, 31], 20, 7), ([60, 61, 63, 64], 53, 128), ([1, 7], 1, 1)]
)
def test_an_lfsr_decimates_its_bits(taps, bits, step):
    seed = 0x9E3779B97F4A7C15 % 2 ** max(taps)
    stream = [seed >> k & 1 for k in range(max(taps))]
    for _ in range(30 * step + bits):
        stream.append(sum(stream[-lag] for lag in taps) % 2)
    text = "".join(map(str, stream[max(taps) :]))
    expected = [int(text[i * step :][:bits], 2) for i in range(30)]
    assert integers(f"lfsr({taps}, bits={bits}, decimation={step})", 30, 2**bits, seed) == expected


def test_primitive_polynomials_are_told_from_others():
    # There are phi(2^8 - 1) / 8 of degree 8.
    lags = [(*some, 8) for k in range(1, 8) for some in itertools.combinations(range(1, 8), k)]
    assert sum(map(may_be_primitive, lags)) == 16
    assert may_be_primitive((103, 250))
    assert not may_be_primitive((104, 250))


def test_a_gfsr_obeys_its_lags():
    x = np.array(integers("gfsr(p=98, q=27, bits=31)", 500, 2**31))
    np.testing.assert_array_equal(x[98:], x[:-98] ^ x[71:-27])
    assert len(set(x)) == 500


def test_add_with_carry_in_base_ten():
    digits = integers("add_with_carry(r=2, s=1, m=10, start=[0, 1])", 300, 10, seed=0)
    assert digits[:8] == [1, 2, 3, 5, 8, 3, 2, 6]
    assert next(k for k in range(1, 150) if digits[k : k + 150] == digits[:150]) == 108


@pytest.mark.parametrize("m", [10, 2**48, 2**62])
@pytest.mark.parametrize(("name", "sign"), [("add_with_carry", 1), ("subtract_with_borrow", -1)])
def test_carries_and_borrows(name, sign, m):
    x, carry = [m - 1, m - 1, 0, m - 1, m // 3], 0
    ours = uniforms(f"{name}(r=5, s=2, m={m}, start={x})", 200, seed=0)
    for _ in range(200):
        total = x[-2] + sign * (x[-5] + carry)
        carry = int(not 0 <= total < m)
        x.append(total % m)
    assert ours.tolist() == [min(each / m, 1 - 2.0**-53) for each in x[5:]]


def test_multiply_with_carry():
    a, (carry, x), expected = 4294957665, divmod(2**50 + 9, 2**32), []
    for _ in range(100):
        carry, x = divmod(a * x + carry, 2**32)
        expected.append(x)
    assert integers(f"multiply_with_carry({a})", 100, 2**32, seed=2**50 + 9) == expected


def test_wichmann_hill_from_three_seeds():
    first = uniforms("wichmann_hill(seeds=[1, 2, 3])", 3)
    assert first == pytest.approx([0.033819, 0.777542, 0.052735], abs=1e-6)
    # The state that R's set.seed(1) leaves.
    ours = uniforms("wichmann_hill(seeds=[23415, 4903, 25333])", 999)
    np.testing.assert_array_equal(ours, uniforms("r_wichmann_hill", 999))


def test_a_shuffled_minstd_is_knuth_b():
    # The C++ standard fixes the 10,000th output of knuth_b.
    shuffled = "bays_durham(of=lcg(a=16807, m=2147483647), size=256)"
    assert integers(shuffled, 10_000, 2**31 - 1)[-1] == 1112339016
    assert "weak" in seeded(shuffled, {}, 1, 0).warnings[0]


@pytest.mark.parametrize(
    ("generator", "seed", "pointer"),
    [
        ("lcg(1, 1, 16)", 1, "/generator_params"),
        ("lcg(0, 1, 16)", 1, "/generator_params"),
        ("lcg(6, 1, 16)", 1, "/generator_params"),
        ("lcg(5, 16, 16)", 1, "/generator_params"),
        ("lcg(3, 0, 8)", None, "/generator_params"),
        (f"lcg(5, 1, {2**64 + 1})", 1, "/generator_params/m"),
        ("lcg(6.364136223846793e18, 1, 97)", 1, "/generator_params/a"),
        ("lcg(a=5, preset=imsl_16807)", 1, "/generator_params"),
        ("lcg(preset=imsl)", 1, "/generator_params"),
        ("lcg(16807, 0, 2147483647)", 0, "/seed"),
        ("lcg(3, 2, 7)", 6, "/seed"),
        ("minstd", 2**31 - 1, "/seed"),
        ("randu", 2**30, "/seed"),
        ("ran2", 2147483399, "/seed"),
        ("lfsr([3, 5])", 32, "/seed"),
        ("lfsr([3, 6])", 1, "/generator_params"),
        ("lfsr([5, 5])", 1, "/generator_params"),
        ("lfsr([3, 5], bits=6)", 1, "/generator_params/bits"),
        ("lfsr([3, 5], decimation=31)", 1, "/generator_params/decimation"),
        ("gfsr(p=100, q=50)", 1, "/generator_params"),
        ("gfsr(p=3, q=5)", 1, "/generator_params"),
        ("add_with_carry(2, 1, 10, start=[0, 0])", 0, "/generator_params"),
        ("subtract_with_borrow(2, 1, 10, start=[1, 10])", 0, "/generator_params"),
        ("subtract_with_borrow(2, 2, 10)", 0, "/generator_params"),
        ("multiply_with_carry(6, m=10)", 59, "/seed"),
        ("multiply_with_carry(10, m=10)", 1, "/generator_params"),
        ("wichmann_hill(seeds=[1, 2, 30323])", 0, "/generator_params/seeds"),
        ("wichmann_hill(seeds=[0, 2, 3])", 0, "/generator_params/seeds"),
        ("bays_durham(philox4x32)", 1, "/generator_params/of"),
        ("bays_durham(bays_durham(minstd))", 1, "/generator_params/of"),
        ("bays_durham(lfsr([3, 6]))", 1, "/generator_params/of"),
        ("bays_durham(minstd)", 2**31 - 1, "/seed"),
        ("minstd(a=3)", 1, "/generator_params/a"),
    ],
)
def test_degenerate_constants_and_seeds_are_refused(client, generator, seed, pointer):
    request = {"distribution": "uniform", "generator": generator, "seed": seed}
    assert pointers(client.post("/sample", json=request)) == [pointer]


def test_a_short_cycle_ends_in_values_or_a_refusal(client):
    for seed, dist in itertools.product(range(1, 7), ["gamma(0.1)", "poisson(1e9)", "normal"]):
        request = {"distribution": dist, "generator": "lcg(2, 0, 7)", "seed": seed, "n": 50}
        reply = client.post("/sample", json=request)
        if reply.status_code == 200:
            assert "repeats after 3 outputs" in reply.json()["warnings"][1]
        else:
            assert "short cycle" in problem(reply)["detail"]
