"""Every generator gives the numbers of the system that it comes from, and keeps its place."""

import ctypes
import json
import platform
import random
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from app.engine.core.errors import InvalidRequestError
from app.engine.generators.combined import mrg_stream
from app.engine.generators.registry import generators, seeded
from tests.support.client import pointers, problem
from tests.support.engine import draw
from tests.support.fit import assert_count, assert_fits, seed_for

# For each seed, the first three uniforms and the 10,000th. Each entry names its source.
UNIFORMS = json.loads(Path(__file__).with_name("uniforms.json").read_text())
SEQUENTIAL = generators()[1:]
every_sequential = pytest.mark.parametrize("generator", SEQUENTIAL, ids=lambda each: each.name)


def source_of(generator, seed=None):
    seed = seed_for(generator.name) % 16_000 + 1 if seed is None else seed
    return seeded(generator.name, dict(generator.example), seed, 0).source


@pytest.mark.parametrize("name", UNIFORMS)
def test_uniforms_are_those_of_the_original_system(client, name):
    for seed, expected in UNIFORMS[name]["seeds"].items():
        values = client.sample(distribution="uniform", generator=name, seed=seed, n=10_000)[
            "values"
        ]
        assert [*values[:3], values[-1]] == expected


def test_every_named_generator_has_a_reference():
    assert {each.name for each in SEQUENTIAL if not each.example} == set(UNIFORMS)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs glibc to compare with")
@pytest.mark.parametrize("seed", [0, 2**31 - 1, 2**31, 2**32 - 1])
def test_extreme_seeds_agree_with_glibc(seed):
    libc = ctypes.CDLL(None)
    libc.drand48.restype = ctypes.c_double
    libc.srandom(ctypes.c_uint(seed))
    libc.srand48(ctypes.c_long(seed))
    for name, theirs in [("bsd_random", lambda: libc.random() / 2**31), ("drand48", libc.drand48)]:
        assert draw("uniform", 50, generator=name, seed=seed).tolist() == [
            theirs() for _ in range(50)
        ]


@pytest.mark.parametrize("seed", [0, 2**32, 2**64 - 1])
def test_extreme_seeds_agree_with_python_and_numpy(seed):
    assert draw("uniform", 1, generator="python_mt19937", seed=seed) == random.Random(seed).random()
    assert draw("uniform", 1, generator="pcg64", seed=seed) == np.random.default_rng(seed).random()


@every_sequential
def test_the_sequence_does_not_depend_on_how_it_is_asked_for(generator):
    source = source_of(generator)
    parts = [source.doubles(count) for count in (0, 1, 2, 700, 66_000)]
    np.testing.assert_array_equal(np.concatenate(parts), source_of(generator).doubles(66_703))
    source = source_of(generator)
    parts = [source.words(count) for count in (0, 1, 8000, 999)]
    np.testing.assert_array_equal(np.concatenate(parts), source_of(generator).words(9000))


@every_sequential
def test_a_state_continues_in_another_source(generator):
    first, second = source_of(generator), source_of(generator, seed=9)
    first.doubles(1001)
    second.restore(first.state())
    np.testing.assert_array_equal(second.words(700), first.words(700))


@every_sequential
def test_a_malformed_state_is_refused(generator):
    source = source_of(generator)
    good = source.state()
    bad = [good[:-1], np.append(good, good[-1]), np.full_like(good, 2**64 - 1)]
    if generator.name not in ("ansi_c", "drand48", "philox", "sfc64"):
        bad.append(np.zeros_like(good))
    for state in bad:
        with pytest.raises(InvalidRequestError, match="not a state"):
            source.restore(state)
    np.testing.assert_array_equal(source.state(), good)


@every_sequential
def test_words_have_64_sound_bits(generator):
    words = source_of(generator).words(20_000)
    assert_fits(words / 2.0**64, lambda u: u)
    assert_fits((words << np.uint64(40)) / 2.0**64 + 2.0**-25, lambda u: u)
    assert_count(np.sum((words[1:] ^ words[:-1]) & np.uint64(1)), len(words) - 1, 0.5)


def test_an_exact_zero_is_returned_by_uniform_and_tamed_for_other_distributions():
    where = np.flatnonzero(draw("uniform", 10_000, generator="cmlib_uni", seed=16_383) == 0)
    normals = draw("normal", 10_000, generator="cmlib_uni", seed=16_383, method="inversion")
    assert abs(normals[where[0]]) == pytest.approx(stats.norm.isf(0.5 / 32767))


def test_streams_are_those_of_numpy():
    child = np.random.default_rng(np.random.SeedSequence(7).spawn(4)[3])
    assert draw("uniform", 1, generator="pcg64", seed=7, stream=3) == child.random()


def test_streams_of_mrg32k3a_are_those_of_its_authors():
    # The second stream of the RngStreams package (L'Ecuyer, Simard, Chen and Kelton 2002).
    second = [3692455944, 1366884236, 2968912127, 335948734, 4161675175, 475798818]
    assert mrg_stream([12345] * 6, 1) == second
    assert mrg_stream([12345] * 6, 3) == mrg_stream(second, 2)


def test_each_listed_generator_works_as_described_and_its_reply_replays(client):
    for entry in client.get("/generators").json():
        assert entry["origin"]
        assert entry["period"]
        request = {"distribution": "normal", "generator": entry["name"], "n": 3}
        request["generator_params"] = entry["example"]
        reply = client.sample(**request)
        assert reply["seed"] < 2**53
        assert not any("seed is outside" in each for each in reply["warnings"])
        assert (
            any(each.startswith(f"{entry['name']!r} is a weak") for each in reply["warnings"])
            == entry["weak"]
        )
        again = {name: reply[name] for name in (*request, "seed", "stream", "offset")}
        assert client.sample(**again) == reply
        split = client.post("/sample", json=again | {"stream": 1})
        if entry["splits"]:
            assert split.json()["values"] != reply["values"]
        else:
            assert pointers(split) == ["/stream"]


@pytest.mark.parametrize(
    ("name", "seed", "twin"),
    [("mt19937", 2**32 + 5, 5), ("minstd", 0, 1), ("cmlib_uni", 16_384, 16_383)],
)
def test_a_seed_that_repeats_another_is_warned_of(client, name, seed, twin):
    outside, inside = (
        client.sample(distribution="uniform", generator=name, seed=each) for each in (seed, twin)
    )
    assert outside["values"] == inside["values"]
    assert outside["warnings"][:-1] == inside["warnings"]
    assert "own range" in outside["warnings"][-1]


def test_only_the_default_generator_takes_an_offset(client):
    request = {"distribution": "uniform", "generator": "pcg64", "offset": 1}
    assert pointers(client.post("/sample", json=request)) == ["/offset"]


def test_an_unknown_generator_suggests_the_nearest(client):
    reply = client.post("/sample", json={"distribution": "uniform", "generator": "mt1997"})
    assert "'mt19937'" in problem(reply)["detail"]
