"""A retry with the same Idempotency-Key gets the same values, and moves nothing."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.client import InProcess, problem
from tests.support.sessions import ask, create, read, sequence, take


def test_a_retry_returns_the_first_values(app, generator):
    session = create(app, seed=1, generator=generator)
    take(app, session, 2)
    first = ask(app, session, 5, key='a "b"').json()
    later = take(app, session, 3)
    assert ask(app, session, 5, key=r'"a \"b\""', design="iid").json() == first
    assert later + take(app, session, key="c") == sequence(app, 11, seed=1, generator=generator)[7:]
    for changed in ({"n": 6}, {"n": 5, "distribution": "normal"}):
        refused = problem(ask(app, session, key='a "b"', **changed))
        assert refused["type"].endswith("idempotency-conflict")
    assert read(app, session)["offset"] == 11


@pytest.mark.parametrize(
    ("first", "second"), [("/diagnostics", "/sample"), ("/sample", "/diagnostics")]
)
def test_one_body_with_two_default_sizes_is_two_requests(client, generator, first, second):
    session = create(client, generator=generator)
    keyed = {
        "json": {"distribution": "uniform", "session": session},
        "headers": {"Idempotency-Key": "k"},
    }
    drawn = client.post(first, **keyed).json()["n"]
    assert problem(client.post(second, **keyed))["type"].endswith("idempotency-conflict")
    assert read(client, session)["offset"] == drawn


def test_retries_that_race_draw_once(app, generator):
    session = create(app, generator=generator)
    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(lambda _: take(app, session, 5, key="k"), range(8)))
    assert replies == replies[:1] * 8
    assert read(app, session)["offset"] == 5


def test_keys_belong_to_one_session_until_it_is_reset(app, generator):
    one, other = (create(app, seed=seed, generator=generator) for seed in (1, 2))
    first = take(app, one, key="k")
    assert take(app, other, key="k") != first
    app.post(f"/sessions/{one}/reset")
    assert take(app, one, 2, key="k")[:1] == first
    assert read(app, one)["offset"] == 2


def test_only_the_latest_keys_are_kept_and_never_the_values(store, stored):
    with InProcess(store=store, max_idempotency_keys=3) as app:
        session = create(app)
        drawn = [take(app, session, 1000, key=str(key)) for key in range(20)]
        assert 0 < stored.bytes_of_keys(session) < 1500
        assert take(app, session, 1000, key="17") == drawn[17]
        fresh = take(app, session, 1000, key="16")
        assert fresh not in drawn
        assert take(app, session, 1000, key="16") == fresh


@pytest.mark.parametrize("key", ["", '""', "k" * 256])
def test_a_malformed_key_is_refused(client, key):
    assert "Idempotency-Key" in problem(ask(client, create(client), key=key))["detail"]
