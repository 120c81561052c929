"""Keys, rate limits and CORS."""

import pytest
from pydantic import ValidationError

from app.commands.serve import exposure_warning
from app.settings import Settings
from tests.support.client import InProcess, problem

NORMAL = {"distribution": "normal"}


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


@pytest.fixture(scope="module")
def keyed():
    with InProcess(api_keys="first, second,", cors_origins="https://app.example") as client:
        yield client


def test_every_documented_route_but_health_needs_a_key(keyed):
    paths = keyed.get("/openapi.json").json()["paths"]
    assert "/metrics" in paths
    for path, operations in paths.items():
        for method in operations if path != "/health" else ():
            reply = keyed.request(method, path)
            problem(reply, 401)
            assert reply.headers["www-authenticate"] == "Bearer"


@pytest.mark.parametrize(
    "path", ["/health", "/", "/static/main.js", "/docs", "/docs/swagger-ui.css"]
)
def test_the_docs_and_the_playground_need_none(keyed, path):
    assert keyed.get(path).status_code == 200


@pytest.mark.parametrize("path", ["/docs/%2e%2e/metrics", "/static/..%2fmain.py", "/static/%2e%2e"])
def test_a_public_prefix_opens_nothing_else(keyed, path):
    problem(keyed.get(path), 404)


@pytest.mark.parametrize("header", ["Bearer first", "bearer  second"])
def test_each_key_works(keyed, header):
    assert keyed.post("/sample", json=NORMAL, headers={"Authorization": header}).status_code == 200


@pytest.mark.parametrize(
    "header", [b"Bearer", b"Bearer firs", b"Bearer first,", b"Basic first", b"Bearer \xff"]
)
def test_nothing_else_does(keyed, header):
    problem(keyed.post("/sample", json=NORMAL, headers={b"Authorization": header}), 401)


def test_a_list_with_no_key_in_it_is_not_taken_for_open_access():
    with pytest.raises(ValidationError):
        Settings(api_keys=" , ")


def test_each_key_has_its_own_rate():
    with InProcess(api_keys="a,b", rate_limit=0.01) as client:
        assert client.post("/sample", json=NORMAL, headers=bearer("a")).status_code == 200
        refused = client.post("/sample", json=NORMAL, headers=bearer("a"))
        problem(refused, 429)
        assert 50 < int(refused.headers["retry-after"]) <= 100
        assert client.post("/sample", json=NORMAL, headers=bearer("b")).status_code == 200
        assert client.get("/health").status_code == 200


def test_cors_is_for_the_listed_origins_only(keyed, client):
    ours = {"Origin": "https://app.example"}
    asking = {
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization",
    }
    assert keyed.request("OPTIONS", "/sample", headers=ours | asking).status_code == 200
    refused = keyed.post("/sample", json=NORMAL, headers=ours)
    assert refused.headers["access-control-allow-origin"] == ours["Origin"]
    assert "X-Variate-Seed" in refused.headers["access-control-expose-headers"]
    for reply in (
        keyed.get("/health", headers={"Origin": "https://other.example"}),
        client.get("/health", headers=ours),
    ):
        assert "access-control-allow-origin" not in reply.headers


@pytest.mark.parametrize(
    ("host", "has_keys", "warns"),
    [
        ("127.0.0.1", False, False),
        ("::1", False, False),
        ("localhost", False, False),
        ("0.0.0.0", False, True),
        ("", False, True),
        ("::", True, False),
    ],
)
def test_listening_beyond_loopback_with_no_key_is_warned_of(host, has_keys, warns):
    assert bool(exposure_warning(host, has_keys)) == warns
