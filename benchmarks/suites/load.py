"""Fairness and endurance, on one worker."""

import itertools
import json
import multiprocessing
import re
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import httpx
import numpy as np

from benchmarks.clients import download, latencies, post
from benchmarks.measure import Row, side_by_side
from tests.support.server import Server, running_server

_SOAK_SECONDS = 300
_SMALL = post({"distribution": "normal", "n": 100})
_HEALTH = b"GET /health HTTP/1.1\r\nHost: a\r\n\r\n"


def _ndjson(server: Server, _: int) -> None:
    download(server, distribution="normal", n=10**7)


def _new_set_up(server: Server, turn: int) -> None:
    pdf = f"exp(-x^2/200) * (1.1 + sin({20 + turn / 1000}*x))"
    body = {"distribution": "from_pdf", "params": {"pdf": pdf}}
    httpx.post(f"{server.url}/sample", json=body, timeout=60).raise_for_status()


def _mixed(server: Server, turn: int) -> None:
    with httpx.Client(base_url=server.url, timeout=60) as http:
        generator = ("philox4x32", "mt19937")[turn % 2]
        session = http.post("/sessions", json={"generator": generator, "ttl_seconds": 5}).json()[
            "id"
        ]
        dist = {"distribution": f"gamma({1 + turn / 100})"}
        http.post("/sample", json=dist | {"n": 50_000, "session": session})
        http.post("/diagnostics", json=dist | {"n": 20_000})
        http.post("/sample", json={"distribution": f"poisson({10**6 + turn})", "method": "alias"})
        http.post("/sample", content=json.dumps(dist)[: turn % 20])
        with http.stream("POST", "/sample/stream?format=arrow", json=dist | {"n": 10**9}) as reply:
            next(reply.iter_raw())


def _repeat(work: Callable[[int], None], deadline: float) -> None:
    for turn in itertools.takewhile(lambda _: time.monotonic() < deadline, itertools.count()):
        work(turn)


@contextmanager
def _beside(
    server: Server, seconds: float, *works: Callable[[Server, int], None]
) -> Iterator[None]:
    """Each in a process of its own, so that the measuring client shares no GIL with them."""
    deadline = time.monotonic() + seconds
    forked = multiprocessing.get_context("fork")
    loads = [
        forked.Process(target=_repeat, args=(partial(work, server), deadline)) for work in works
    ]
    for load in loads:
        load.start()
    yield
    for load in loads:
        load.join()
        assert load.exitcode == 0, "A client failed."


def _fairness(server: Server) -> Iterator[Row]:
    idle = statistics.median(latencies(server, _SMALL, 3))
    with _beside(server, 16, _ndjson, _ndjson, _ndjson, _new_set_up):
        time.sleep(1)
        small, health = latencies(server, _SMALL, 10), latencies(server, _HEALTH, 4)
    p99, load = np.quantile(small, 0.99), "under three NDJSON downloads and set-ups"
    note = f"{p99 * 1e3:.2f} ms against {idle * 1e3:.3f}"
    yield Row(
        f"p99 of small requests {load}",
        "their idle median",
        p99 / idle,
        25,
        at_most=True,
        note=note,
    )
    yield Row("Slowest /health under the same", "", max(health) * 1e3, unit=" ms")


def _growth(server: Server) -> Iterator[Row]:
    for route, dist, n in [
        ("/sample", "normal", 10**5),
        ("/sample", "permutation(size={n})", 10**5),
        ("/sample/stream", "poisson_process(rate={n}, horizon=1)", 10**5),
        ("/sample/stream", "multivariate_normal(mean=[0, 0], cov=[[2, 1], [1, 2]])", 10**5),
    ]:

        def ask(size: int, route: str = route, dist: str = dist) -> None:
            body = {"distribution": dist.format(n=size), "n": 1 if "{n}" in dist else size}
            server.http.post(route, json=body).raise_for_status()

        large, usual = side_by_side(partial(ask, 10 * n), partial(ask, n), rounds=5)
        yield Row(
            f"Time of 10^6, {dist.partition('(')[0]}", "10^5", large / usual, 13, at_most=True
        )


def _endurance() -> Iterator[Row]:
    # A cache that fills within the first minute, so that growth after it would be a leak.
    with running_server(
        VARIATE_SETUP_CACHE_BYTES=str(2**24), VARIATE_LOG_LEVEL="warning"
    ) as server:
        memory = []
        with _beside(server, _SOAK_SECONDS, _ndjson, _new_set_up, _mixed, _mixed):
            for _ in range(_SOAK_SECONDS // 5):
                latencies(server, _SMALL, 5)
                memory.append(server.processes()[0].memory_info().rss / 2**20)
        counts = re.findall(
            r'requests_total\{.*status="(\d+)"\} (\S+)', server.http.get("/metrics").text
        )
    second, last = statistics.median(memory[12:24]), statistics.median(memory[-12:])
    note = f"{last:.0f} MiB against {second:.0f}"
    yield Row(
        "Memory in the fifth minute of mixed load",
        "the second",
        last / second,
        1.05,
        at_most=True,
        note=note,
    )
    failures = sum(float(count) for status, count in counts if status == "500")
    note = f"of {sum(float(count) for _, count in counts):,.0f} requests"
    yield Row(
        "Replies with status 500 in that load", "", failures, 0, at_most=True, unit="", note=note
    )


def rows() -> Iterator[Row]:
    with running_server() as server:
        yield from _fairness(server)
        yield from _growth(server)
    yield from _endurance()
