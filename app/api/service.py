"""What the requests of one worker process share."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from starlette.requests import Request

from app.api.workers import Workers
from app.engine.requests.plan import Planner
from app.sessions.batching import TransactionBatcher
from app.sessions.location import store_at
from app.sessions.rules import Rules
from app.sessions.service import SessionService
from app.settings import Settings


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        cache_bytes = min(settings.setup_cache_bytes, settings.max_memory_bytes // 2)
        self.planner = Planner(settings.limits(), cache_bytes)
        self.workers = Workers(settings)
        timeout = settings.store_timeout_seconds
        self._batcher = TransactionBatcher(store_at(settings.store, timeout), timeout)
        rules = Rules(
            settings.max_sessions, settings.max_idempotency_keys, settings.session_turn_seconds
        )
        self.sessions = SessionService(self._batcher, rules, settings.session_wait_seconds)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        try:
            yield
        finally:
            self.workers.close()
            await self._batcher.close()


def service_of(request: Request) -> Service:
    service: Service = request.app.state["service"]
    return service
