"""Keeps other sites' pages from using the service through a visitor's browser.

CORS only hides a reply: an image's GET and a form's POST are sent without asking first.
"""

from app.api.errors import ForbiddenOriginError
from app.api.middleware.access import is_public
from app.settings import Settings

_READING_METHODS = ("GET", "HEAD")
# Reading these changes nothing and draws nothing.
_LISTINGS = ("/distributions", "/methods", "/generators", "/metrics")


class Origins:
    def __init__(self, settings: Settings) -> None:
        self._listed = {origin.encode() for origin in settings.origins()}

    def admit(self, method: str, path: str, headers: dict[bytes, bytes]) -> None:
        if not _is_from_another_origin(headers) or method == "OPTIONS":
            return
        if b"*" in self._listed or headers.get(b"origin") in self._listed:
            return
        if method in _READING_METHODS and (
            is_public(path) or path.startswith(_LISTINGS) or _follows_a_link(headers)
        ):
            return
        raise ForbiddenOriginError(
            "A page of another origin may not use this service. List its origin in "
            "VARIATE_CORS_ORIGINS. If the page is the service's own, have the proxy pass on 'Host'."
        )


def _is_from_another_origin(headers: dict[bytes, bytes]) -> bool:
    if site := headers.get(b"sec-fetch-site"):
        return site not in (b"same-origin", b"none")
    # Browsers send that header only over HTTPS and to loopback.
    origin = headers.get(b"origin")
    # The playground sends this one. Another origin's page would need a preflight to allow it.
    if origin is None or headers.get(b"x-requested-with") == b"variate-playground":
        return False
    forwarded = headers.get(b"x-forwarded-host", b"").partition(b",")[0].strip()
    hosts = {headers.get(b"host", b"").lower(), forwarded.lower()} - {b""}
    return origin.lower().partition(b"://")[2] not in hosts


def _follows_a_link(headers: dict[bytes, bytes]) -> bool:
    """As opposed to loading a frame, or fetching ahead, which a page can do unseen."""
    return (
        headers.get(b"sec-fetch-mode") == b"navigate"
        and headers.get(b"sec-fetch-dest", b"document") in (b"document", b"empty")
        and b"sec-purpose" not in headers
    )
