"""What holds for every route: HEAD, a closing slash, a proxy's prefix and other origins."""

import pytest

from tests.support.client import InProcess, problem

NORMAL = "distribution=normal&n=3&seed=1"
DOWNLOAD = f"/sample/stream?{NORMAL}"


@pytest.fixture(scope="module")
def readable(client):
    """An address for each route that takes GET."""
    session = client.post("/sessions", json={}).json()["id"]
    found = ["/", "/static/main.js", "/docs", "/docs/swagger-ui.css", "/openapi.json"]
    for path, operations in client.get("/openapi.json").json()["paths"].items():
        if "get" in operations:
            names = [each["name"] for each in operations["get"]["parameters"]]
            query = f"?{NORMAL}" if "distribution" in names else ""
            found.append(path.format(id=session, name="normal") + query)
    return found


def test_head_works_wherever_get_does(client, readable):
    for url in readable:
        got, head = client.get(url), client.request("HEAD", url)
        assert (head.status_code, got.status_code) == (200, 200), url
        assert head.headers["content-type"] == got.headers["content-type"], url


def test_head_moves_no_session(client, readable):
    session = client.post("/sessions", json={}).json()["id"]
    for url in (each for each in readable if NORMAL in each):
        reply = client.request("HEAD", url.replace("seed=1", f"session={session}"))
        assert reply.status_code == 200
        assert client.get(f"/sessions/{session}").json()["offset"] == 0, url


def test_a_closing_slash_changes_nothing(client, readable):
    for url in readable:
        path, mark, query = url.partition("?")
        assert client.get(f"{path.rstrip('/')}/{mark}{query}").status_code == 200, url
    session = client.post("/sessions/", json={"seed": 42}).json()
    assert client.post(f"/sessions/{session['id']}/reset/").json()["seed"] == 42


def test_a_get_does_not_pass_over_a_body(client):
    problem(client.request("GET", DOWNLOAD, json={"seed": 42}))
    assert client.request("GET", DOWNLOAD, json={}).status_code == 200


@pytest.mark.parametrize("left_on", ["", "/tools/variate"])
def test_a_root_path_works_whether_or_not_the_proxy_strips_it(left_on):
    with InProcess(root_path="tools/variate/", api_keys="k") as client:
        document = client.get(f"{left_on}/openapi.json").json()
        assert document["servers"] == [{"url": "/tools/variate"}]
        problem(client.post(f"{left_on}/sessions"), 401)
        key = {"Authorization": "Bearer k"}
        made = client.post(f"{left_on}/sessions", headers=key)
        assert made.headers["location"] == f"/tools/variate/sessions/{made.json()['id']}"
        assert client.get(made.headers["location"], headers=key).status_code == 200


ELSEWHERE = {"Origin": "https://other.example"}
LINK = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate", "Sec-Fetch-Dest": "document"}


@pytest.mark.parametrize(
    ("method", "url", "headers", "status"),
    [
        ("POST", "/sessions", ELSEWHERE, 403),
        ("POST", "/sessions", {"Origin": "null"}, 403),
        ("POST", "/sessions", {"Origin": "http://variate:81"}, 403),
        ("POST", "/sessions", {"Sec-Fetch-Site": "same-site"}, 403),
        ("POST", "/sessions", LINK, 403),
        ("POST", "/sessions", {"Origin": "https://variate"}, 201),
        ("POST", "/sessions", ELSEWHERE | {"Sec-Fetch-Site": "same-origin"}, 201),
        ("POST", "/sessions", ELSEWHERE | {"X-Forwarded-Host": "other.example"}, 201),
        ("GET", DOWNLOAD, ELSEWHERE, 403),
        ("GET", DOWNLOAD, LINK | {"Sec-Purpose": "prefetch"}, 403),
        ("GET", DOWNLOAD, LINK, 200),
        ("GET", DOWNLOAD, {"Sec-Fetch-Site": "none"}, 200),
        ("GET", "/health", {"Sec-Fetch-Site": "cross-site"}, 200),
        ("GET", "/generators", {"Sec-Fetch-Site": "cross-site"}, 200),
    ],
)
def test_other_origins_may_only_look(client, method, url, headers, status):
    assert client.request(method, url, headers=headers).status_code == status


def test_a_star_lists_every_origin():
    with InProcess(cors_origins="*") as client:
        assert client.post("/sessions", headers=ELSEWHERE).status_code == 201
