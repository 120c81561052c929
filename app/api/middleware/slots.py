"""Slots for heavy requests, and the patience that each has with a slow client."""

import asyncio
import time
from collections.abc import Awaitable
from typing import TypeVar

from app.api.errors import OverloadedError
from app.settings import Settings

Result = TypeVar("Result")

# A client that moves this much a second never counts as slow.
_FAIR_BYTES_A_SECOND = 2**20


class SlowClientError(Exception):
    """The client stalled, or was slow while another needed its slot."""


class Slot:
    def __init__(self, stall_seconds: float) -> None:
        self._stall_seconds = stall_seconds
        self._behind = 0.0
        self._waiting: tuple[float, asyncio.Timeout] | None = None

    @property
    def seconds_behind(self) -> float:
        """How far the client lags a fair pace, while it is being waited for; otherwise 0."""
        if self._waiting is None or self._waiting[1].expired():
            return 0.0
        return self._behind + time.monotonic() - self._waiting[0]

    async def wait_for_client(self, transfer: Awaitable[Result], *, sends: bool = False) -> Result:
        """A send has no deadline here: only the connection sees whether its bytes are leaving."""
        started = time.monotonic()
        try:
            async with asyncio.timeout(None if sends else self._stall_seconds) as timeout:
                self._waiting = started, timeout
                return await transfer
        except TimeoutError:
            raise SlowClientError from None
        finally:
            self._waiting = None
            self._behind += time.monotonic() - started

    def moved(self, size: int) -> None:
        self._behind = max(0.0, self._behind - size / _FAIR_BYTES_A_SECOND)

    def evict(self) -> None:
        if self._waiting is not None:
            self._waiting[1].reschedule(0)


class Slots:
    """A heavy request holds a slot until its reply is sent, so queues and buffers are bounded."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._held: set[Slot] = set()

    def take(self) -> Slot:
        if len(self._held) >= self._settings.max_heavy_requests:
            slowest = max(self._held, key=lambda slot: slot.seconds_behind)
            if slowest.seconds_behind < self._settings.slow_client_seconds:
                raise OverloadedError("The service is full of heavy work. Try again shortly.")
            slowest.evict()
            self._held.remove(slowest)
        slot = Slot(self._settings.max_stall_seconds)
        self._held.add(slot)
        return slot

    def release(self, slot: Slot) -> None:
        self._held.discard(slot)
