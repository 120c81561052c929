"""A download: chunks are drawn and encoded on threads, a few ahead of the socket."""

import asyncio
import json
import logging
from collections.abc import AsyncGenerator
from contextlib import AbstractAsyncContextManager, aclosing
from functools import partial
from threading import Event

from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from app.api.middleware.exchange import Exchange, exchange_of
from app.api.workers import Workers, watching_client
from app.engine.core.errors import AbandonedError, VariateError
from app.engine.generators.tally import Tally
from app.engine.requests.pipeline import Pipeline, chunks_ahead
from app.engine.requests.sample import Sample
from app.files.writing import Encoder, Piece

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


def header_name(fact: str) -> str:
    return HEADER_PREFIX + fact.replace("_", "-").title()


class Download(Response):
    def __init__(
        self, opening: AbstractAsyncContextManager[Sample], encoder: Encoder, workers: Workers
    ) -> None:
        self._opening, self._encoder, self._workers = opening, encoder, workers

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async with self._opening as sample:
            with watching_client(receive) as abandoned:
                async with aclosing(self._pieces(sample, exchange_of(scope), abandoned)) as pieces:
                    # The first chunk precedes the status, so a draw that fails at once is a 422.
                    first = await anext(pieces, b"")
                    await send(
                        {
                            "type": "http.response.start",
                            "status": 200,
                            "headers": self._head(sample),
                        }
                    )
                    await _send_body(send, self._encoder.head())
                    await _send_body(send, first)
                    try:
                        async for piece in pieces:
                            await _send_body(send, piece)
                    except AbandonedError:
                        return
                    except VariateError as error:
                        # With the reply left unfinished, the server drops the connection.
                        extra = {"request_id": exchange_of(scope).id}
                        logger.warning("A download was aborted: %s", error.detail, extra=extra)
                        return
        # Only now, so that a client that has the whole reply finds its session free.
        await _send_body(send, self._encoder.tail(), more=False)

    async def _pieces(
        self, sample: Sample, exchange: Exchange, abandoned: Event
    ) -> AsyncGenerator[Piece, None]:
        def produce(chunk: range) -> Piece:
            if chunk.start == 0 and chunk.stop < sample.draw.n:
                sample.draw.foresee_overflow()
            tally = Tally()
            values = sample.values(chunk, tally)
            exchange.metrics.drawn(sample.draw.plan, tally)
            return self._encoder.encode(values, sample.draw.offset + chunk.start)

        chunks = sample.draw.chunks(self._encoder.numbers_in_a_chunk)
        if sample.is_quick:
            for chunk in chunks:
                yield self._workers.inline(partial(produce, chunk))
            return
        exchange.heavy()
        pipeline = Pipeline(
            lambda chunk: self._workers.chunk(partial(produce, chunk), abandoned),
            chunks,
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

    def _head(self, sample: Sample) -> list[tuple[bytes, bytes]]:
        facts, encoder = sample.facts(), self._encoder
        headers = {
            "Content-Type": encoder.content_type,
            "Content-Disposition": f'attachment; filename="{facts["distribution"]}.{encoder.name}"',
            "Vary": "Accept",
            # Or a proxy could answer an unseeded or a session's GET with values already given.
            "Cache-Control": "no-store",
            "X-Accel-Buffering": "no",
        }
        if encoder.length is not None:
            headers["Content-Length"] = str(encoder.length)
        for fact in SCALAR_FACTS:
            value = facts[fact]
            if value is not None:
                # Names are our own. All else is ASCII JSON, so no text can start a header line.
                headers[header_name(fact)] = value if isinstance(value, str) else json.dumps(value)
        return [(name.lower().encode(), value.encode()) for name, value in headers.items()]


async def _send_body(send: Send, piece: Piece, *, more: bool = True) -> None:
    if len(piece) or not more:
        await send({"type": "http.response.body", "body": piece, "more_body": more})
