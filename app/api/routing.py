"""Routes whose input is read by our own rules, with FastAPI describing them."""

import inspect
from collections.abc import Awaitable, Callable, Collection, Coroutine, Iterable
from typing import Any, TypeAlias, get_args, get_origin

from fastapi import APIRouter, params
from fastapi.routing import APIRoute
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.errors import BodyTooLargeError, UnreadableBodyError
from app.api.jsontext import JsonReply, loads
from app.api.middleware.exchange import exchange_of, reserve_memory
from app.api.service import service_of
from app.api.suggesting import add_suggestions
from app.engine.core.errors import AbandonedError, InvalidRequestError, VariateError
from app.engine.core.fields import Fields
from app.engine.core.names import quoted

_Reader: TypeAlias = Callable[[Request], Awaitable[Any]]
# A larger body is parsed, checked and set up on a thread.
_LARGEST_QUICK_BODY = 16_384
_LARGEST_UNCOUNTED_BODY = 2**19
# The parser holds the GIL, and a list or an object costs it far more than a number does.
_MOST_BRACKETS = 500_000
# What a typical body of numbers goes on to need for each of its bytes.
_USUAL_EXPANSION = 14
# In a request's scope: its fields as they were sent, and their model, for making suggestions.
_AS_SENT = "variate.as_sent"


class NoQuery(Fields):
    pass


class StrictRoute(APIRoute):
    """Calls an async endpoint with the request, path values, headers, a query and a body.

    FastAPI's own reading would ignore unknown query fields, insist on a content type, choke on a
    byte-order mark, and cost more than a small draw does.
    """

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        parameters = inspect.signature(self.endpoint).parameters.values()
        readers = {each.name: _reader(each) for each in parameters}
        takes_query = any(isinstance(_marker(each), params.Query) for each in parameters)

        async def handle(request: Request) -> Response:
            if not takes_query and request.scope["query_string"]:
                NoQuery.parse(_query_fields(request))
            if takes_query and request.method == "GET":
                await _check_no_body(request)
            try:
                reply = await self.endpoint(
                    **{name: await read(request) for name, read in readers.items()}
                )
            except VariateError as error:
                if _AS_SENT in request.scope:
                    await add_suggestions(request, error, *request.scope[_AS_SENT])
                raise
            if isinstance(reply, Response):
                return reply
            return JsonReply(reply, self.status_code or 200)

        return handle


class Shortcut:
    """Takes a request for a fixed path straight to its route.

    FastAPI's way there, through nested routers and exit stacks, costs as much as a small draw.
    """

    def __init__(self, app: ASGIApp, routers: Iterable[APIRouter]) -> None:
        self._app = app
        self._routes = {
            (method, route.path): (route, route.get_route_handler())
            for router in routers
            for route in router.routes
            if isinstance(route, StrictRoute) and "{" not in route.path
            for method in route.methods or ()
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = scope.get("path", "").removeprefix(scope.get("root_path", ""))
        found = self._routes.get((scope.get("method", ""), path))
        if found is None:
            await self._app(scope, receive, send)
        else:
            scope["route"], handle = found
            reply = await handle(Request(scope, receive))
            await reply(scope, receive, send)


def new_router(tag: str) -> APIRouter:
    return APIRouter(route_class=StrictRoute, tags=[tag])


def head_router(routers: Iterable[APIRouter]) -> APIRouter:
    """A `HEAD` for each `GET`. An endpoint that would change something must look at the method."""
    heads = APIRouter(include_in_schema=False)
    for route in (route for router in routers for route in router.routes):
        if isinstance(route, APIRoute) and "GET" in (route.methods or ()):
            heads.add_api_route(
                route.path,
                route.endpoint,
                methods=["HEAD"],
                response_model=None,
                route_class_override=type(route),
            )
    return heads


def _marker(parameter: inspect.Parameter) -> Any:
    """The `Query()`, `Header()` or the like in a parameter's annotation."""
    return next(iter(getattr(parameter.annotation, "__metadata__", ())), None)


def _reader(parameter: inspect.Parameter) -> _Reader:
    marker = _marker(parameter)
    kind = get_args(parameter.annotation)[0] if marker else parameter.annotation
    declared = kind.model_fields if isinstance(marker, params.Query) else {}
    repeatable = [name for name, info in declared.items() if get_origin(info.annotation) is list]

    async def read(request: Request) -> Any:
        if kind is Request:
            return request
        if isinstance(marker, params.Query):
            fields = _query_fields(request, repeatable)
            if "distribution" in kind.model_fields:
                request.scope[_AS_SENT] = kind, fields
            return kind.parse(fields)
        if isinstance(marker, params.Header):
            return request.headers.get(marker.alias or parameter.name.replace("_", "-"))
        if kind is bytes:
            return await read_body(request)
        if kind is str:
            return request.path_params[parameter.name]
        return await _read_fields(request, kind)

    return read


def _query_fields(request: Request, repeatable: Collection[str] = ()) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    if request.scope["query_string"]:
        for name, value in request.query_params.multi_items():
            if name in repeatable:
                fields.setdefault(name, []).append(value)
            elif name in fields:
                raise InvalidRequestError(f"{quoted(name)} is given twice. Give it once.", name)
            else:
                fields[name] = value
    return fields


async def _read_fields(request: Request, model: type[Fields]) -> Fields:
    body = await read_body(request)

    def parse() -> Fields:
        fields = loads(body) if body.strip() else {}
        request.scope[_AS_SENT] = model, fields
        return model.parse(fields)

    if len(body) <= _LARGEST_QUICK_BODY:
        return parse()
    request.scope["variate.large"] = True
    workers = service_of(request).workers
    await reserve_memory(request, await workers.job(request, lambda: _bytes_when_parsed(body)))
    return await workers.job(request, parse)


def _bytes_when_parsed(body: bytes) -> int:
    """The measured peak of parsing JSON, setting up from it and repeating it in the reply."""
    brackets = body.count(b"[") + body.count(b"{")
    if brackets > _MOST_BRACKETS:
        raise BodyTooLargeError(f"A body has at most {_MOST_BRACKETS:,} brackets. Send less.")
    return 3 * len(body) + 80 * body.count(b",") + 36 * body.count(b'"') + 100 * brackets


async def _check_no_body(request: Request) -> None:
    """A seed in it would be passed over. Some clients send an empty object with every request."""
    announced = "content-length" in request.headers or "transfer-encoding" in request.headers
    if announced and (await read_body(request)).strip() not in (b"", b"{}", b"null"):
        raise InvalidRequestError("A GET takes no body. Put the fields in the URL, or use POST.")


def has_large_body(request: Request) -> bool:
    return "variate.large" in request.scope


async def read_body(request: Request) -> bytes:
    """The body, refused as soon as it is known to be too large, however it is sent."""
    settings, exchange = service_of(request).settings, exchange_of(request.scope)
    most, reserved = settings.max_body_bytes, exchange.reserved
    declared = request.headers.get("content-length", "")
    too_large = declared.isdecimal() and int(declared) > most
    pieces, size, room, slot = [], 0, 0, None
    while not too_large:
        message = await (slot.wait_for_client(request.receive()) if slot else request.receive())
        if message["type"] == "http.disconnect":
            raise AbandonedError("The client left before it had sent the body.")
        pieces.append(message.get("body", b""))
        size += len(pieces[-1])
        too_large = size > most
        if not too_large and not message.get("more_body"):
            if not size:
                _check_none_was_announced(request, declared)
            exchange.release_down_to(reserved + 2 * size)
            return b"".join(pieces)
        if size > _LARGEST_QUICK_BODY:
            slot = exchange.heavy()
            slot.moved(len(pieces[-1]))
        if size > max(room, _LARGEST_UNCOUNTED_BODY) and not too_large:
            guess = min(most, max(2 * size, settings.max_memory_bytes // 32))
            more = (int(declared) if declared.isdecimal() else guess) - room
            # Twice, for the pieces and the whole. The rest stays with the client in the meantime.
            await exchange.reserve(2 * more, headroom=0 if room else _USUAL_EXPANSION * more)
            room += more
    raise BodyTooLargeError(f"A body has at most {most:,} bytes. Send less.")


def _check_none_was_announced(request: Request, declared: str) -> None:
    """Plain uvicorn skips the body of a request that offers an upgrade, and reports it as empty."""
    headers = request.headers
    if declared.strip("0") or ("upgrade" in headers and "transfer-encoding" in headers):
        raise UnreadableBodyError(
            "A body was announced, but the HTTP server did not pass it on. Send no 'Upgrade' "
            "header (use HTTP/1.1), or run the service with `variate serve`."
        )
