"""Assembly of the application."""

import importlib
import pkgutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import APIRouter, FastAPI
from starlette.middleware.cors import CORSMiddleware

from app import __version__
from app.api import openapi, problems, routes
from app.api.download import SCALAR_FACTS, header_name
from app.api.headers import REPLY_HEADERS, REQUEST_HEADERS
from app.api.middleware.admission import Admission
from app.api.routing import Shortcut, head_router
from app.api.service import Service
from app.engine.catalogue import registry
from app.settings import Settings


def _routers() -> list[APIRouter]:
    """The `router` of each module in `routes`, with sampling first, as the docs show them."""
    names = [found.name for found in pkgutil.iter_modules(routes.__path__)]
    names.sort(key=lambda name: name != "sample")
    return [importlib.import_module(f"{routes.__name__}.{name}").router for name in names]


def create_app(settings: Settings) -> FastAPI:
    registry.load()
    service = Service(settings)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        async with service.running():
            yield

    app = FastAPI(
        title="Variate",
        version=__version__,
        summary="Random variates over HTTP: right, reproducible and fast.",
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
        license_info={"name": "MIT", "identifier": "MIT"},
        separate_input_output_schemas=False,
        redirect_slashes=False,
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    app.state.service = service
    routers = _routers()
    routers.append(head_router(routers))
    problems.install(app, [route for router in routers for route in router.routes])
    openapi.install(app)
    for router in routers:
        app.include_router(router)
    app.add_middleware(Shortcut, routers=routers)
    app.add_middleware(Admission, service=service)
    if settings.origins():
        # Outermost: a preflight carries no key, and a page must be able to read a refusal.
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.origins(),
            allow_methods=["GET", "HEAD", "POST", "DELETE"],
            allow_headers=["Authorization", *REQUEST_HEADERS],
            expose_headers=[*map(header_name, SCALAR_FACTS), *REPLY_HEADERS],
        )
    return app
