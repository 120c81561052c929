"""Metrics, the log and shutdown, on real servers."""

import json
import signal
from contextlib import contextmanager

import httpx
import pytest

from tests.support.engine import cost
from tests.support.server import connect, metric, running_server, wait_for_workers, wait_until

KEY = "a-secret-key"
AUTHORIZED = {"Authorization": f"Bearer {KEY}"}


@pytest.fixture(scope="module")
def two_workers():
    with running_server(
        "--workers", "2", VARIATE_API_KEYS=KEY, PROMETHEUS_MULTIPROC_DIR=""
    ) as server:
        wait_for_workers(server, 2)
        server.http.headers.update(AUTHORIZED)
        yield server


def log_lines(server):
    """Those that are whole."""
    return [json.loads(line) for line in server.log.read_text().split("\n")[:-1]]


def test_metrics_add_up_over_workers(two_workers):
    asked = {"distribution": "gamma(1)", "n": 500, "seed": 1}
    workers = [each for each in two_workers.processes() if "spawn_main" in " ".join(each.cmdline())]
    assert len(workers) == 2
    # With one worker paused the other must answer, so both take a share.
    for paused in workers:
        paused.suspend()
        try:
            for _ in range(3):
                with connect(two_workers.url) as http:
                    http.post("/sample", json=asked, headers=AUTHORIZED).raise_for_status()
        finally:
            paused.resume()
    wait_until(lambda: metric(two_workers, "requests_total", route="/sample", status="200") == 6)
    wait_until(lambda: metric(two_workers, "request_seconds_count", route="/sample") == 6)
    assert metric(two_workers, "variates_total", method="marsaglia_tsang") == 3000
    assert (
        metric(two_workers, "trials_total", method="marsaglia_tsang")
        == 6 * cost("gamma(1)", 500).trials
    )


def test_metrics_cover_the_cache_and_sessions(two_workers):
    before = metric(two_workers, "sessions")
    two_workers.http.post("/sessions", json={})
    for _ in range(3):
        two_workers.http.get("/sample/stream?distribution=poisson(1e8)&method=alias")
    assert metric(two_workers, "sessions") == before + 1
    # A worker counts a request after it has answered, and the other worker may be scraped.
    wait_until(lambda: metric(two_workers, "setup_cache_misses_total") >= 1)
    wait_until(lambda: metric(two_workers, "setup_cache_hits_total") >= 1)
    wait_until(lambda: metric(two_workers, "setup_cache_bytes") > 10**6)


def test_users_text_makes_no_new_series(two_workers):
    for index in range(3):
        two_workers.http.get(f"/nowhere-{index}")
        two_workers.http.get(f"/distributions/nowhere-{index}")
    assert "nowhere" not in two_workers.http.get("/metrics").text


def test_the_log_has_request_ids_and_no_secrets(two_workers):
    http = two_workers.http
    session = http.post("/sessions", json={}).json()["id"]
    http.get(f"/sessions/{session}")
    http.get(f"/sample/stream?distribution=normal&session={session}")
    http.get("/distributions/x%0A%7B%22forged%22:1%7D", headers={"X-Request-Id": '"forged'})
    reply = http.get(f"/sessions/{session}/nothing", headers={"X-Request-Id": "trace-7"})
    assert reply.headers["x-request-id"] == "trace-7"
    (line,) = wait_until(
        lambda: [each for each in log_lines(two_workers) if each.get("request_id") == "trace-7"]
    )
    assert line["status"] == 404
    routes = {"/sessions/{id}", "/sample/stream", "/distributions/{name}"}
    wait_until(lambda: routes <= {each.get("route") for each in log_lines(two_workers)})
    for secret in (KEY, session, "forged"):
        assert secret not in two_workers.log.read_text()


@contextmanager
def terminated_in_a_download(drain_seconds, workers=1):
    with (
        running_server(
            "--workers", str(workers), VARIATE_DRAIN_SECONDS=str(drain_seconds)
        ) as server,
        server.http.stream("GET", "/sample/stream?distribution=normal&format=npy&n=1e7") as reply,
    ):
        wait_for_workers(server, workers)
        server.process.send_signal(signal.SIGTERM)
        wait_until(lambda: "Waiting for connections" in server.log.read_text())
        wait_until(lambda: server.log.read_text().count("Shutting down") == workers)
        with pytest.raises(httpx.ConnectError):
            server.http.get("/health")
        yield server, reply
        server.process.wait(120)
        assert not any("traceback" in line for line in log_lines(server))


@pytest.mark.parametrize("workers", [1, 2])
def test_sigterm_closes_the_port_and_lets_a_download_finish(workers):
    with terminated_in_a_download(drain_seconds=600, workers=workers) as (_, reply):
        assert len(reply.read()) == 128 + 8 * 10**7


def test_sigterm_aborts_a_download_that_overstays():
    with terminated_in_a_download(drain_seconds=1) as (server, reply):
        server.process.wait(120)
        with pytest.raises(httpx.TransportError):
            reply.read()
