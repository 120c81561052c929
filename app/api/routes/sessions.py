"""Sessions: generators that stay on the server."""

from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import Path
from starlette.requests import Request
from starlette.responses import Response

from app.api.jsontext import JsonReply, dumps
from app.api.problems import documented
from app.api.routing import new_router
from app.api.schemas.sessions import ResetRequest, SessionReply, SessionRequest, SpawnRequest
from app.api.seeding import seed_generator
from app.api.service import service_of
from app.api.session_fields import handle_of, owner_of, refuse_beside
from app.engine.core.errors import LimitError
from app.engine.core.numbers import wire_integer
from app.sessions.records import Position, Session
from app.sessions.service import Handle
from app.sessions.state import exported, imported

router = new_router("Sessions")

_MOST_BYTES_OF_CONSTANTS = 2**18
SessionId = Annotated[
    str, Path(description="The session's `id`.", examples=["3f9c1b7e5a2d48c6b0e1f4a7d8c95b23"])
]


def _described(handle: Handle, session: Session) -> dict[str, Any]:
    position = session.position
    expiry = datetime.fromtimestamp(session.expires_at, UTC).isoformat(timespec="milliseconds")
    return {
        "id": handle.id,
        "seed": wire_integer(position.seed),
        "stream": position.stream,
        "generator": position.generator,
        "generator_params": position.generator_params,
        "ttl_seconds": session.ttl_seconds,
        "offset": position.offset,
        "expires_at": expiry.replace("+00:00", "Z"),
        "state": exported(position),
    }


@router.post(
    "/sessions",
    operation_id="create_session",
    status_code=201,
    response_model=SessionReply,
)
async def create_session(request: Request, asked: SessionRequest) -> Response:
    """Start a session from a seed, or continue one from its `state`."""
    service, state = service_of(request), asked.state
    longest = service.settings.max_session_ttl_seconds
    ttl = asked.ttl_seconds or min(service.settings.session_ttl_seconds, longest)
    if ttl > longest:
        raise LimitError(
            f"A session lasts at most {longest:,} s unused. Ask for less.", "ttl_seconds"
        )
    if state is None:
        origin = await seed_generator(request, asked)
        position = Position(origin.generator.name, origin.params, origin.seed, origin.stream)
    else:
        refuse_beside("state", asked)
        position = await service.workers.job(request, lambda: imported(state))
    if len(dumps(position.generator_params)) > _MOST_BYTES_OF_CONSTANTS:
        raise LimitError(
            f"A session keeps at most {_MOST_BYTES_OF_CONSTANTS:,} bytes of constants. Send less.",
            "generator_params" if state is None else "state",
        )
    handle = Handle.new(owner_of(request))
    session = await service.sessions.create(handle, position, ttl)
    location = f"{request.scope['root_path']}/sessions/{handle.id}"
    return JsonReply(_described(handle, session), 201, {"Location": location})


@router.get(
    "/sessions/{id}",
    operation_id="get_session",
    response_model=SessionReply,
    responses=documented(404),
)
async def get_session(request: Request, id: SessionId) -> Response:  # noqa: A002
    """Where the session stands, with the `state` that continues it elsewhere."""
    handle = handle_of(request, id)
    session = await service_of(request).sessions.read(handle)
    return JsonReply(_described(handle, session), headers={"Cache-Control": "no-store"})


@router.delete(
    "/sessions/{id}",
    operation_id="delete_session",
    status_code=204,
    response_class=Response,
    responses=documented(404),
)
async def delete_session(request: Request, id: SessionId) -> Response:  # noqa: A002
    """End the session. Those that it spawned live on."""
    await service_of(request).sessions.delete(handle_of(request, id))
    return Response(status_code=204)


@router.post(
    "/sessions/{id}/reset",
    operation_id="reset_session",
    response_model=SessionReply,
    responses=documented(404),
)
async def reset_session(request: Request, id: SessionId, _: ResetRequest) -> dict[str, Any]:  # noqa: A002
    """Go back to the start of the seed's sequence, and forget all children and idempotency keys."""
    handle = handle_of(request, id)
    return _described(handle, await service_of(request).sessions.reset(handle))


@router.post(
    "/sessions/{id}/spawn",
    operation_id="spawn_sessions",
    status_code=201,
    response_model=list[SessionReply],
    responses=documented(404),
)
async def spawn_sessions(
    request: Request,
    id: SessionId,  # noqa: A002
    asked: SpawnRequest,
) -> list[dict[str, Any]]:
    """Make independent sessions, whose seeds follow from this one's."""
    handles = [Handle.new(owner_of(request)) for _ in range(asked.count)]
    children = await service_of(request).sessions.spawn(handle_of(request, id), handles)
    return [_described(*each) for each in zip(handles, children, strict=True)]
