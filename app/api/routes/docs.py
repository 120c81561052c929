"""Swagger UI, from files that are installed with the service."""

from importlib import resources

from fastapi import APIRouter
from fastapi.openapi.docs import get_swagger_ui_html
from starlette.requests import Request
from starlette.responses import FileResponse, Response

from app.api.errors import NotFoundError

router = APIRouter(include_in_schema=False)

_SCRIPT, _STYLE, _ICON = "swagger-ui-bundle.js", "swagger-ui.css", "favicon-32x32.png"


@router.get("/docs")
async def page(request: Request) -> Response:
    # Relative addresses work under any proxy's prefix.
    top = "../" if request.scope.get("raw_path", b"").endswith(b"/") else ""
    return get_swagger_ui_html(
        openapi_url=f"{top}openapi.json",
        title="Variate API",
        swagger_js_url=f"{top}docs/{_SCRIPT}",
        swagger_css_url=f"{top}docs/{_STYLE}",
        swagger_favicon_url=f"{top}docs/{_ICON}",
        swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
    )


@router.get("/docs/{name}")
async def asset(name: str) -> Response:
    if name not in (_SCRIPT, _STYLE, _ICON):
        raise NotFoundError("There is no such file. The API's documentation is at /docs.")
    return FileResponse(str(resources.files("fastapi_swagger.resources") / name))
