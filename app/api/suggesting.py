"""Adding `suggestions` to the refusal of any request that describes a distribution."""

from contextlib import suppress
from typing import Any

from starlette.requests import Request

from app.api.errors import UnreadableBodyError
from app.api.jsontext import loads
from app.api.schemas.sampling import DownloadRequest
from app.api.service import service_of
from app.engine.catalogue.spec import DistributionSpec
from app.engine.core.errors import (
    VariateError,
)
from app.engine.core.fields import Fields
from app.engine.requests.suggestions import Body, Suggester


async def add_suggestions(
    request: Request, error: VariateError, model: type[Fields], body: Any
) -> None:
    """Try each reading of a refused body, and keep those that can be set up."""
    if not isinstance(body, dict):
        return
    if request.method in ("GET", "HEAD"):
        model, body = DownloadRequest, _as_body(body)
    if not issubclass(model, DistributionSpec):
        return
    service = service_of(request)

    suggester = Suggester.of_requests(model, service.planner)
    if suggester.has_readings(error, body):
        try:
            await service.workers.job(request, lambda: suggester.add_to(error, body))
        except VariateError:
            # A busy service still says what is wrong with the request.
            return


def _as_body(query: dict[str, str]) -> Body:
    """A query's fields, with the numbers and the JSON among them read."""
    body: Body = dict(query)
    for name in query.keys() - {"distribution", "method", "generator", "session", "seed"}:
        with suppress(UnreadableBodyError):
            body[name] = loads(query[name])
    return body
