"""Prometheus metrics."""

from prometheus_client import CONTENT_TYPE_LATEST
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response

from app.api.middleware.exchange import exchange_of
from app.api.routing import new_router
from app.api.service import service_of
from app.sessions.errors import StoreError

router = new_router("Operations")


@router.get("/metrics", operation_id="metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """Requests, latency, variates, trials, the cache and sessions, summed over the workers."""
    try:
        sessions = await service_of(request).sessions.count()
    except StoreError:
        sessions = None
    text = exchange_of(request.scope).metrics.exposition(sessions)
    return Response(text, media_type=CONTENT_TYPE_LATEST)
