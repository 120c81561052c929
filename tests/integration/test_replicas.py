"""The real nginx and Redis configurations, in front of and behind two real replicas."""

import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

import httpx
import numpy as np
import pytest

from tests.integration.commands import run
from tests.support.engine import draw
from tests.support.programs import program
from tests.support.server import (
    ROOT,
    connect,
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


def on_loopback(configuration, folder, port, replicas):
    """Only addresses and the places of files are changed."""
    servers = " ".join(f"server 127.0.0.1:{each.port};" for each in replicas)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    places = " ".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    for old, new in [
        ("server replica:8000;", servers),
        ("listen 8080;", f"listen 127.0.0.1:{port};"),
        ("http {", "http { " + places),
    ]:
        assert configuration.count(old) == 1
        configuration = configuration.replace(old, new)
    return configuration


@pytest.fixture(scope="module")
def running_cluster(tmp_path_factory):
    folder, redis_port, port = tmp_path_factory.mktemp("cluster"), free_port(), free_port()
    with ExitStack() as stack:
        where = ["--bind", "127.0.0.1", "--port", str(redis_port), "--dir", folder]
        stack.enter_context(started(program("redis-server"), ROOT / "deploy/redis.conf", *where))
        store = f"redis://127.0.0.1:{redis_port}/0"
        replicas = [stack.enter_context(running_server(VARIATE_STORE=store)) for _ in range(2)]
        path = folder / "nginx.conf"
        path.write_text(
            on_loopback((ROOT / "deploy/nginx.conf").read_text(), folder, port, replicas)
        )
        foreground = f"daemon off; pid {folder}/nginx.pid;"
        stack.enter_context(started(program("nginx"), "-c", path, "-e", "stderr", "-g", foreground))
        front = stack.enter_context(connect(f"http://127.0.0.1:{port}"))

        def answers():
            with suppress(httpx.TransportError):
                return front.get("/health").is_success

        wait_until(answers)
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
