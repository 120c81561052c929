"""Exported states and stored files: this version's, and those that later ones must still open."""

import base64
import json
import shutil
from pathlib import Path

import pytest

from app.engine.generators.registry import generators
from tests.support.client import InProcess, pointers, problem
from tests.support.sessions import ask, create, read, sequence, spawn, take

# Made by format 1 of the service, and never to be made again. Each session has drawn 5 uniforms.
FIXTURES = Path(__file__).with_name("fixtures")
STATES = json.loads((FIXTURES / "states-1.json").read_text())


def continuation(client, state, n):
    origin = {name: state[name] for name in ("seed", "stream", "generator", "generator_params")}
    return sequence(client, state["offset"] + n, **origin)[state["offset"] :]


@pytest.mark.parametrize("name", [each.name for each in generators()])
def test_a_stored_state_of_every_generator_continues(client, name):
    state, following = STATES[name]["state"], STATES[name]["next"]
    session = create(client, state=state)
    assert read(client, session)["state"] == state
    assert take(client, session, 2) == following == continuation(client, state, 2)


def test_a_stored_file_opens_with_its_sessions_and_keys(tmp_path):
    shutil.copy(FIXTURES / "sessions-1.db", tmp_path)
    with InProcess(store=f"sqlite:///{tmp_path}/sessions-1.db") as app:
        for session, values in json.loads((FIXTURES / "sessions-1.json").read_text()).items():
            assert take(app, session, 5, key="first") + take(app, session, 2) == values


def test_a_stored_redis_opens_with_its_sessions_their_owner_and_keys(empty_redis):
    stored, redis = json.loads((FIXTURES / "redis-1.json").read_text()), empty_redis.client
    redis.mset(stored["strings"])
    for key, members in stored["sorted_sets"].items():
        redis.zadd(key, members)
    for key, fields in stored["hashes"].items():
        redis.hset(key, mapping=fields)
    with InProcess(store=empty_redis.url, api_keys="a-key") as app:
        app.http.headers["Authorization"] = "Bearer a-key"
        assert "variate_sessions 2.0" in app.get("/metrics").text
        for session, values in stored["values"].items():
            assert take(app, session, 5, key="first") + take(app, session, 2) == values


def test_a_session_moves_from_one_store_to_the_other_and_back(client, empty_redis):
    with InProcess(store=empty_redis.url) as other:
        for generator in generators():
            origin = {"generator": generator.name, "generator_params": dict(generator.example)}
            state, values = read(client, create(client, seed=11, **origin))["state"], []
            for app in (client, other, client):
                session = create(app, state=state)
                values += take(app, session, 3)
                state = read(app, session)["state"]
            assert values == sequence(client, 9, seed=11, **origin)


def test_a_state_keeps_the_count_of_children(client):
    parent = create(client)
    spawn(client, parent, 2)
    copy = create(client, state=read(client, parent)["state"], stream=0, ttl_seconds=9)
    assert spawn(client, copy, 1)[0]["state"] == spawn(client, parent, 1)[0]["state"]


@pytest.mark.parametrize("name", [each.name for each in generators() if each.splits])
def test_the_seeds_of_children_never_change(client, name):
    # SHA-256 of "42/0/0": its low 32 bits are the stream, and the next 53 the seed; 32 for R's.
    seed = 205769427 if name == "r_lecuyer_cmrg" else 6024443457686227
    child = spawn(client, create(client, seed=42, generator=name), 1)[0]
    assert (child["seed"], child["stream"]) == (seed, 649717084)


def test_a_state_survives_a_reader_that_has_only_doubles(client):
    session = create(client, seed=2**64 - 1, generator=f"lcg(6364136223846793005, 1, {2**64})")
    take(client, session)
    state = json.loads(json.dumps(read(client, session)["state"]), parse_int=float)
    assert take(client, create(client, state=state), 3) == take(client, session, 3)


def packed(*words):
    return base64.b64encode(b"".join(each.to_bytes(8, "little") for each in words)).decode()


@pytest.mark.parametrize(
    ("name", "change", "pointer"),
    [
        ("philox4x32", {"version": 0}, "/state/version"),
        ("philox4x32", {"offset": -1}, "/state/offset"),
        ("philox4x32", {"seed": None}, "/state/seed"),
        ("philox4x32", {"words": packed(1)}, "/state/words"),
        ("philox4x32", {"generator": "other"}, "/state/generator"),
        ("philox4x32", {"extra": 1}, "/state/extra"),
        ("minstd", {"stream": 1}, "/state/stream"),
        ("minstd", {"offset": 0}, "/state/words"),
        *(
            ("minstd", {"words": words}, "/state/words")
            for words in (None, "", "é", "A" * 11, "AAAA", packed(0), packed(2**31), packed(1, 1))
        ),
        ("mt19937", {"words": packed(*[1] * 624, 625)}, "/state/words"),
        ("philox", {"words": packed(*[1] * 10, 2**31, 0, 0)}, "/state/words"),
        ("ran1", {"words": packed(*[1] * 32, 2**40, 1)}, "/state/words"),
        ("gfsr", {"generator_params": {"p": 607, "q": 273}}, "/state/words"),
        ("lcg", {"generator_params": {"a": 3, "m": 0}}, "/state/generator_params/m"),
    ],
)
def test_a_malformed_state_is_refused(client, name, change, pointer):
    reply = client.post("/sessions", json={"state": STATES[name]["state"] | change})
    assert pointers(reply) == [pointer]


def test_a_newer_state_is_refused_as_such(client):
    reply = client.post("/sessions", json={"state": {"version": 2, "position": "elsewhere"}})
    assert "newer version" in problem(reply)["detail"]
    assert pointers(reply) == ["/state"]


def test_a_state_stands_in_place_of_the_seed(client):
    reply = client.post("/sessions", json={"state": STATES["minstd"]["state"], "seed": 1})
    assert pointers(reply) == ["/seed"]


@pytest.mark.parametrize("session", ["", "é" * 5000, "\0"])
def test_any_text_is_just_an_unknown_id(client, session):
    problem(ask(client, session), 404)
