"""Assembly of the application."""

import importlib
import pkgutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import APIRouter, FastAPI

from app import __version__
from app.api import problems, routes
from app.api.service import Service
from app.engine import catalogue
from app.settings import Settings


def _routers() -> list[APIRouter]:
    """The `router` of each module in `routes`. They are tried in order, so the busiest is first."""
    names = [found.name for found in pkgutil.iter_modules(routes.__path__)]
    names.sort(key=lambda name: name != "sample")
    return [importlib.import_module(f"{routes.__name__}.{name}").router for name in names]


def create_app(settings: Settings) -> FastAPI:
    catalogue.load()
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
    )
    app.state.service = service
    problems.install(app)
    for router in _routers():
        app.include_router(router)
    return app
