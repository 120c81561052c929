"""Every error, as an RFC 9457 problem reply."""

from collections.abc import Mapping, Sequence
from typing import Any

from fastapi import FastAPI
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Match

from app.api.errors import MethodNotAllowedError, NotFoundError, RangeNotSatisfiableError
from app.api.jsontext import dumps
from app.api.schemas.problem import Problem
from app.engine.core.errors import InvalidRequestError, VariateError
from app.engine.core.names import quoted

MEDIA_TYPE = "application/problem+json"
TYPE_PREFIX = "urn:variate:problem:"
# By `kind`. Whatever else is wrong with a request is a 422.
_STATUSES = {
    "unreadable-body": 400,
    "unauthorized": 401,
    "forbidden-origin": 403,
    "not-found": 404,
    "method-not-allowed": 405,
    "not-acceptable": 406,
    "request-timeout": 408,
    "session-busy": 409,
    "precondition-failed": 412,
    "body-too-large": 413,
    "range-not-satisfiable": 416,
    "rate-limited": 429,
    "internal-error": 500,
    "overloaded": 503,
    "store-unavailable": 503,
}
_WORTH_RETRYING = (409, 429, 503)


def problem_reply(error: VariateError, headers: Mapping[str, str] | None = None) -> Response:
    status = _STATUSES.get(error.kind, 422)
    faults = [fault for fault in error.faults if fault.path or status in (400, 422)]
    content: dict[str, Any] = {
        "type": TYPE_PREFIX + error.kind,
        "title": error.title,
        "status": status,
        "detail": error.detail,
        "errors": [{"pointer": fault.pointer, "detail": fault.detail} for fault in faults],
    }
    if error.suggestions:
        content["suggestions"] = error.suggestions
    reply = Response(dumps(content), status, headers, MEDIA_TYPE)
    if status in _WORTH_RETRYING:
        reply.headers["Retry-After"] = str(getattr(error, "retry_after", 1))
    if isinstance(error, RangeNotSatisfiableError):
        reply.headers["Content-Range"] = f"bytes */{error.length}"
    if status == 401:
        reply.headers["WWW-Authenticate"] = "Bearer"
    return reply


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route with these problems, beyond those that any route can have."""
    return {status: {"model": Problem} for status in statuses}


def install(app: FastAPI, routes: Sequence[BaseRoute]) -> None:
    """Answer the router's own errors as problems. `Admission` answers all others."""

    @app.exception_handler(HTTPException)
    async def not_routed(request: Request, error: HTTPException) -> Response:
        path = quoted(request.scope["path"])
        if error.status_code == 404:
            return problem_reply(
                NotFoundError(f"There is no route {path}. /docs lists the routes.")
            )
        if error.status_code != 405:
            return problem_reply(InvalidRequestError(f"{error.detail}."), error.headers)
        # The router names the methods of only the first route on this path.
        here = [route for route in routes if route.matches(request.scope)[0] is Match.PARTIAL]
        methods = sorted(method for route in here for method in getattr(route, "methods", ()))
        allowed = ", ".join(methods) or (error.headers or {})["Allow"]
        detail = f"{path} does not take {request.method}. It takes {allowed}."
        return problem_reply(MethodNotAllowedError(detail), {"Allow": allowed})
