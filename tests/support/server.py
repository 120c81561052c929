"""Real servers, each on a free loopback port. The benchmarks use them too."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil

ROOT = Path(__file__).parents[2]
_LONGEST_START = 300


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=30, what="the condition", interval=0.02):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(interval)
    return result


@dataclass
class Server:
    process: subprocess.Popen
    port: int
    log: Path
    http: httpx.Client

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def processes(self):
        """The server's own process, then its workers."""
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(self.process.pid)
            return [parent, *parent.children(recursive=True)]
        return []

    def kill(self):
        if self.process.poll() is None:
            for process in self.processes():
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        self.process.wait()

    def is_ready(self):
        assert self.process.poll() is None, self.log.read_text()
        with suppress(httpx.TransportError):
            return self.http.get("/health").status_code == 200
        return False


@contextmanager
def running_server(
    *arguments, command=(sys.executable, "-m", "app", "serve"), cwd=ROOT, **environment
):
    """`variate serve` with these arguments, and these variables added to its environment."""
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "server.log"
        variables = os.environ | {"VARIATE_STORE": f"sqlite:///{folder}/sessions.db"} | environment
        with log.open("wb") as output:
            process = subprocess.Popen(
                [*command, "--port", str(port), *arguments],
                cwd=cwd,
                env=variables,
                stdout=output,
                stderr=output,
            )
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False) as http:
            server = Server(process, port, log, http)
            try:
                wait_until(server.is_ready, _LONGEST_START, "the server")
                yield server
            finally:
                server.kill()


def cpu_seconds(server):
    return sum(server.processes()[0].cpu_times()[:2])


def is_idle(server):
    before = cpu_seconds(server)
    time.sleep(0.3)
    return cpu_seconds(server) - before < 0.015
