"""What the requests of one worker process share."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from starlette.requests import Request

from app.api.workers import Workers
from app.engine.plan import Planner
from app.settings import Settings


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.planner = Planner(settings.limits(), settings.setup_cache_bytes)
        self.workers = Workers(settings)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        try:
            yield
        finally:
            self.workers.close()


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service
