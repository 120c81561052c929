"""`variate serve`."""

import argparse
import gc
import ipaddress
import logging
import os
import tempfile
from contextlib import ExitStack

import uvicorn

logger = logging.getLogger("variate")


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

    log.write(
        "info", "Loading kernels. The first start on a machine compiles them: about a minute."
    )

    from app.api.middleware.connection import BoundedConnection
    from app.api.middleware.metrics import SHARED_FOLDER_VARIABLE
    from app.engine.catalogue import registry
    from app.settings import Settings

    settings = Settings()
    log.configure(settings.log_level)
    if warning := exposure_warning(arguments.host, bool(settings.accepted_keys())):
        logger.warning(warning)
    # Once here, so that several workers don't each compile the same kernels.
    registry.load()
    gc.freeze()
    gc.enable()
    with ExitStack() as cleanup:
        if arguments.workers > 1 and SHARED_FOLDER_VARIABLE not in os.environ:
            folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="variate-metrics-"))
            os.environ[SHARED_FOLDER_VARIABLE] = folder
        uvicorn.run(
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
    return 0
