"""Variates: in one JSON reply, or as a download."""

from typing import Annotated, Any

from fastapi import Query
from starlette.requests import Request
from starlette.responses import Response

from app.api.download import NO_STORE, Download
from app.api.jsontext import JsonReply, dumps
from app.api.middleware.exchange import exchange_of
from app.api.negotiation import negotiate
from app.api.planning import RouteLimits, make_plan, reserve_chunks, reserve_json
from app.api.problems import documented
from app.api.routing import has_large_body, new_router
from app.api.schemas.sampling import (
    DownloadQuery,
    DownloadRequest,
    FormatQuery,
    SampleQuery,
    SampleReply,
    SampleRequest,
)
from app.api.seeding import open_sample, preview_sample
from app.api.service import service_of
from app.engine.core.errors import InvalidRequestError
from app.engine.generators.tally import Tally
from app.engine.requests.plan import Plan
from app.files.writing import ENCODERS
from app.files.writing.text import item_writer

router = new_router("Sampling")

# orjson holds the GIL, so its calls are kept short enough not to stall the event loop.
_NUMBERS_IN_A_JSON_CHUNK = 16_384

_DOWNLOAD: dict[int | str, dict[str, Any]] = {
    200: {
        "description": "The variates. `X-Variate-*` headers say what was drawn.",
        # A generated client reads every reply as the first type that it knows, so bytes go first.
        "content": {
            media_type: {"schema": {"type": "string", "format": "binary"}}
            for media_type in (
                "application/octet-stream",
                *(encoder.media_type for encoder in ENCODERS.values()),
            )
        },
    }
}
_PART: dict[int | str, dict[str, Any]] = {
    206: _DOWNLOAD[200] | {"description": "The bytes that `Range` asks for, of a seeded download."}
}


@router.post(
    "/sample",
    operation_id="sample",
    response_model=SampleReply,
    responses=documented(404, 409),
)
async def sample(request: Request, asked: SampleRequest) -> Response:
    """Draw variates, and give them in one JSON reply."""
    # `StrictRoute` has read the request. What is left is to plan, set up, draw and encode.
    service = service_of(request)
    plan = await _plan_json(request, asked)
    await reserve_json(request, plan, asked.n)
    async with open_sample(request, asked, plan) as drawn:

        def draw_and_encode() -> bytes:
            tally = Tally()
            write, chunks = item_writer(plan.dist), drawn.draw.chunks(_NUMBERS_IN_A_JSON_CHUNK)
            texts = [write(drawn.values(chunk, tally)) for chunk in chunks]
            exchange_of(request.scope).metrics.drawn(plan, tally)
            return b"".join([b'{"values":[', b",".join(texts), b"],", dumps(drawn.facts())[1:]])

        if drawn.is_quick and not has_large_body(request):
            return JsonReply(service.workers.inline(draw_and_encode))
        return JsonReply(await service.workers.job(request, draw_and_encode))


@router.get(
    "/sample",
    operation_id="sample_by_url",
    response_model=SampleReply,
    responses=documented(404, 409),
)
async def sample_by_url(request: Request, query: Annotated[SampleQuery, Query()]) -> Response:
    """The same reply from a URL. The call form gives parameters."""
    asked = query.as_request()
    if request.method == "HEAD":
        async with preview_sample(request, asked, await _plan_json(request, asked)):
            reply = Response(media_type=JsonReply.media_type)
            # Only the values could tell it.
            del reply.headers["Content-Length"]
    else:
        reply = await sample(request, asked)
    reply.headers.update(NO_STORE)
    return reply


async def _plan_json(request: Request, asked: SampleRequest) -> Plan:
    plan = await make_plan(request, asked)
    RouteLimits.of_json(service_of(request).settings).check(plan, asked.n)
    return plan


@router.post(
    "/sample/stream",
    operation_id="download",
    response_class=Response,
    responses=_DOWNLOAD | documented(404, 406, 409),
)
async def download(
    request: Request, asked: DownloadRequest, query: Annotated[FormatQuery, Query()]
) -> Response:
    """Download any number of variates. A download that fails midway drops the connection."""
    if asked.format and query.format and asked.format != query.format:
        raise InvalidRequestError("The body and the query name two formats. Give one.", "format")
    return await _download(request, asked, asked.format or query.format)


@router.get(
    "/sample/stream",
    operation_id="download_by_url",
    response_class=Response,
    responses=_DOWNLOAD | _PART | documented(404, 406, 409, 412, 416),
)
async def download_by_url(request: Request, query: Annotated[DownloadQuery, Query()]) -> Response:
    """The same download from a URL, for tools that read one. The call form gives parameters."""
    return await _download(request, query.as_request(), query.format)


async def _download(request: Request, asked: SampleRequest, format_name: str | None) -> Response:
    service = service_of(request)
    plan = await make_plan(request, asked)
    encoder_type = ENCODERS[format_name or negotiate(request.headers.getlist("accept"))]
    if plan.dist.labels is None and plan.dist.columns is None:
        encoder = encoder_type(plan.dist, asked.n)
    else:
        encoder = await service.workers.job(request, lambda: encoder_type(plan.dist, asked.n))
    RouteLimits.of_download(service.settings).check(plan, asked.n)
    await reserve_chunks(request, plan, asked.n, max(2**21, 8 * encoder.numbers_in_a_chunk))
    return Download(request, asked, plan, encoder)
