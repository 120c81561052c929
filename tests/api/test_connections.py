"""HTTP as it is on the wire: upgrades, HTTP/1.0, queued requests and slow readers."""

import http.client
import json
import socket
import time

import pytest

from tests.support.client import problem
from tests.support.server import running_server, wait_for_heavy_requests

UPGRADE = b"Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n"
CREATE = b"POST /sessions HTTP/1.1\r\nHost: a\r\n" + UPGRADE
BODIES = {
    "length": b'Content-Length: 12\r\n\r\n{"seed": 42}',
    "chunks": b'Transfer-Encoding: chunked\r\n\r\n5\r\n{"see\r\n7\r\nd": 42}\r\n0\r\n\r\n',
}
NORMALS = "/sample/stream?distribution=normal&seed=1"


def opened(server):
    return socket.create_connection(("127.0.0.1", server.port), timeout=60)


def rest_of(connection):
    return b"".join(iter(lambda: connection.recv(2**16), b""))


@pytest.mark.parametrize("body", BODIES.values(), ids=BODIES)
def test_a_body_is_read_beside_an_upgrade_wherever_the_request_is_cut(server, body):
    text = CREATE + body
    with opened(server) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for cut in (0, 20, text.index(b"\r\n\r\n") + 2, text.index(b"\r\n\r\n") + 4, -3):
            connection.sendall(text[:cut])
            time.sleep(0.02)
            connection.sendall(text[cut:])
            reply = http.client.HTTPResponse(connection)
            reply.begin()
            assert (reply.status, json.loads(reply.read())["seed"]) == (201, 42)


def test_upgrades_may_be_queued(server):
    last = b"GET /health HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n"
    with opened(server) as connection:
        connection.sendall(CREATE + BODIES["length"] + CREATE + BODIES["chunks"] + last)
        replies = rest_of(connection)
    assert replies.count(b'"seed":42,"stream"') >= 2
    assert (replies.count(b"HTTP/1.1 201"), replies.count(b"HTTP/1.1 200")) == (2, 1)


def test_a_tunnel_is_refused(server):
    with opened(server) as connection:
        connection.sendall(b"CONNECT a:1 HTTP/1.1\r\nHost: a\r\n\r\n")
        assert rest_of(connection).startswith(b"HTTP/1.1 400")


@pytest.mark.parametrize("route", ["/sessions", "/diagnostics/data?distribution=normal"])
@pytest.mark.parametrize(
    "headers",
    [{"Content-Length": "12"}, {"Transfer-Encoding": "chunked", "Upgrade": "h2c"}],
    ids=BODIES,
)
def test_a_body_that_the_server_lost_is_not_an_empty_one(client, route, headers):
    assert "variate serve" in problem(client.post(route, headers=headers), 400)["detail"]


@pytest.mark.parametrize("query", ["n=100000&format=csv", "n=3&format=ndjson", "n=9&format=npy"])
def test_http_1_0_gets_no_chunks(server, query):
    with opened(server) as connection:
        connection.sendall(f"GET {NORMALS}&{query} HTTP/1.0\r\n\r\n".encode())
        head, _, body = rest_of(connection).partition(b"\r\n\r\n")
    assert b"transfer-encoding" not in head
    assert body == server.http.get(f"{NORMALS}&{query}").content


def test_leaving_with_a_request_queued_ends_the_download_quietly(server):
    request = f"GET {NORMALS}&n=1e10&format=npy HTTP/1.1\r\nHost: a\r\n\r\n".encode()
    logged = len(server.log.read_text())
    with opened(server) as connection:
        connection.sendall(request * 2)
        assert connection.recv(100).startswith(b"HTTP/1.1 200")
        wait_for_heavy_requests(server, 1)
    wait_for_heavy_requests(server, 0)
    assert '"error"' not in server.log.read_text()[logged:]


def test_a_steady_reader_is_kept_and_a_stalled_one_sees_a_failure():
    with running_server(VARIATE_MAX_STALL_SECONDS="2") as server, socket.socket() as connection:
        # A small window, so that each read lets more bytes leave the server.
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        connection.connect(("127.0.0.1", server.port))
        connection.sendall(f"GET {NORMALS}&n=1e9&format=csv HTTP/1.0\r\n\r\n".encode())
        for _ in range(50):
            assert connection.recv(4096)
            time.sleep(0.1)
        wait_for_heavy_requests(server, 1)
        wait_for_heavy_requests(server, 0)
        # In HTTP/1.0 a plain close would pass for the end of the values.
        with pytest.raises(ConnectionResetError):
            rest_of(connection)
