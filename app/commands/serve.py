"""`variate serve`."""

import argparse
import gc
import ipaddress
import logging
import os
import tempfile
from contextlib import ExitStack, suppress

import uvicorn
from uvicorn.config import STARTUP_FAILURE
from uvicorn.supervisors import Multiprocess

from app.machine import WORKERS_VARIABLE

logger = logging.getLogger("variate")


class _Supervisor(Multiprocess):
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
            _Supervisor(config, sockets=[config.bind_socket()]).run()
            return 0
        config.load_app()
        server = uvicorn.Server(config)
        with suppress(KeyboardInterrupt):
            server.run()
        return 0 if server.started else STARTUP_FAILURE
