"""Clients light enough that the server is what gets measured."""

import itertools
import json
import re
import selectors
import socket
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, ExitStack
from typing import Any
from urllib.parse import urlencode

from tests.support.server import Server, running_server

_LENGTH = re.compile(rb"content-length: (\d+)")


def peer_server(kind: str) -> AbstractContextManager[Server]:
    return running_server(command=(sys.executable, "-m", "benchmarks.peers", kind))


def connect(server: Server) -> socket.socket:
    connection = socket.create_connection(("127.0.0.1", server.port))
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def download(server: Server, **query: Any) -> int:
    """Read a whole download into one buffer, over and over, and give its size."""
    buffer = bytearray(2**20)
    with connect(server) as connection:
        target = f"/sample/stream?{urlencode(query)}"
        connection.sendall(
            f"GET {target} HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n".encode()
        )
        size = connection.recv_into(buffer)
        assert buffer.startswith(b"HTTP/1.1 200"), bytes(buffer[:size])
        while received := connection.recv_into(buffer):
            size += received
    assert size > 2 * query["n"], "The download was cut short."
    return size


def post(body: dict[str, Any], route: str = "/sample") -> bytes:
    text = json.dumps(body)
    head = f"POST {route} HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\n"
    return f"{head}Content-Length: {len(text)}\r\n\r\n{text}".encode()


def read_reply(connection: socket.socket) -> None:
    reply = connection.recv(65_536)
    assert reply.startswith(b"HTTP/1.1 200"), reply
    length = _LENGTH.search(reply)
    assert length
    missing = reply.index(b"\r\n\r\n") + 4 + int(length[1]) - len(reply)
    while missing > 0:
        missing -= len(connection.recv(65_536))


def send_many(server: Server, requests: Iterable[bytes], count: int, connections: int = 16) -> None:
    """Send `count` requests, keeping one in flight on each connection."""
    waiting = itertools.islice(itertools.cycle(requests), count)
    with ExitStack() as stack, selectors.DefaultSelector() as selector:
        for request in itertools.islice(waiting, connections):
            connection = stack.enter_context(connect(server))
            selector.register(connection, selectors.EVENT_READ, connection)
            connection.sendall(request)
        while selector.get_map():
            for key, _ in selector.select():
                read_reply(key.data)
                if request := next(waiting, None):
                    key.data.sendall(request)
                else:
                    selector.unregister(key.data)


def latencies(server: Server, request: bytes, seconds: float) -> list[float]:
    """The times of requests sent one at a time, a millisecond apart."""
    found, end = [], time.monotonic() + seconds
    with connect(server) as connection:
        while time.monotonic() < end:
            started = time.perf_counter()
            connection.sendall(request)
            read_reply(connection)
            found.append(time.perf_counter() - started)
            time.sleep(0.001)
    return found


def npy_downloads(server: Server, distribution: str, **query: Any) -> Callable[[int], int]:
    return lambda n: download(server, distribution=distribution, n=n, format="npy", **query)
