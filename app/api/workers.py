"""Threads for the work that would block the event loop."""

import asyncio
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from threading import Event
from typing import Any, TypeAlias, TypeVar

import numpy as np
from starlette.requests import Request
from starlette.types import Receive

from app.api.middleware.exchange import exchange_of
from app.engine.core.budget import Budget
from app.engine.core.memory import NeedsMemory, within_memory
from app.settings import Settings

Result = TypeVar("Result")
# Starts work on a drawing thread.
Submit: TypeAlias = Callable[[Callable[[], Any]], Future[Any]]

_NICENESS = 12
_HELD_BYTES = 2**24
# What a set-up may take without a reservation. Only a few run at once.
_UNCOUNTED_BYTES = 2**23
# Thousands of times what such work should take: it bounds the harm of a wrong estimate.
_LONGEST_INLINE_SECONDS = 1.0


@contextmanager
def watching_client(receive: Receive) -> Iterator[Event]:
    """An event that is set once the client goes or the block ends. Read the body first."""
    abandoned = Event()

    async def watch() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        abandoned.set()

    watcher = asyncio.create_task(watch())
    try:
        yield abandoned
    finally:
        watcher.cancel()
        abandoned.set()


def _yield_to_the_event_loop() -> None:
    """Lower this thread's priority, which on Linux is its own and not the process's."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(_NICENESS)


def _keep_freed_chunks() -> None:
    """Spare each chunk its page faults: glibc holds on to twice the largest block it has freed."""
    np.empty(_HELD_BYTES // 2, np.uint8)


class Workers:
    def __init__(self, settings: Settings) -> None:
        _keep_freed_chunks()
        self.threads = settings.threads
        self._limits, self._seconds = settings.limits(), settings.max_work_seconds
        # Two pools, so that the short chunks of downloads never queue behind a long set-up.
        self._jobs = ThreadPoolExecutor(max(4, self.threads), "job", _yield_to_the_event_loop)
        self._chunks = ThreadPoolExecutor(self.threads, "chunk", _yield_to_the_event_loop)

    async def job(self, request: Request, work: Callable[[], Result]) -> Result:
        """Run one request's heavy work, which stops at a checkpoint if the client leaves."""
        exchange_of(request.scope).heavy()
        with watching_client(request.receive) as abandoned:
            return await self._submit(self._jobs, work, abandoned)

    async def set_up(self, request: Request, work: Callable[[], Result]) -> Result:
        """A job that can be run again, once the memory that it turns out to need is reserved.

        It waits here and not on its thread, which those that it waits for may need.
        """
        exchange, spare = exchange_of(request.scope), 0
        while True:
            allowed = exchange.reserved + _UNCOUNTED_BYTES
            try:
                return await self.job(request, partial(within_memory, allowed, work))
            except NeedsMemory as needed:
                size = needed.size
            await exchange.reserve(size + spare - exchange.reserved)
            # So that a mixture of many tables does not start again for each.
            spare = size // 2

    async def job_of_chunks(self, request: Request, work: Callable[[Submit], Result]) -> Result:
        """Run work that hands chunks to the drawing threads and waits for them.

        It may last as long as a download, so it has a thread of its own and no deadline.
        """
        exchange_of(request.scope).heavy()
        with watching_client(request.receive) as abandoned:

            def submit(chunk: Callable[[], Any]) -> Future[Any]:
                return self._chunks.submit(self._within_budget, chunk, abandoned)

            def until_abandoned() -> Result:
                with Budget(self._limits, abandoned=abandoned):
                    return work(submit)

            own = ThreadPoolExecutor(1, "job", _yield_to_the_event_loop)
            done = own.submit(until_abandoned)
            own.shutdown(wait=False)
            return await asyncio.wrap_future(done)

    def chunk(self, work: Callable[[], Result], abandoned: Event) -> asyncio.Future[Result]:
        return self._submit(self._chunks, work, abandoned)

    def inline(self, work: Callable[[], Result]) -> Result:
        """Run work that takes less time than the hop to a thread would."""
        with Budget(self._limits, _LONGEST_INLINE_SECONDS):
            return work()

    def _submit(
        self, pool: ThreadPoolExecutor, work: Callable[[], Result], abandoned: Event
    ) -> asyncio.Future[Result]:
        loop = asyncio.get_running_loop()
        return loop.run_in_executor(pool, self._within_budget, work, abandoned)

    def _within_budget(self, work: Callable[[], Result], abandoned: Event) -> Result:
        with Budget(self._limits, self._seconds, abandoned=abandoned) as budget:
            budget.check()
            return work()

    def close(self) -> None:
        for pool in (self._jobs, self._chunks):
            pool.shutdown(wait=False, cancel_futures=True)
