"""uvicorn's HTTP protocol, with the bounds on one connection that it lacks."""

import asyncio
import time
from functools import cache

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from app.api.errors import UnreadableBodyError
from app.api.problems import MEDIA_TYPE, problem_reply
from app.settings import Settings

_LARGEST_HEAD = 2**17


@cache
def _stall_seconds() -> float:
    return Settings().max_stall_seconds


class BoundedConnection(HttpToolsProtocol):
    """Drops a client that stops sending its request or reading its reply, or whose head is endless.

    The application can give up on a client, but uvicorn would keep its socket and buffer for good.
    """

    _reading_since: float | None = None
    _writing_since: float | None = None
    _head_size: int | None = 0

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._reading_since = time.monotonic()
        self._check()

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def _check(self) -> None:
        now = time.monotonic()
        if self.transport.is_closing():
            self._writing_since = self._writing_since or now
        reading_since = None if self.flow.read_paused else self._reading_since
        if now - min(reading_since or now, self._writing_since or now) > _stall_seconds():
            self.transport.abort()
        else:
            self._timer: asyncio.TimerHandle = self.loop.call_later(
                _stall_seconds() / 4, self._check
            )

    def data_received(self, data: bytes) -> None:
        if self._head_size is not None:
            self._head_size += len(data)
            self._reading_since = self._reading_since or time.monotonic()
        super().data_received(data)
        if (self._head_size or 0) > _LARGEST_HEAD and not self.transport.is_closing():
            self.send_400_response("")

    def on_headers_complete(self) -> None:
        self._head_size = None
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._reading_since = time.monotonic()
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._reading_since, self._head_size = None, 0
        super().on_message_complete()

    def pause_writing(self) -> None:
        self._writing_since = time.monotonic()
        super().pause_writing()

    def resume_writing(self) -> None:
        self._writing_since = None
        super().resume_writing()

    def send_400_response(self, msg: str) -> None:
        error = UnreadableBodyError(
            "This is not valid HTTP, or its address or headers are too long. Percent-encode "
            "spaces in an address, and POST what is long."
        )
        body = bytes(problem_reply(error).body)
        head = f"content-type: {MEDIA_TYPE}\r\ncontent-length: {len(body)}\r\nconnection: close"
        self.transport.write(f"HTTP/1.1 400 Bad Request\r\n{head}\r\n\r\n".encode() + body)
        self.transport.close()
