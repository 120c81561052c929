"""`variate serve`."""

import argparse
import gc
import ipaddress
import logging
import os
import signal
import tempfile
from contextlib import ExitStack, suppress
from multiprocessing.connection import wait
from socket import socket
from typing import Any

import uvicorn
from uvicorn.config import STARTUP_FAILURE
from uvicorn.supervisors.multiprocess import Multiprocess, Process

from app.machine import WORKERS_VARIABLE

logger = logging.getLogger("variate")


# The exit codes of a worker that is running, or was ended from outside.
_NOT_ITS_FAULT = (None, 0, -signal.SIGTERM, -getattr(signal, "SIGKILL", signal.SIGTERM))


class _Supervisor(Multiprocess):
    def __init__(self, config: uvicorn.Config, sockets: list[socket]) -> None:
        super().__init__(config, sockets)
        self.failed_to_start = False
        self._started: set[int | None] = set()

    def keep_subprocess_alive(self) -> None:
        """A worker that fails before it serves would fail again, so it is not replaced."""
        self._started &= {each.pid for each in self.processes}
        for worker in self.processes:
            if self.should_exit.is_set() or worker.pid in self._started:
                continue
            if self._has_started(worker):
                self._started.add(worker.pid)
            elif worker.exitcode not in _NOT_ITS_FAULT:
                logger.error("Worker %s failed to start, so the service is stopping.", worker.pid)
                self.failed_to_start = True
                self.should_exit.set()
        # uvicorn would replace a worker that failed while it was being asked, before it was seen.
        is_starting = any(each.pid not in self._started for each in self.processes)
        if not is_starting or any(each.exitcode is not None for each in self.processes):
            super().keep_subprocess_alive()
        # uvicorn itself stops for a failure of the application's lifespan.
        self.failed_to_start |= any(each.exitcode == STARTUP_FAILURE for each in self.processes)

    def _has_started(self, worker: Process) -> bool:
        """Ask it, but don't wait out the timeout for one that dies before it answers."""
        if worker.exitcode is not None:
            return False
        with suppress(OSError, EOFError):
            worker.parent_conn.send(b"ping")
            either: list[Any] = [worker.parent_conn, worker.process.sentinel]
            answered = wait(either, self.config.timeout_worker_healthcheck)
            if worker.parent_conn in answered:
                return bool(worker.parent_conn.recv())
            if not answered:
                worker.process.kill()
        worker.process.join(1)
        return False

    def terminate_all(self) -> None:
        # If this process kept the port open, new clients would wait for workers that are leaving.
        for listening in self.sockets:
            listening.close()
        super().terminate_all()


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def exposure_warning(host: str, has_keys: bool) -> str | None:
    if has_keys or _is_loopback(host):
        return None
    return f"Listening on {host!r} with no key, so anyone may use it. Set VARIATE_API_KEYS."


def run(arguments: argparse.Namespace) -> int:
    # Loading makes only objects that last, so collecting among them would just slow the start.
    gc.disable()

    from app.api.middleware import log
    from app.api.middleware.connection import BoundedConnection
    from app.api.middleware.metrics import SHARED_FOLDER_VARIABLE
    from app.engine.catalogue import registry
    from app.settings import Settings

    # Each worker reads its own settings from the environment.
    os.environ[WORKERS_VARIABLE] = str(arguments.workers)
    if arguments.root_path is not None:
        os.environ["VARIATE_ROOT_PATH"] = arguments.root_path
    settings = Settings()
    log.configure(settings.log_level)
    if warning := exposure_warning(arguments.host, bool(settings.accepted_keys())):
        logger.warning(warning)
    if arguments.workers == 1:
        registry.load()
    gc.freeze()
    gc.enable()
    with ExitStack() as cleanup:
        if arguments.workers > 1 and not os.environ.get(SHARED_FOLDER_VARIABLE):
            folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="variate-metrics-"))
            os.environ[SHARED_FOLDER_VARIABLE] = folder
        config = uvicorn.Config(
            "app.main:app",
            host=arguments.host,
            port=arguments.port,
            workers=arguments.workers,
            http=BoundedConnection,
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            timeout_graceful_shutdown=settings.drain_seconds,
            timeout_worker_healthcheck=60,
        )
        if arguments.workers > 1:
            supervisor = _Supervisor(config, sockets=[config.bind_socket()])
            supervisor.run()
            return STARTUP_FAILURE if supervisor.failed_to_start else 0
        config.load_app()
        server = uvicorn.Server(config)
        with suppress(KeyboardInterrupt):
            server.run()
        return 0 if server.started else STARTUP_FAILURE
