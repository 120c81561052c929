"""Faults of the process and of its machine. Those of the stores are tested with the sessions."""

import os
import subprocess
import sys

import httpx
import psutil
import pytest

from tests.support.client import problem
from tests.support.server import ROOT, running_server

# The real example, held in mid-download until a line comes on its standard input.
HELD_READER = """
import runpy, sys, httpx

unheld = httpx.Response.iter_raw
def held(self):
    pieces = unheld(self)
    yield next(pieces)
    httpx.Response.iter_raw = unheld
    print("held", flush=True)
    sys.stdin.readline()
    yield from pieces
httpx.Response.iter_raw = held
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
"""


def test_a_download_outlives_its_killed_worker_and_resumes_to_identical_bytes(tmp_path):
    path, n = tmp_path / "resumed.ndjson", 2_000_000
    example = [ROOT / "examples/resume_download.py", path, str(n)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with running_server("--workers", "2") as server:
        environment = os.environ | {"VARIATE_URL": server.url}
        with subprocess.Popen(
            [sys.executable, "-c", HELD_READER, *example], env=environment, text=True, **pipes
        ) as reader:
            assert reader.stdout.readline() == "held\n"
            (worker,) = [
                each
                for each in server.processes()[1:]
                if any(
                    held.raddr and held.raddr.port in ports_of(reader)
                    for held in each.net_connections()
                )
            ]
            worker.kill()
            assert "The download broke" in reader.communicate("\n")[1]
        assert reader.returncode == 0
        whole = server.http.get(f"/sample/stream?distribution=normal&seed=1&n={n}").content
    is_identical = path.read_bytes() == whole
    assert is_identical


def ports_of(process):
    return [each.laddr.port for each in psutil.Process(process.pid).net_connections()]


# The real server, with draws that fail past the first chunk: by a refusal, or with seed 0 by a bug.
FAILING_SERVER = """
import sys
from app.cli import main
from app.engine.requests.draw import Draw
from app.engine.core.errors import DrawError

sound = Draw.values
def failing(self, chunk=None, tally=None):
    if self.offset + chunk.start:
        raise DrawError("It failed.", "method") if self.source.seed else ZeroDivisionError()
    return sound(self, chunk, tally)
Draw.values = failing
main(["serve", *sys.argv[1:]])
"""


@pytest.fixture(scope="module")
def failing():
    with running_server(command=(sys.executable, "-c", FAILING_SERVER)) as server:
        yield server


@pytest.mark.parametrize("format_name", ["ndjson", "csv", "npy", "arrow"])
@pytest.mark.parametrize("seed", [0, 1], ids=["bug", "refusal"])
def test_a_download_that_fails_midway_never_passes_for_whole(failing, format_name, seed):
    with pytest.raises(httpx.RemoteProtocolError):
        failing.http.get(
            f"/sample/stream?distribution=normal&n=1e6&seed={seed}&format={format_name}"
        )


def test_a_download_that_fails_at_once_is_a_problem(failing):
    problem(failing.http.get("/sample/stream?distribution=normal&n=1e6&offset=1&seed=1"), 422)
    reply = failing.http.get("/sample/stream?distribution=normal&offset=1&seed=0")
    assert reply.headers["x-request-id"] in problem(reply, 500)["detail"]
    assert "ZeroDivisionError" in failing.log.read_text()
