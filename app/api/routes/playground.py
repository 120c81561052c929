"""The playground's page and files."""

from importlib import resources

from fastapi import APIRouter
from starlette.responses import Response

from app.api.errors import NotFoundError

router = APIRouter(include_in_schema=False)

_MEDIA_TYPES = {
    "html": "text/html",
    "css": "text/css",
    "js": "text/javascript",
    "svg": "image/svg+xml",
}
_FILES = {
    file.name: file.read_bytes()
    for file in (resources.files("app") / "web").iterdir()
    if file.name.rpartition(".")[2] in _MEDIA_TYPES
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


@router.get("/")
async def page() -> Response:
    return await static("index.html")


@router.get("/static/{name}")
async def static(name: str) -> Response:
    if name not in _FILES:
        raise NotFoundError("There is no such file. The playground is at /.")
    return Response(
        _FILES[name], headers=_HEADERS, media_type=_MEDIA_TYPES[name.rpartition(".")[2]]
    )
