"""A download: chunks are drawn and encoded on threads, a few ahead of the socket."""

import asyncio
import json
import logging
from collections.abc import AsyncGenerator
from contextlib import aclosing, nullcontext
from functools import cache, partial
from http import HTTPStatus
from threading import Event
from weakref import WeakValueDictionary

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from app.api import ranges
from app.api.middleware.exchange import exchange_of
from app.api.schemas.sampling import SampleRequest
from app.api.seeding import open_sample, preview_sample
from app.api.service import service_of
from app.api.workers import watching_client
from app.engine.core.cache import ByteBoundedCache
from app.engine.core.errors import AbandonedError, VariateError
from app.engine.generators.tally import Tally
from app.engine.requests.draw import rough_nanoseconds
from app.engine.requests.pipeline import Pipeline, chunks_ahead
from app.engine.requests.plan import Plan
from app.engine.requests.sample import Sample
from app.files.writing import Encoder, Piece
from app.files.writing.base import Extent, IndexedEncoder
from app.files.writing.sample_file import SampleFile

logger = logging.getLogger("variate")

HEADER_PREFIX = "X-Variate-"
SCALAR_FACTS = (
    "distribution",
    "method",
    "design",
    "generator",
    "seed",
    "stream",
    "offset",
    "n",
    "next_offset",
    "exact",
    "error_bound",
    "warnings",
)
# A proxy could otherwise answer an unseeded or a session's GET with values already given.
NO_STORE = {"Cache-Control": "no-store"}

# Within the 30 s that readers wait for a reply.
_LONGEST_MEASURING_NANOSECONDS = 20e9
_NANOSECONDS_TO_WRITE = 30
# The extents of files that had to be drawn to be measured, by their entity tags.
_MEASURED: ByteBoundedCache[list[Extent]] = ByteBoundedCache(2**23)
# A reader asks for many ranges at once, and only the first of them measures the file.
_MEASURING: WeakValueDictionary[bytes, asyncio.Lock] = WeakValueDictionary()


@cache
def header_name(fact: str) -> str:
    return HEADER_PREFIX + fact.replace("_", "-").title()


class Download(Response):
    def __init__(
        self, request: Request, asked: SampleRequest, plan: Plan, encoder: Encoder
    ) -> None:
        self._request, self._asked, self._plan, self._encoder = request, asked, plan, encoder
        self._workers, self._exchange = service_of(request).workers, exchange_of(request.scope)
        self._is_head = request.method == "HEAD"
        # Only where each request for the URL gives the same bytes may they be asked for in parts.
        is_repeatable = (
            request.method != "POST" and asked.seed is not None and encoder.is_repeatable
        )
        self._tag = ranges.entity_tag(request, encoder.name) if is_repeatable else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        opening = preview_sample if self._is_head else open_sample
        async with opening(self._request, self._asked, self._plan) as sample:
            if self._tag and ranges.is_unmodified(self._request.headers, self._tag):
                headers = {"ETag": self._tag, "Vary": "Accept", **NO_STORE}
                await Response(None, HTTPStatus.NOT_MODIFIED, headers)(scope, receive, send)
                return
            file = await self._file(sample)
            if self._is_head:
                await self._start(send, sample, file)
            else:
                if self._tag and self._offers_ranges(sample, file):
                    await self._narrow(file, self._tag)
                if not await self._send_rows(send, sample, file):
                    return
        # Only now, so that a client that has the whole reply finds its session free.
        for piece in () if self._is_head else file.tail():
            await _send_body(send, piece)
            if not sample.is_quick:
                await asyncio.sleep(0)
        await _send_body(send, b"", more=False)

    async def _file(self, sample: Sample) -> SampleFile:
        make = partial(SampleFile, self._encoder, sample.draw)
        if isinstance(self._encoder, IndexedEncoder) and not sample.is_quick:
            return await self._workers.job(self._request, make)
        return make()

    def _offers_ranges(self, sample: Sample, file: SampleFile) -> bool:
        if self._tag is None or file.layout is not None:
            return self._tag is not None
        plan, n = self._plan, self._asked.n
        drawing = rough_nanoseconds(plan, n) * sample.draw.source.slowdown
        writing = n * plan.numbers_each() * _NANOSECONDS_TO_WRITE
        return drawing + writing <= _LONGEST_MEASURING_NANOSECONDS

    async def _narrow(self, file: SampleFile, tag: str) -> None:
        """Keep to the bytes that `Range` asks for."""
        asked = ranges.asked_range(self._request.headers, tag)
        if asked is None or (file.layout is None and asked == ranges.EVERYTHING):
            return
        if file.layout is None:
            file.adopt(await self._measured(tag.encode()))
        assert file.layout is not None
        file.wanted = ranges.satisfied(asked, file.layout.length)

    async def _measured(self, key: bytes) -> list[Extent]:
        """Draw a file whose length depends on its values: Polars reads a URL by ranges alone."""
        async with _MEASURING.setdefault(key, asyncio.Lock()):
            extents = _MEASURED.get(key)
            if extents is None:
                async with open_sample(self._request, self._asked, self._plan) as sample:
                    file = SampleFile(self._encoder, sample.draw, measuring=True)
                    with watching_client(self._request.receive) as abandoned:
                        async with aclosing(self._pieces(sample, file, abandoned)) as pieces:
                            async for _ in pieces:
                                pass
                extents = file.written_extents()
                _MEASURED.put(key, extents)
            return extents

    async def _send_rows(self, send: Send, sample: Sample, file: SampleFile) -> bool:
        """Send all but the tail. False if that was cut short."""
        # A quick sample is sent in less time than it takes to start watching.
        watch = nullcontext(Event()) if sample.is_quick else watching_client(self._request.receive)
        with watch as abandoned:
            async with aclosing(self._pieces(sample, file, abandoned)) as pieces:
                # The first chunk precedes the status, so a draw that fails at once is a 422.
                first = await anext(pieces, b"")
                await self._start(send, sample, file)
                await _send_body(send, file.head())
                await _send_body(send, first)
                try:
                    async for piece in pieces:
                        await _send_body(send, piece)
                except AbandonedError:
                    return False
                except VariateError as error:
                    # With the reply left unfinished, the server drops the connection.
                    extra = {"request_id": self._exchange.id}
                    logger.warning("A download was aborted: %s", error.detail, extra=extra)
                    return False
        return True

    async def _pieces(
        self, sample: Sample, file: SampleFile, abandoned: Event
    ) -> AsyncGenerator[Piece, None]:
        def produce(chunk: range) -> Piece:
            if chunk.start == 0 < chunk.stop < sample.draw.n:
                sample.draw.foresee_overflow()
            tally = Tally()
            values = sample.values(chunk, tally)
            self._exchange.metrics.drawn(sample.draw.plan, tally)
            return file.piece(chunk, values)

        if sample.is_quick:
            for chunk in file.chunks():
                yield self._workers.inline(partial(produce, chunk))
            return
        self._exchange.heavy()
        pipeline = Pipeline(
            lambda chunk: self._workers.chunk(partial(produce, chunk), abandoned),
            file.chunks(),
            chunks_ahead(sample.draw, self._workers.threads),
        )
        try:
            while pipeline.pending:
                piece = await pipeline.pending[0]
                pipeline.advance()
                yield piece
        finally:
            # Waited for, so that no thread still holds the generator once the draw is closed.
            if pipeline.pending:
                abandoned.set()
                await asyncio.gather(*pipeline.pending, return_exceptions=True)

    async def _start(self, send: Send, sample: Sample, file: SampleFile) -> None:
        facts, encoder, layout, wanted = sample.facts(), self._encoder, file.layout, file.wanted
        headers = {
            "Content-Type": encoder.content_type,
            "Content-Disposition": f'attachment; filename="{facts["distribution"]}.{encoder.name}"',
            "Vary": "Accept",
            **NO_STORE,
            "X-Accel-Buffering": "no",
            "Accept-Ranges": "bytes" if self._offers_ranges(sample, file) else "none",
        }
        if self._tag:
            headers["ETag"] = self._tag
        if layout and wanted:
            headers["Content-Length"] = str(len(wanted))
            headers["Content-Range"] = f"bytes {wanted.start}-{wanted.stop - 1}/{layout.length}"
        elif layout:
            headers["Content-Length"] = str(layout.length)
        if self._is_head and self._asked.seed is None:
            # The GET that follows will pick its own seed, or find the session moved on.
            unsettled = ("seed",) if self._asked.session is None else ("offset", "next_offset")
            facts |= dict.fromkeys(unsettled)
            if isinstance(encoder, IndexedEncoder):
                # Told a length, DuckDB tries ranges, and draws five samples to read one.
                headers.pop("Content-Length", None)
        for fact in SCALAR_FACTS:
            value = facts[fact]
            if value is not None:
                # Names are our own. All else is ASCII JSON, so no text can start a header line.
                is_plain = type(value) in (str, int)
                headers[header_name(fact)] = str(value) if is_plain else json.dumps(value)
        await send(
            {
                "type": "http.response.start",
                "status": 206 if wanted else 200,
                "headers": [
                    (name.lower().encode(), text.encode()) for name, text in headers.items()
                ],
            }
        )


async def _send_body(send: Send, piece: Piece, *, more: bool = True) -> None:
    if len(piece) or not more:
        await send({"type": "http.response.body", "body": piece, "more_body": more})
