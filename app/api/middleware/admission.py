"""Admits, counts and logs each request. Plain ASGI, since every small request pays for it."""

import asyncio
import logging
import os
import re
import time

from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.errors import InternalError, OverloadedError, RequestTimeoutError
from app.api.middleware import log
from app.api.middleware.access import Access, is_public
from app.api.middleware.exchange import SCOPE_KEY, Exchange
from app.api.middleware.memory import MemoryPool
from app.api.middleware.metrics import Metrics
from app.api.middleware.origins import Origins
from app.api.middleware.slots import Slots, SlowClientError
from app.api.problems import problem_reply
from app.api.service import Service
from app.engine.core.errors import VariateError

logger = logging.getLogger("variate")

_PLAIN_REQUEST_ID = re.compile(rb"[\w.-]{1,64}")
_METHODS = frozenset({"GET", "POST", "DELETE", "HEAD", "OPTIONS"})


class Admission:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app = app
        self._access = Access(service.settings)
        self._slots = Slots(service.settings)
        self._origins = Origins(service.settings)
        self._memory = MemoryPool(service.settings, service.planner)
        self._root_path = service.settings.root_path
        self._metrics = Metrics(service.planner.cache)
        self._logs_requests = service.settings.log_level == "info"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, headers = time.perf_counter(), dict(scope["headers"])
        given_id = headers.get(b"x-request-id", b"")
        request_id = (
            given_id.decode() if _PLAIN_REQUEST_ID.fullmatch(given_id) else os.urandom(8).hex()
        )
        exchange = scope[SCOPE_KEY] = Exchange(
            request_id, send, self._slots, self._memory, self._metrics
        )
        path = self._normalise_path(scope)
        try:
            try:
                self._origins.admit(scope["method"], path, headers)
                if not is_public(path) and (
                    owner := self._access.admit(headers.get(b"authorization", b""))
                ):
                    scope["variate.owner"] = owner
                await self._app(scope, receive, exchange.send)
            # The server cancels the requests that outlast its shutdown, and waits for nothing more.
            except (Exception, asyncio.CancelledError) as error:
                problem = _as_problem(error, request_id)
                # Its frames hold the body, in a cycle that only a rare full collection would free.
                error.__traceback__ = error.__context__ = None
                # Once a reply has begun it is left unfinished, and the server drops the connection.
                if exchange.status is None:
                    await problem_reply(problem)(scope, receive, exchange.send)
        finally:
            if exchange.slot is not None:
                _forget_notes(scope)
            exchange.close()
            self._record(scope, exchange, time.perf_counter() - started)

    def _normalise_path(self, scope: Scope) -> str:
        """The route's own path: with no closing slash, and no prefix if the proxy left that on."""
        root = scope.get("root_path") or self._root_path
        path: str = scope["path"]
        if root and path.startswith(root + "/"):
            path = path.removeprefix(root)
        path = path.rstrip("/") or "/"
        scope["root_path"], scope["path"] = root, root + path
        return path

    def _record(self, scope: Scope, exchange: Exchange, seconds: float) -> None:
        # The route's template and never the path, which may hold a session's id.
        route = getattr(scope.get("route"), "path", "none")
        method = scope["method"] if scope["method"] in _METHODS else "other"
        self._metrics.answered(route, method, exchange.status or 0, seconds)
        if not exchange.finished:
            self._metrics.aborted.inc()
        if self._logs_requests:
            log.write(
                "info",
                "request",
                request_id=exchange.id,
                method=method,
                route=route,
                status=exchange.status,
                finished=exchange.finished,
                seconds=round(seconds, 6),
            )


def _forget_notes(scope: Scope) -> None:
    """The connection keeps the scope, and what routes noted there may be a very large body."""
    for key in [key for key in scope if key.startswith("variate.") and key != SCOPE_KEY]:
        del scope[key]


def _as_problem(error: BaseException, request_id: str) -> VariateError:
    if isinstance(error, VariateError):
        return error
    if isinstance(error, SlowClientError):
        return RequestTimeoutError("The body came too slowly. Send it again.")
    if isinstance(error, asyncio.CancelledError):
        return OverloadedError("The service is shutting down. Try again.")
    logger.error("A request failed.", exc_info=error, extra={"request_id": request_id})
    return InternalError(
        f"This is a fault in the service. Its log has the cause, under {request_id}."
    )
