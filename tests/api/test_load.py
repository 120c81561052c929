"""Limits and fairness, on a real server with small allowances and a cap on its memory."""

import json
import resource
import socket
from contextlib import ExitStack, contextmanager, suppress

import psutil
import pytest

from tests.support.client import pointers, problem
from tests.support.server import is_idle, running_server, wait_for_heavy_requests, wait_until

SLOTS = 3
HUGE = "/sample/stream?distribution=normal&n=1e10&format=npy"
HEAVY = {"distribution": "normal", "n": 100_000}


@contextmanager
def small_server(slow_seconds=600, stall_seconds=600):
    """It outwaits any test unless told otherwise, so that no test races its patience."""
    with running_server(
        VARIATE_MAX_HEAVY_REQUESTS=str(SLOTS),
        VARIATE_SLOW_CLIENT_SECONDS=str(slow_seconds),
        VARIATE_MAX_STALL_SECONDS=str(stall_seconds),
        VARIATE_MAX_BODY_BYTES="1000000",
        VARIATE_MAX_WORK_SECONDS="2",
    ) as server:
        process = server.processes()[0]
        cap = process.memory_info().data + 2**30
        process.rlimit(resource.RLIMIT_DATA, (cap, cap))
        yield server
        assert "traceback" not in server.log.read_text()


@pytest.fixture(scope="module")
def shared_server():
    with small_server() as server:
        yield server


@pytest.fixture
def small(shared_server):
    wait_for_heavy_requests(shared_server, 0)
    return shared_server


@contextmanager
def connection(server, text=""):
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as opened:
        opened.sendall(text.encode())
        yield opened


@contextmanager
def stalled_download(server):
    with connection(server, f"GET {HUGE} HTTP/1.1\r\nHost: a\r\n\r\n") as opened:
        assert opened.recv(100).startswith(b"HTTP/1.1 200")
        yield opened


def is_held(server, client_socket):
    held = psutil.Process(server.process.pid).net_connections()
    return any(each.raddr and each.raddr.port == client_socket.getsockname()[1] for each in held)


def test_a_full_service_refuses_heavy_work_alone(small):
    session = small.http.post("/sessions", json={}).json()["id"]
    with ExitStack() as stack:
        for _ in range(SLOTS):
            stack.enter_context(stalled_download(small))
        refused = small.http.post("/sample", json=HEAVY | {"session": session})
        assert problem(refused, 503)["type"].endswith("overloaded")
        assert refused.headers["retry-after"] == "1"
        assert small.http.get(f"/sessions/{session}").json()["offset"] == 0
        assert small.http.get("/health").status_code == 200
        assert small.http.post("/sample", json={"distribution": "normal"}).status_code == 200
    wait_until(lambda: small.http.post("/sample", json=HEAVY).status_code == 200)


def test_one_slow_reader_gives_way_to_new_work():
    with small_server(slow_seconds=0.2) as server, ExitStack() as stack:
        for _ in range(SLOTS):
            stack.enter_context(stalled_download(server))
        wait_until(lambda: server.http.post("/sample", json=HEAVY).status_code == 200)
        wait_for_heavy_requests(server, SLOTS - 1)


def test_clients_that_stall_are_dropped():
    body = json.dumps({"distribution": "normal", "n": 10**6})
    post = "POST /sample HTTP/1.1\r\nHost: a\r\nContent-Length: "
    unfinished = [
        "",
        "GET /health HTTP/1.1\r\nHo",
        post + "100\r\n\r\n{",
        post + "900000\r\n\r\n" + " " * 100_000,
        f"{post}{len(body)}\r\n\r\n{body}",
    ]
    with small_server(stall_seconds=3) as server, ExitStack() as stack:
        stalled = []
        for each in [*(connection(server, text) for text in unfinished), stalled_download(server)]:
            stalled.append(stack.enter_context(each))
            wait_until(lambda: is_held(server, stalled[-1]))
        wait_until(lambda: not any(is_held(server, each) for each in stalled))
        wait_for_heavy_requests(server, 0)


@pytest.mark.parametrize(
    "route",
    [
        "/sample",
        "/sample/stream",
        "/evaluate",
        "/sessions",
        "/diagnostics",
        "/diagnostics/data?distribution=normal",
    ],
)
def test_a_large_body_is_refused_however_it_is_sent(small, route):
    problem(small.http.post(route, content=b" " * 1_000_001), 413)
    problem(small.http.post(route, content=(b" " * 10_000 for _ in range(101))), 413)


@pytest.mark.parametrize(
    "text",
    ["GET /a b HTTP/1.1\r\n\r\n", "GET / HTTP/1.1\r\nA: " + "a" * 200_000],
    ids=["space", "endless"],
)
def test_bad_http_gets_a_problem(small, text):
    with connection(small) as opened:
        with suppress(ConnectionError):
            opened.sendall(text.encode())
        assert b"application/problem+json" in opened.recv(1000)


def nested(depth, fan_out=1):
    dist = "normal"
    for _ in range(depth):
        dist = {
            "distribution": "mixture",
            "params": {"components": [dist] * fan_out, "weights": [1] * fan_out},
        }
    return dist


PAST_A_LIMIT = {
    "long vector": {"distribution": "permutation(size=1e12)"},
    "many vectors": {"distribution": "permutation(size=1e6)", "n": 10**5},
    "many events": {"distribution": "poisson_process(rate=1e12, horizon=1e3)"},
    "many paths": {"distribution": "poisson_process(rate=1e5, horizon=1)", "n": 10**6},
    "sorted sample": {"distribution": "order_statistic(of=normal, size=1e12)"},
    "long labels": {
        "distribution": "categorical",
        "params": {"weights": [1], "values": ["a" * 500_000]},
        "n": 10**6,
    },
    "long table": {"distribution": "poisson(1e18)", "method": "alias"},
    "slow method": {"distribution": "beta(60, 60)", "method": "johnk"},
    "slow draw": {"distribution": "binomial(1000, 0.5)", "method": "bernoulli_sum", "n": 10**10},
    "deep nesting": nested(9),
    "long formula": {"distribution": "from_pdf", "params": {"pdf": "x+" * 3000 + "x"}},
}


@pytest.mark.parametrize("route", ["/sample", "/sample/stream", "/diagnostics"])
@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_real_work_is_counted_on_every_route(small, route, name):
    with small.http.stream("POST", route, json=PAST_A_LIMIT[name]) as reply:
        assert reply.status_code == 422
        reply.read()
    assert pointers(reply)


def test_eight_deep_is_allowed(small):
    assert small.http.post("/sample", json=nested(8)).status_code == 200


def test_work_stops_when_its_client_leaves(server):
    body = json.dumps(
        {"distribution": "binomial(2000, 0.5)", "method": "bernoulli_sum", "n": 10**6}
    )
    with connection(
        server, f"POST /sample HTTP/1.1\r\nHost: a\r\nContent-Length: {len(body)}\r\n\r\n{body}"
    ):
        wait_until(lambda: not is_idle(server))
    wait_until(lambda: is_idle(server))
    drawn = [
        line for line in server.http.get("/metrics").text.splitlines() if "bernoulli_sum" in line
    ]
    assert not drawn, "The draw ran to its end."
