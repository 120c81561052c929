"""The real nginx and Redis configurations, in front of and behind two real replicas."""

import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest

from app.settings import Settings
from tests.integration.commands import run
from tests.support.engine import draw
from tests.support.nginx import running_nginx
from tests.support.programs import program
from tests.support.server import (
    ROOT,
    free_port,
    is_idle,
    metric,
    running_server,
    wait_for_heavy_requests,
    wait_until,
)


@contextmanager
def started(*command):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def running_cluster(tmp_path_factory):
    folder, redis_port = tmp_path_factory.mktemp("cluster"), free_port()
    with ExitStack() as stack:
        where = ["--bind", "127.0.0.1", "--port", str(redis_port), "--dir", folder]
        stack.enter_context(started(program("redis-server"), ROOT / "deploy/redis.conf", *where))
        store = f"redis://127.0.0.1:{redis_port}/0"
        replicas = [stack.enter_context(running_server(VARIATE_STORE=store)) for _ in range(2)]
        front = stack.enter_context(running_nginx(folder, replicas))
        wait_until(lambda: metric(replicas[0], "store_up"), what="Redis")
        yield front, replicas


@pytest.fixture
def cluster(running_cluster):
    for replica in running_cluster[1]:
        wait_for_heavy_requests(replica, 0)
    return running_cluster


def test_one_session_continues_across_the_replicas(cluster):
    front, replicas = cluster
    asked = {
        "distribution": "normal",
        "n": 5,
        "session": front.post("/sessions", json={"seed": 1}).json()["id"],
    }
    with ThreadPoolExecutor(4) as pool:
        replies = list(pool.map(lambda _: front.post("/sample", json=asked).json(), range(40)))
    replies.sort(key=lambda reply: reply["offset"])
    assert [value for reply in replies for value in reply["values"]] == draw("normal", 200).tolist()
    for replica in replicas:
        assert metric(replica, "requests_total", route="/sample") > 0


def test_a_download_passes_through_whole(cluster):
    reply = cluster[0].get("/sample/stream?distribution=normal&n=5e6&seed=1&format=npy")
    np.testing.assert_array_equal(np.load(io.BytesIO(reply.content)), draw("normal", 5_000_000))


def test_nginx_keeps_a_request_id_or_makes_one(cluster):
    def id_for(**headers):
        return cluster[0].get("/health", headers=headers).headers["x-request-id"]

    assert id_for(**{"X-Request-Id": "trace-7"}) == "trace-7"
    assert len(id_for()) == len(id_for(**{"X-Request-Id": "not plain"})) == 32


def test_nginx_is_as_patient_with_a_reader_as_the_service():
    configuration = (ROOT / "deploy/nginx.conf").read_text()
    assert f" send_timeout {Settings().max_stall_seconds:g}s;" in configuration


def variates_drawn(replicas):
    return sum(metric(replica, "variates_total") for replica in replicas)


def test_nginx_does_not_buffer_a_download(cluster):
    front, replicas = cluster
    before = variates_drawn(replicas)
    with front.stream("GET", "/sample/stream?distribution=normal&n=1e9&format=npy"):
        wait_until(lambda: all(map(is_idle, replicas)))
        # Only what the sockets' buffers hold.
        assert 0 < 8 * (variates_drawn(replicas) - before) < 64 * 2**20


def test_dask_splits_one_sample_across_the_replicas(cluster):
    replicas = cluster[1]
    before = [variates_drawn([each]) for each in replicas]
    printed = run(
        sys.executable, ROOT / "examples/split_with_dask.py", *(each.url for each in replicas)
    )
    assert "equal to the single download: True" in printed
    assert variates_drawn(replicas[1:]) - before[1] == 2_000_000
