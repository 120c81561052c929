"""The application, called in process."""

from contextlib import ExitStack

import httpx
from anyio.from_thread import start_blocking_portal

from app.api.application import create_app
from app.settings import Settings


class InProcess:
    """`with InProcess(max_trials=5) as client:` runs the application with those settings."""

    def __init__(self, **settings):
        self.app = create_app(Settings(**settings))
        self._stack = ExitStack()

    def __enter__(self):
        self._portal = portal = self._stack.enter_context(start_blocking_portal())
        self._stack.enter_context(
            portal.wrap_async_context_manager(self.app.router.lifespan_context(self.app))
        )
        http = httpx.AsyncClient(transport=httpx.ASGITransport(self.app), base_url="http://variate")
        self.http = self._stack.enter_context(portal.wrap_async_context_manager(http))
        return self

    def __exit__(self, *error):
        self._stack.close()

    def request(self, method, url, **arguments):
        return self._portal.call(lambda: self.http.request(method, url, **arguments))

    def get(self, url, **arguments):
        return self.request("GET", url, **arguments)

    def post(self, url, **arguments):
        return self.request("POST", url, **arguments)

    def sample(self, **request):
        reply = self.post("/sample", json=request)
        assert reply.status_code == 200, reply.text
        return reply.json()


def problem(reply, status=422):
    """The body of a well-formed problem reply with this status."""
    assert reply.status_code == status, reply.text[:500]
    assert reply.headers["content-type"] == "application/problem+json"
    body = reply.json()
    assert body["status"] == status
    assert body["type"].startswith("urn:variate:problem:")
    assert body["title"]
    assert body["detail"]
    return body


def pointers(reply):
    return [error["pointer"] for error in problem(reply)["errors"]]
