"""`numpy_legacy` gives `RandomState`'s values, and NumPy's generators take long seeds."""

import base64
import io
import random

import numpy as np
import pytest

from app.cli import main
from app.engine.catalogue import registry
from tests.support.client import pointers, problem
from tests.support.engine import draw
from tests.support.sessions import ask, create, read, sequence, spawn, take

LEGACY = {"method": "numpy_legacy", "generator": "mt19937"}
NORMAL = {"method": "numpy_legacy", "distribution": "normal"}
# What secrets.randbits(128) gives is the seed that NumPy's manual recommends.
LONG_SEED = 2**127 + 12_345
BITS = {
    "pcg64": np.random.PCG64,
    "pcg64dxsm": np.random.PCG64DXSM,
    "philox": np.random.Philox,
    "sfc64": np.random.SFC64,
}
THEIRS = {
    "normal(mean=3, sd=0.1)": lambda numpy, n: numpy.normal(3, 0.1, n),
    "exponential(scale=0.3)": lambda numpy, n: numpy.exponential(0.3, n),
    "gamma(shape=0.3, scale=2)": lambda numpy, n: numpy.gamma(0.3, 2, n),
    "gamma(shape=7.5)": lambda numpy, n: numpy.standard_gamma(7.5, n),
    "beta(0.4, 0.7)": lambda numpy, n: numpy.beta(0.4, 0.7, n),
    "beta(2, 7)": lambda numpy, n: numpy.beta(2, 7, n),
    "poisson(3)": lambda numpy, n: numpy.poisson(3, n),
    "poisson(300)": lambda numpy, n: numpy.poisson(300, n),
    "binomial(10, 0.9)": lambda numpy, n: numpy.binomial(10, 0.9, n),
    "binomial(1000, 0.4)": lambda numpy, n: numpy.binomial(1000, 0.4, n),
    "permutation(values=[5, 7, 2.5])": lambda numpy, n: np.array(
        [numpy.permutation([5, 7, 2.5]) for _ in range(n)]
    ),
}


def test_the_most_copied_numbers(client):
    # np.random.seed(42); np.random.randn(3)
    theirs = [0.4967141530112327, -0.13826430117118466, 0.6476885381006925]
    assert sequence(client, 3, distribution="normal", seed=42, **LEGACY) == theirs


def test_it_serves_all_that_numpy_does():
    def served(name):
        return {each.dist_type for each in registry.methods() if each.name == name}

    assert served("numpy_legacy") == served("numpy")


@pytest.mark.parametrize("dist", THEIRS)
def test_values_follow_random_state_across_blocks(dist):
    theirs = THEIRS[dist](np.random.RandomState(1), 20_001)
    np.testing.assert_array_equal(draw(dist, 20_001, **LEGACY), theirs)


def test_a_download_of_many_chunks(client):
    reply = client.get(
        "/sample/stream", params={"n": 700_001, "seed": 5, "format": "npy"} | NORMAL | LEGACY
    )
    theirs = np.random.RandomState(5).randn(700_001)
    np.testing.assert_array_equal(np.load(io.BytesIO(reply.content)), theirs)


def test_a_session_and_its_exported_state_keep_the_second_gaussian(client):
    numpy, session = np.random.RandomState(42), create(client, seed=42, generator="mt19937")
    for dist, theirs in THEIRS.items():
        assert take(client, session, 1, **NORMAL) == numpy.randn(1).tolist()
        assert take(client, session, 2) == numpy.rand(2).tolist()
        session = create(client, state=read(client, session)["state"])
        asked = {"distribution": dist, "method": "numpy_legacy", "key": "retried"}
        expected = theirs(numpy, 3).tolist()
        assert take(client, session, 3, **asked) == take(client, session, 3, **asked) == expected
    client.post(f"/sessions/{session}/reset")
    assert take(client, session, 1, **NORMAL) == np.random.RandomState(42).randn(1).tolist()


def test_a_state_is_longer_only_while_it_holds_a_gaussian(client):
    def words():
        return np.frombuffer(base64.b64decode(read(client, session)["state"]["words"]), "<f8")

    session = create(client, seed=1, generator="mt19937")
    take(client, session, 1, **NORMAL)
    state, holding = read(client, session)["state"], words().copy()
    assert take(client, session, 1, **NORMAL) == holding[-1:].tolist()
    assert len(words()) == 625
    for wrong in (np.nan, np.inf, 1e9):
        holding[-1] = wrong
        spoilt = state | {"words": base64.b64encode(holding).decode()}
        assert pointers(client.post("/sessions", json={"state": spoilt})) == ["/state/words"]


@pytest.mark.parametrize("generator", [None, "pcg64", "python_mt19937"])
def test_another_generator_is_refused_and_does_not_move(client, generator):
    session = create(client, generator=generator)
    assert "'mt19937'" in problem(ask(client, session, **NORMAL))["detail"]
    assert read(client, session)["offset"] == 0


@pytest.mark.parametrize("generator", BITS)
@pytest.mark.parametrize("seed", [2**64, LONG_SEED, 10**2000 - 1], ids=["65", "128", "longest"])
def test_a_long_seed_is_taken_as_by_seed_sequence(client, generator, seed):
    theirs = np.random.Generator(BITS[generator](seed)).random(3)
    asked = {"distribution": "uniform", "generator": generator, "n": 3}
    for given in (seed, str(seed)):
        reply = client.sample(**asked, seed=given)
        assert (reply["values"], reply["seed"]) == (theirs.tolist(), str(seed))
        assert reply["warnings"] == []
    reply = client.get("/sample/stream", params=asked | {"seed": seed, "format": "npy"})
    assert reply.headers["x-variate-seed"] == str(seed)
    np.testing.assert_array_equal(np.load(io.BytesIO(reply.content)), theirs)


def test_a_long_seed_in_sessions_and_diagnostics(client):
    origin = {"generator": "pcg64", "seed": str(LONG_SEED), "stream": 2}
    theirs = np.random.default_rng(np.random.SeedSequence(LONG_SEED, spawn_key=(2,))).random(4)
    session = create(client, **origin)
    first = take(client, session, 2)
    assert read(client, session)["seed"] == str(LONG_SEED)
    copy = create(client, state=read(client, session)["state"])
    assert first + take(client, copy, 2) == theirs.tolist()
    assert spawn(client, session, 1)
    for route in ("/diagnostics", "/diagnostics/compare"):
        reply = client.post(route, json=origin | {"distribution": "bernoulli(0.5)", "n": 200})
        assert reply.json()["seed"] == str(LONG_SEED)


def test_a_long_seed_on_the_command_line_and_in_python(tmp_path):
    out = tmp_path / "out.npy"
    arguments = ["uniform", "--generator", "python_mt19937", "--seed", str(LONG_SEED)]
    assert main(["sample", *arguments, "-o", str(out)]) == 0
    assert np.load(out).tolist() == [random.Random(LONG_SEED).random()]


@pytest.mark.parametrize("generator", [None, "mt19937", "minstd"])
@pytest.mark.parametrize("route", ["/sample", "/diagnostics/compare", "/sessions"])
def test_other_generators_refuse_a_long_seed(client, generator, route):
    asked = {} if route == "/sessions" else {"distribution": "normal"}
    reply = client.post(route, json=asked | {"generator": generator, "seed": str(2**64)})
    assert pointers(reply) == ["/seed"]
    assert "pcg64" in problem(reply)["detail"]


@pytest.mark.parametrize(
    "seed", [1e30, "9" * 2001, 10**2000, "-" + "9" * 50, "\N{SUPERSCRIPT TWO}" * 50], ids=range(5)
)
def test_a_long_seed_that_is_not_exact_digits_is_refused(client, seed):
    asked = {"distribution": "normal", "generator": "pcg64", "seed": seed}
    assert pointers(client.post("/sample", json=asked)) == ["/seed"]
