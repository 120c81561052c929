"""Java, curl and Node, each speaking HTTP in its own way to a live server."""

import json
import sys

import pytest

from tests.integration.commands import run
from tests.support.programs import program
from tests.support.server import ROOT, running_server

WEBSOCKET = ["-H", "Connection: Upgrade", "-H", "Upgrade: websocket"]
CHUNKED = ["-H", "Transfer-Encoding: chunked"]
ASKS_FIRST = ["-H", "Expect: 100-continue", "--expect100-timeout", "900"]


def curl(*arguments):
    return run(program("curl"), "--silent", "--show-error", "--noproxy", "*", *arguments)


def test_java_keeps_its_bodies(server):
    source = ROOT / "tests/integration/clients/UseHttpClient.java"
    lines = run(program("java"), source, f"{server.url}/sessions").splitlines()
    assert [json.loads(line)["seed"] for line in lines if line.startswith("{")] == [42] * 8


@pytest.mark.parametrize("upgrade", [["--http2"], WEBSOCKET], ids=["h2c", "websocket"])
@pytest.mark.parametrize("framing", [[], CHUNKED, ASKS_FIRST, CHUNKED + ASKS_FIRST], ids=repr)
def test_curl_keeps_its_body(server, upgrade, framing):
    reply = curl(*upgrade, *framing, "-d", '{"seed": 42}', f"{server.url}/sessions/")
    assert json.loads(reply)["seed"] == 42


def test_plain_uvicorn_refuses_the_body_that_it_loses():
    with running_server(command=(sys.executable, "-m", "uvicorn", "app.main:app")) as server:
        for framing in ([], CHUNKED):
            reply = json.loads(
                curl("--http2", *framing, "-d", '{"seed": 42}', f"{server.url}/sessions")
            )
            assert (reply["status"], "variate serve" in reply["detail"]) == (400, True)


def test_curl_downloads_over_http_1_0(server):
    url = f"{server.url}/sample/stream?distribution=normal&n=100000&seed=1&format=csv"
    assert curl("--http1.0", "--raw", url).splitlines() == server.http.get(url).text.splitlines()


def test_node_is_not_taken_for_a_browser(server):
    script = "fetch(process.argv[1], {method: 'POST'}).then((reply) => console.log(reply.status))"
    assert run(program("node"), "--no-warnings", "-e", script, f"{server.url}/sessions") == "201\n"
