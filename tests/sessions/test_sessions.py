"""The life of a session, on each store."""

import io
import json
import time
from datetime import datetime
from functools import partial

import numpy as np
import pytest

from app.api.errors import OverloadedError
from app.api.middleware.slots import Slots
from tests.support.client import InProcess, pointers, problem
from tests.support.fit import assert_fits
from tests.support.server import wait_until
from tests.support.sessions import ask, create, read, sequence, spawn, take


def test_draws_continue_one_sequence_on_every_route(app, generator):
    session = create(app, seed=7, generator=generator)
    whole = sequence(app, 301_010, seed=7, generator=generator)
    assert take(app, session, 3) == whole[:3]
    download = ask(app, session, 300_000, route="/sample/stream", format="npy")
    assert np.load(io.BytesIO(download.content)).tolist() == whole[3:300_003]
    assert download.headers["x-variate-offset"] == "3"
    by_url = app.get(f"/sample/stream?distribution=uniform&session={session}")
    assert json.loads(by_url.text) == {"value": whole[300_003]}
    diagnosed = ask(app, session, 1000, route="/diagnostics").json()
    assert (diagnosed["offset"], diagnosed["next_offset"]) == (300_004, 301_004)
    assert take(app, session, 0) == []
    assert take(app, session, 6) == whole[301_004:]
    assert read(app, session)["offset"] == 301_010


def test_numpy_continues_as_one_generator_would(app):
    session, numpy = create(app, seed=5, generator="pcg64"), np.random.default_rng(5)
    for _ in range(3):
        shuffled = take(app, session, distribution="permutation(size=4)", method="numpy")
        assert shuffled == [numpy.permutation(4).tolist()]
        assert (
            take(app, session, 2, distribution="normal", method="numpy")
            == numpy.normal(size=2).tolist()
        )


def test_create_read_reset_and_delete(app, generator):
    created = app.post("/sessions", json={"generator": generator, "ttl_seconds": 600})
    first = created.json()
    session = first["id"]
    assert app.get(created.headers["location"]).json() == first
    assert datetime.fromisoformat(first["expires_at"]).timestamp() == pytest.approx(
        time.time() + 600, abs=60
    )
    values = take(app, session, 4)
    assert values == sequence(app, 4, seed=first["seed"], generator=generator)
    assert app.post(f"/sessions/{session}/reset").json()["state"] == first["state"]
    assert take(app, session, 4) == values
    assert app.request("DELETE", f"/sessions/{session}").status_code == 204
    assert_gone(app, session)


def assert_gone(app, session):
    for method, end in [("GET", ""), ("DELETE", ""), ("POST", "/reset"), ("POST", "/spawn")]:
        assert (
            session not in problem(app.request(method, f"/sessions/{session}{end}"), 404)["detail"]
        )
    for route in ("/sample", "/sample/stream"):
        problem(ask(app, session, route=route), 404)


def test_ids_have_128_bits_that_owe_nothing_to_the_seed(app):
    ids = [int(create(app, seed=1), 16) for _ in range(40)]
    assert len(set(ids)) == 40
    # A bit is the same in all forty by chance once in 2^39 times.
    assert all(len({each >> bit & 1 for each in ids}) == 2 for bit in range(128))


def test_a_reply_replays_without_the_session(app):
    session = create(app, seed=2**64 - 1, stream=9)
    take(app, session, 5)
    reply = ask(app, session, 3, stream=0, offset=0, seed=None, generator_params={}).json()
    again = {name: reply[name] for name in ("seed", "stream", "offset", "generator")}
    assert sequence(app, 3, **again) == reply["values"]


@pytest.mark.parametrize(
    "beside", [{"seed": 0}, {"stream": 1}, {"offset": 1}, {"generator": "pcg64"}]
)
def test_a_session_stands_in_place_of_the_seed(client, beside):
    assert pointers(ask(client, create(client), **beside)) == [f"/{name}" for name in beside]


def test_a_refused_request_leaves_the_session_as_it_was(app):
    for generator, unsuited in [
        ("philox4x32", {"method": "numpy"}),
        ("minstd", {"method": "numpy"}),
        ("minstd", {"design": "sobol"}),
    ]:
        session = create(app, generator=generator)
        before = read(app, session)["state"]
        for wrong in ({"params": {"sd": -1}}, {"n": 10**7}, {"params": {"sd": [1, 2]}}, unsuited):
            problem(ask(app, session, key="k", distribution="normal", **wrong))
        assert read(app, session)["state"] == before
        assert take(app, session, key="k") == sequence(
            app, 1, seed=before["seed"], generator=generator
        )


@pytest.mark.parametrize("route", ["/diagnostics", "/diagnostics/compare"])
def test_a_full_service_leaves_the_session_as_it_was(client, monkeypatch, route):
    def full(_):
        raise OverloadedError("It is full.")

    session = create(client)
    monkeypatch.setattr(Slots, "take", full)
    problem(ask(client, session, 50, route=route), 503)
    assert read(client, session)["offset"] == 0


def test_no_draw_shares_a_pair_with_another(app, generator):
    session = create(app, generator=generator)
    values = take(app, session)
    paired = ask(app, session, 3, design="antithetic").json()
    assert (paired["offset"], paired["next_offset"]) == (2, 6)
    assert sum(paired["values"][:2]) == pytest.approx(1)
    values += paired["values"][::2] + take(app, session, design="antithetic") + take(app, session)
    assert len({round(min(u, 1 - u), 12) for u in values}) == 5


@pytest.mark.parametrize("design", ["sobol", "latin_hypercube"])
def test_successive_designs_are_independent(client, design):
    session = create(client, seed=3)
    firsts = [take(client, session, 2, design=design)[0] for _ in range(400)]
    assert_fits(firsts, lambda u: u)
    # One design going on from draw to draw would be far too even.
    assert np.bincount((np.array(firsts) * 16).astype(int)).var() > 2


def test_a_session_ends_with_its_stream(app):
    state = read(app, create(app))["state"] | {"offset": 2**53 - 2}
    session = create(app, state=state)
    assert pointers(ask(app, session, 3)) == ["/n"]
    assert take(app, session, 2) == sequence(app, 2, seed=state["seed"], offset=2**53 - 2)


@pytest.mark.parametrize("splitter", ["philox4x32", "r_lecuyer_cmrg"])
def test_a_tree_of_spawned_sessions_has_no_two_alike(app, splitter):
    root = create(app, seed=1, generator=splitter, ttl_seconds=500)
    tree, level = [read(app, root)], [root]
    for _ in range(3):
        born = [child for each in level for count in (2, 1) for child in spawn(app, each, count)]
        tree, level = tree + born, [child["id"] for child in born]
    assert len({take(app, each["id"])[0] for each in tree}) == len(tree) == 40
    assert {each["ttl_seconds"] for each in tree} == {500}
    app.post(f"/sessions/{root}/reset")
    assert [each["state"] for each in spawn(app, root, 3)] == [each["state"] for each in tree[1:4]]


def test_every_child_of_a_large_brood_is_stored(app):
    born = spawn(app, create(app), 70)
    assert [read(app, each["id"])["state"] for each in born] == [each["state"] for each in born]


def test_a_generator_that_cannot_split_does_not_spawn(client):
    reply = client.post(f"/sessions/{create(client, generator='mt19937')}/spawn")
    assert "pcg64" in problem(reply)["detail"]


def test_an_expired_session_makes_room(store):
    with InProcess(store=store, max_sessions=2) as app:
        kept, other = create(app), create(app)
        assert app.post("/sessions").headers["retry-after"]
        app.request("DELETE", f"/sessions/{other}")
        idle = create(app, ttl_seconds=1)
        wait_until(lambda: app.get(f"/sessions/{idle}").status_code == 404)
        assert_gone(app, idle)
        problem(app.post(f"/sessions/{kept}/spawn", json={"count": 2}), 503)
        assert read(app, kept)["state"]["children"] == 0
        spawn(app, kept, 1)
        assert "variate_sessions 2.0" in app.get("/metrics").text


def test_each_use_starts_the_lifetime_again(app, stored):
    session = create(app, ttl_seconds=600)
    for use in (take, partial(spawn, count=1), lambda *_: app.post(f"/sessions/{session}/reset")):
        time.sleep(0.02)
        used = time.time()
        use(app, session)
        expiry = datetime.fromisoformat(read(app, session)["expires_at"]).timestamp()
        # Both are rounded to milliseconds.
        assert min(expiry, stored.expiry(session)) > used + 600 - 0.005


def test_what_a_session_keeps_is_bounded(client):
    padded = {"generator": "bays_durham", "generator_params": {"of": "minstd" + " " * 2**18}}
    assert pointers(client.post("/sessions", json=padded)) == ["/generator_params"]
    assert pointers(client.post("/sessions", json={"ttl_seconds": 10**30})) == ["/ttl_seconds"]


def test_a_session_belongs_to_its_owner(store):
    app, owner = InProcess(store=store), {"variate.owner": "first"}
    app.app.add_middleware(lambda inner: lambda scope, *rest: inner(scope | owner, *rest))
    with app:
        parent = create(app)
        sessions = [parent, spawn(app, parent, 1)[0]["id"]]
        for other in ({"variate.owner": "second"}, {}):
            owner = other
            for session in sessions:
                assert_gone(app, session)
        owner = {"variate.owner": "first"}
        assert [read(app, session)["offset"] for session in sessions] == [0, 0]
