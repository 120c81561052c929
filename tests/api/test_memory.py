"""The memory that all of a worker's requests hold together."""

import asyncio
import http.client
import json
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from app.api.errors import OverloadedError
from app.api.middleware.memory import MemoryPool
from app.api.middleware.slots import Slot
from app.engine.requests.plan import Planner
from app.settings import Settings
from tests.support.client import InProcess, problem
from tests.support.server import metric, running_server, wait_for_heavy_requests, wait_until

MIB = 2**20
LIMIT = 128 * MIB


def empirical(count, last=1):
    data = [*(index / 8 for index in range(count)), last]
    return json.dumps({"distribution": "empirical", "params": {"data": data}}).encode()


def in_a_pool(scenario, **settings):
    pool = MemoryPool(Settings(max_memory_bytes=LIMIT, **settings), Planner())
    asyncio.run(scenario(pool, Slot(60), Slot(60), Slot(60)))


async def waiting(reservation):
    task = asyncio.create_task(reservation)
    await asyncio.sleep(0)
    assert not task.done()
    return task


def test_large_requests_wait_in_order_and_small_ones_pass_them():
    async def scenario(pool, first, second, third):
        await pool.reserve(first, 100 * MIB)
        earlier = await waiting(pool.reserve(second, 90 * MIB))
        later = await waiting(pool.reserve(third, 20 * MIB))
        await pool.reserve(Slot(60), MIB)
        pool.release(first, 100 * MIB)
        await asyncio.gather(earlier, later)
        assert (pool.held_by(second), pool.held_by(third)) == (90 * MIB, 20 * MIB)

    in_a_pool(scenario)


def test_two_that_wait_for_each_other_do_not_both_fail():
    async def scenario(pool, first, second, _):
        await pool.reserve(first, 50 * MIB)
        await pool.reserve(second, 50 * MIB)
        earlier = await waiting(pool.reserve(first, 50 * MIB))
        with pytest.raises(OverloadedError):
            await pool.reserve(second, 50 * MIB)
        pool.release(second, 50 * MIB)
        await earlier

    in_a_pool(scenario)


def test_a_wait_has_an_end():
    async def scenario(pool, first, second, _):
        await pool.reserve(first, 100 * MIB)
        with pytest.raises(OverloadedError):
            await pool.reserve(second, 50 * MIB)
        assert pool.held_by(second) == 0

    in_a_pool(scenario, memory_wait_seconds=0.01)


@pytest.fixture(scope="module")
def tiny():
    with InProcess(max_memory_bytes=32 * MIB) as client:
        yield client


LONG_TABLE = {"distribution": "discrete_uniform(1, 5e6)", "method": "alias"}
TOO_LARGE = {
    "body": ("/sample", b" " * 20 * MIB),
    "parsed body": ("/evaluate", b'{"at": [' + b"1," * 900_000 + b"1]}"),
    "table": ("/sample", LONG_TABLE),
    "nested table": (
        "/sample",
        {"distribution": "mixture", "params": {"components": [LONG_TABLE] * 2, "weights": [1, 1]}},
    ),
    "reply": ("/sample", {"distribution": "normal", "n": 10**6}),
    "chunks": ("/sample/stream", {"distribution": "permutation(size=5e6)"}),
    "diagnostic": ("/diagnostics", {"distribution": "normal", "n": 10**6}),
    "comparison": ("/diagnostics/compare", {"distribution": "normal", "n": 10**6}),
    "battery": ("/diagnostics/generator", {"generator": "pcg64", "n": 10**6}),
    "file": ("/diagnostics/data?distribution=normal", b"1\n" * 10**6),
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_every_kind_of_memory_is_counted(tiny, name):
    route, body = TOO_LARGE[name]
    reply = tiny.post(route, **{"content" if isinstance(body, bytes) else "json": body})
    assert "VARIATE_MAX_MEMORY_BYTES" in problem(reply, 503)["detail"]
    assert reply.headers["retry-after"]
    assert "variate_reserved_bytes 0.0" in tiny.get("/metrics").text


def test_a_refusal_moves_no_session(tiny):
    session = tiny.post("/sessions", json={}).json()["id"]
    for route in ("/sample", "/diagnostics"):
        asked = {"distribution": "normal", "n": 10**6, "session": session}
        problem(tiny.post(route, json=asked), 503)
    assert tiny.get(f"/sessions/{session}").json()["offset"] == 0


def test_a_set_up_that_starts_again_gives_the_same_values_and_the_cache_gives_way(tiny, client):
    asked = {"distribution": "discrete_uniform(1, 5e5)", "method": "alias", "n": 5, "seed": 1}
    assert tiny.sample(**asked) == client.sample(**asked)
    planner = tiny.app.state.service.planner
    assert planner.bytes_in_plans == planner.cache.size > 4 * MIB
    tiny.sample(distribution="normal", n=500_000)
    assert planner.bytes_in_plans == 0


@pytest.fixture(scope="module")
def limited():
    with running_server(
        VARIATE_MAX_MEMORY_BYTES=str(LIMIT), VARIATE_SLOW_CLIENT_SECONDS="3"
    ) as server:
        yield server


def resident(server, field):
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return 1024 * int(status.partition(f"{field}:")[2].split()[0])


def status_of(server, body):
    """By the standard library, which sends all of a body before it reads, and then closes."""
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=120)
    try:
        connection.request("POST", "/sample", body, {"Connection": "close"})
        reply = connection.getresponse()
        reply.read()
        return reply.status
    finally:
        connection.close()


@pytest.mark.parametrize(
    ("chunked", "last", "status"), [(False, 1, 200), (True, 1, 200), (False, None, 422)]
)
def test_many_large_requests_stay_within_the_limit(limited, chunked, last, status):
    body = empirical(400_000, last)
    assert status_of(limited, empirical(10_000)) == 200
    Path(f"/proc/{limited.process.pid}/clear_refs").write_text("5")
    before = resident(limited, "VmRSS")
    with ThreadPoolExecutor(16) as pool:
        bodies = [iter([body]) if chunked else body for _ in range(16)]
        statuses = list(pool.map(lambda each: status_of(limited, each), bodies))
    assert {status} <= set(statuses) <= {status, 503}
    assert resident(limited, "VmHWM") - before < 1.25 * LIMIT
    wait_until(lambda: metric(limited, "reserved_bytes") == 0)


def test_a_client_that_is_still_sending_reads_its_refusal(limited):
    assert status_of(limited, b" " * 40 * MIB) == 413


def test_a_stalled_upload_gives_up_its_memory(limited):
    with socket.create_connection(("127.0.0.1", limited.port), timeout=60) as stalled:
        head = f"POST /sample HTTP/1.1\r\nHost: a\r\nContent-Length: {32 * MIB}\r\n\r\n"
        stalled.sendall(head.encode() + b" " * MIB)
        wait_until(lambda: metric(limited, "reserved_bytes") == 64 * MIB)
        assert status_of(limited, empirical(700_000)) == 200
        assert stalled.recv(100).startswith(b"HTTP/1.1 408")
    wait_for_heavy_requests(limited, 0)
