"""Sixteen clients on one session, against real servers, and `kill -9` in the midst of them."""

import itertools
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import httpx
import numpy as np
import pytest

from tests.support.server import connect, running_server, wait_for_workers, wait_until
from tests.support.sessions import ask, create, read, sequence

CLIENTS = 16
GENERATORS = ("philox4x32", "mt19937")


def race(servers, session, rounds, received):
    """Add each acknowledged (offset, values) to `received`, until done or the server is gone."""

    def client(number):
        with connect(servers[number % len(servers)].url) as http, suppress(httpx.TransportError):
            for turn in rounds():
                # A new connection each time, so that both workers get their share.
                http.headers["Connection"] = "close"
                route = "/sample/stream" if turn % 3 == 0 else "/sample"
                n = 1 + (number + turn) % 7
                # A busy machine may stall a draw past its short turn, before it has spent anything.
                while (reply := ask(http, session, n, route=route)).status_code == 409:
                    assert "lost its turn" in reply.text
                assert reply.status_code == 200, reply.text
                if route == "/sample":
                    received.append((reply.json()["offset"], reply.json()["values"]))
                else:
                    values = [json.loads(line)["value"] for line in reply.text.splitlines()]
                    received.append((int(reply.headers["x-variate-offset"]), values))

    with ThreadPoolExecutor(CLIENTS) as pool:
        list(pool.map(client, range(CLIENTS)))


def joined(received):
    return [value for _, values in sorted(received) for value in values]


def test_racing_clients_get_the_seeded_sequence_and_a_kill_repeats_nothing(store):
    environment = {"VARIATE_STORE": store, "VARIATE_SESSION_TURN_SECONDS": "3"}
    received = {generator: [] for generator in GENERATORS}
    with ExitStack() as stack:
        if store.startswith("sqlite"):
            servers = [stack.enter_context(running_server("--workers", "2", **environment))]
            wait_for_workers(servers[0], 2)
        else:
            servers = [stack.enter_context(running_server(**environment)) for _ in range(2)]
        http = servers[0].http
        sessions = {each: create(http, seed=99, generator=each) for each in GENERATORS}
        for generator, session in sessions.items():
            race(servers, session, lambda: range(12), received[generator])
            values = joined(received[generator])
            assert len(received[generator]) == 12 * CLIENTS
            assert values == sequence(http, len(values), seed=99, generator=generator)
            assert read(http, session)["offset"] == len(values)

        with ThreadPoolExecutor() as pool:
            traffic = [
                pool.submit(race, servers, session, itertools.count, received[generator])
                for generator, session in sessions.items()
            ]
            try:
                wait_until(lambda: min(map(len, received.values())) > 14 * CLIENTS)
            finally:
                for server in servers:
                    server.kill()
            for each in traffic:
                each.result()

    with running_server(**environment) as server:
        for generator, session in sessions.items():
            race([server], session, lambda: range(2), received[generator])
            end = read(server.http, session)["offset"]
            whole = sequence(server.http, end, seed=99, generator=generator)
            for offset, values in received[generator]:
                assert values == whole[offset : offset + len(values)]
            values = joined(received[generator])
            assert len(set(values)) == len(values)


@pytest.mark.parametrize("generator", GENERATORS)
def test_an_abandoned_download_is_never_repeated(server, generator):
    session = create(server.http, seed=4, generator=generator)
    request = {"distribution": "uniform", "session": session, "n": 10**9}
    with server.http.stream("POST", "/sample/stream", json=request) as download:
        lines = list(itertools.islice(download.iter_lines(), 1000))
        origin = {name: int(download.headers[f"x-variate-{name}"]) for name in ("seed", "offset")}
    seen = [json.loads(line)["value"] for line in lines]
    assert seen == sequence(server.http, 1000, generator=generator, **origin)
    reply = ask(server.http, session, 3).json()
    assert reply["offset"] >= len(seen)
    if generator == "philox4x32":
        assert reply["offset"] == 10**9
    else:
        twin = np.random.RandomState(4).random_sample(reply["next_offset"])
        assert reply["values"] == twin[-3:].tolist()
    assert session not in server.log.read_text()
