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
from prometheus_client.parser import text_string_to_metric_families

ROOT = Path(__file__).parents[2]
_LONGEST_START = 900


def free_port():
    """A port that is left in TIME_WAIT, so that nobody else is given it while its server starts."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        with socket.create_connection(probe.getsockname()):
            probe.accept()[0].close()
        return probe.getsockname()[1]


def connect(url):
    # The server closes an idle connection after 5 s, and a request sent just then would be lost.
    limits = httpx.Limits(keepalive_expiry=1)
    return httpx.Client(base_url=url, timeout=120, limits=limits, trust_env=False, verify=False)


def wait_until(condition, seconds=120, what="the condition", interval=0.02):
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

    def has_every_kernel(self):
        log = self.log.read_text()
        return log.count("as soon as theirs are ready") == log.count("kernels are ready")

    def is_ready(self):
        assert self.process.poll() is None, self.log.read_text()
        with suppress(httpx.TransportError):
            return self.http.get("/health").status_code == 200
        return False


@contextmanager
def running_server(
    *arguments,
    command=(sys.executable, "-m", "app", "serve"),
    cwd=ROOT,
    settled=True,
    **environment,
):
    """`variate serve` with these arguments, and these variables added to its environment.

    If it is `settled`, it has also finished compiling the kernels that its cache lacked.
    """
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
        with connect(f"http://127.0.0.1:{port}") as http:
            server = Server(process, port, log, http)
            try:
                wait_until(server.is_ready, _LONGEST_START, "the server")
                if settled:
                    wait_until(server.has_every_kernel, _LONGEST_START, "the kernels")
                yield server
            finally:
                server.kill()


def cpu_seconds(server):
    return sum(server.processes()[0].cpu_times()[:2])


def is_idle(server):
    before = cpu_seconds(server)
    time.sleep(0.3)
    return cpu_seconds(server) - before < 0.015 and "R" not in _thread_states(server)


def _thread_states(server):
    """On a busy machine, a thread that has work to do may get no processor time for a while."""
    for stat in Path(f"/proc/{server.process.pid}/task").glob("*/stat"):
        with suppress(OSError):
            yield stat.read_text().rpartition(")")[2].split()[0]


def metric(server, name, **labels):
    """The sum of the series of that name which have these labels."""
    return sum(
        sample.value
        for family in text_string_to_metric_families(server.http.get("/metrics").text)
        for sample in family.samples
        if sample.name == f"variate_{name}" and labels.items() <= sample.labels.items()
    )


def wait_for_heavy_requests(server, count):
    """A request's work ends, and its slot is freed, some time after its client has left."""
    wait_until(lambda: metric(server, "heavy_requests") == count, what=f"{count} heavy requests")


def wait_for_workers(server, count):
    """The first worker to start answers `/health` for all."""
    wait_until(lambda: server.log.read_text().count("startup complete") == count, _LONGEST_START)
