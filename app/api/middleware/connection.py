"""uvicorn's HTTP protocol, with the bounds on one connection and the parts of HTTP it lacks."""

import asyncio
import socket
import struct
import sys
import time
from contextlib import suppress
from functools import cache, partial
from typing import Any

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle

from app.api.errors import UnreadableBodyError
from app.api.problems import MEDIA_TYPE, problem_reply
from app.settings import Settings

if sys.platform == "linux":
    import fcntl
    import termios

_LARGEST_HEAD = 2**17


@cache
def _stall_seconds() -> float:
    return Settings().max_stall_seconds


def _unsent_bytes(transport: asyncio.Transport) -> int:
    """The system's own queue counts too: it takes more only once about a megabyte has left."""
    unsent = transport.get_write_buffer_size()
    if sys.platform == "linux":
        with suppress(OSError, ValueError):
            descriptor = transport.get_extra_info("socket").fileno()
            unsent += struct.unpack("i", fcntl.ioctl(descriptor, termios.TIOCOUTQ, bytes(4)))[0]
    return unsent


def _reset_on_close(transport: asyncio.Transport, *, reset: bool) -> None:
    """A client takes a reset for a failure, where it might take a plain close for the end."""
    linger = struct.pack("HH" if sys.platform == "win32" else "ii", reset, 0)
    if opened := transport.get_extra_info("socket"):
        with suppress(OSError, ValueError):
            opened.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)


async def _without_chunks(
    app: Any, cycle: RequestResponseCycle, scope: Any, receive: Any, send: Any
) -> None:
    """HTTP/1.0 has no chunks, so a body of unknown length ends where the connection does."""
    cycle.waiting_for_100_continue = False
    ends_by_closing = False

    async def send_plainly(message: dict[str, Any]) -> None:
        nonlocal ends_by_closing
        if message["type"] == "http.response.start":
            if all(name != b"content-length" for name, _ in message["headers"]):
                ends_by_closing, cycle.chunked_encoding = True, False
                _reset_on_close(cycle.transport, reset=True)
        elif ends_by_closing and not cycle.disconnected:
            cycle.expected_content_length = len(message.get("body", b""))
        await send(message)
        if ends_by_closing and cycle.response_complete:
            # The transport closes its socket later, once it has written everything.
            _reset_on_close(cycle.transport, reset=False)

    await app(scope, receive, send_plainly)


async def _closing_after_the_body(
    app: Any, cycle: RequestResponseCycle, scope: Any, receive: Any, send: Any
) -> None:
    """Closing on a client that is still sending would reset it before it reads its refusal."""

    async def send_and_linger(message: dict[str, Any]) -> None:
        if message["type"] == "http.response.start":
            if cycle.waiting_for_100_continue and cycle.more_body:
                # The body may never come, and the next request would be taken for it.
                cycle.keep_alive = False
        elif cycle.more_body and not message.get("more_body"):
            # The head has said that the connection closes. The end of the body closes it.
            cycle.keep_alive = True
        await send(message)

    await app(scope, receive, send_and_linger)


class BoundedConnection(HttpToolsProtocol):
    """Drops a client that stops sending its request or reading its reply, or whose head is endless.

    The application can give up on a client, but uvicorn would keep its socket and buffer for good.
    """

    _reading_since: float | None = None
    _writing_since: float | None = None
    _unsent = 0
    _head_size: int | None = 0
    # The request that is being answered. uvicorn's `cycle` is the last one that is queued.
    _answering: RequestResponseCycle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._reading_since = time.monotonic()
        self._check()

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        if self._answering is not None and not self._answering.response_complete:
            self._answering.disconnected = True
            self._answering.message_event.set()
        super().connection_lost(exc)

    def _check(self) -> None:
        now = time.monotonic()
        if self._writing_since or self.transport.is_closing():
            unsent = _unsent_bytes(self.transport)
            if unsent != self._unsent or not self._writing_since:
                self._unsent, self._writing_since = unsent, now
        if self._reading_since and self._is_held_back():
            self._reading_since = now
        if now - min(self._reading_since or now, self._writing_since or now) > _stall_seconds():
            self._abort()
        else:
            self._timer: asyncio.TimerHandle = self.loop.call_later(
                _stall_seconds() / 4, self._check
            )

    def _is_held_back(self) -> bool:
        """Whether it is the service that keeps the client from sending."""
        return self.flow.read_paused or bool(self.cycle and self.cycle.waiting_for_100_continue)

    def _abort(self) -> None:
        _reset_on_close(self.transport, reset=True)
        self.transport.abort()

    def data_received(self, data: bytes) -> None:
        if self._head_size is not None:
            self._head_size += len(data)
            self._reading_since = self._reading_since or time.monotonic()
        self._unset_keepalive_if_required()
        while data:
            try:
                self.parser.feed_data(data)
                break
            except httptools.HttpParserUpgrade as upgrade:
                if self.parser.get_method() == b"CONNECT":
                    self.send_400_response("")
                    return
                data = self._decline_upgrade() + data[upgrade.args[0] :]
                self.parser = httptools.HttpRequestParser(self)
                self.parser.set_dangerous_leniencies(lenient_data_after_close=True)
            except httptools.HttpParserError:
                self.logger.warning("Invalid HTTP request received.")
                self.send_400_response("")
                return
        if (self._head_size or 0) > _LARGEST_HEAD and not self.transport.is_closing():
            self.send_400_response("")

    def _decline_upgrade(self) -> bytes:
        """The head without its `Upgrade`, to be parsed anew: with it, the parser skips the body."""
        version = self.parser.get_http_version().encode()
        lines = [b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, version)]
        lines += [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
        return b"\r\n".join([*lines, b"", b""])

    def on_headers_complete(self) -> None:
        if not self.parser.should_upgrade():
            self._head_size = None
            super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._reading_since = time.monotonic()
        super().on_body(body)

    def on_message_complete(self) -> None:
        if not self.parser.should_upgrade():
            self._reading_since, self._head_size = None, 0
            super().on_message_complete()
            if self.cycle.response_complete:
                self._end_unread_body()

    def _end_unread_body(self) -> None:
        if self.parser.should_keep_alive() and self.parser.get_http_version() != "1.0":
            # Its bytes have stopped uvicorn's timer for an idle connection.
            self._reading_since = time.monotonic()
        else:
            self.transport.close()

    def _start_asgi_task(self, cycle: RequestResponseCycle, app: Any) -> None:
        self._answering = cycle
        if cycle.scope["http_version"] == "1.0":
            app = partial(_without_chunks, app, cycle)
        if cycle.waiting_for_100_continue or not cycle.keep_alive:
            app = partial(_closing_after_the_body, app, cycle)
        super()._start_asgi_task(cycle, app)

    def pause_writing(self) -> None:
        self._writing_since = time.monotonic()
        super().pause_writing()

    def resume_writing(self) -> None:
        self._writing_since = None
        super().resume_writing()

    def send_400_response(self, msg: str) -> None:
        answering = self._answering
        if answering and answering.response_started and not answering.response_complete:
            # The refusal would land among the values of a download.
            self._abort()
            return
        error = UnreadableBodyError(
            "This is not valid HTTP, or its address or headers are too long. Percent-encode "
            "spaces in an address, and POST what is long."
        )
        body = bytes(problem_reply(error).body)
        head = f"content-type: {MEDIA_TYPE}\r\ncontent-length: {len(body)}\r\nconnection: close"
        self.transport.write(f"HTTP/1.1 400 Bad Request\r\n{head}\r\n\r\n".encode() + body)
        self.transport.close()
