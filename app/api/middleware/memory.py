"""The memory that a worker's requests hold together. Each reserves its share before it takes it."""

import asyncio
import ctypes
import time
from collections.abc import Callable
from contextlib import suppress

from app.api.errors import OverloadedError
from app.api.middleware.slots import Slots
from app.engine.requests.plan import Planner
from app.settings import Settings

_MEBIBYTE = 2**20
# Nothing announces that a plan has been freed or that a client has fallen behind.
_SECONDS_BETWEEN_LOOKS = 0.25
# A reservation under this share of the limit does not queue behind larger ones.
_SMALL_SHARE = 1 / 32
_FULL = "The service's memory is taken by other requests. Try again shortly."


def _find_malloc_trim() -> Callable[[int], int] | None:
    try:
        return ctypes.CDLL(None).malloc_trim
    except (AttributeError, OSError, TypeError):
        return None


_malloc_trim = _find_malloc_trim()


class MemoryPool:
    """Holders are requests. Plans are counted apart, since requests and the cache share them."""

    def __init__(self, settings: Settings, planner: Planner, slots: Slots) -> None:
        self._limit, self._wait_seconds = settings.max_memory_bytes, settings.memory_wait_seconds
        self._planner, self._slots = planner, slots
        # Both are in order of arrival.
        self._held: dict[object, int] = {}
        self._waiting: dict[object, asyncio.Event] = {}

    async def reserve(self, holder: object, size: int, headroom: int = 0) -> None:
        """Add `size` bytes to the holder's, once they are free and `headroom` more are as well."""
        total = self._held.get(holder, 0) + size
        if total > self._limit:
            raise OverloadedError(
                f"This request needs about {total / _MEBIBYTE:,.0f} MiB of memory, and the service "
                f"has {self._limit / _MEBIBYTE:,.0f} MiB for all its requests. Ask for less at "
                "once, or raise VARIATE_MAX_MEMORY_BYTES."
            )
        # Half at most, or one long download would keep out a request that turns out to fit.
        needed = max(size, min(size + headroom, self._limit // 2))
        deadline = time.monotonic() + self._wait_seconds
        changed = self._waiting[holder] = asyncio.Event()
        try:
            while not (self._has_turn(holder, needed) and self._make_room(needed)):
                if time.monotonic() >= deadline or self._must_give_way(holder):
                    raise OverloadedError(_FULL)
                changed.clear()
                with suppress(TimeoutError):
                    await asyncio.wait_for(changed.wait(), _SECONDS_BETWEEN_LOOKS)
            self._held[holder] = total
        finally:
            del self._waiting[holder]
            self._wake()

    def release(self, holder: object, size: int | None = None) -> int:
        """Give back `size` of the holder's bytes, or all. Returns how many that was."""
        held = self._held.get(holder, 0)
        size = held if size is None else size
        if size < held:
            self._held[holder] = held - size
        else:
            self._held.pop(holder, None)
        if _malloc_trim and size > self._limit * _SMALL_SHARE:
            # glibc keeps what a thread has freed for that thread, where no other can use it.
            asyncio.get_running_loop().run_in_executor(None, _malloc_trim, 0)
        self._wake()
        return size

    def _wake(self) -> None:
        for changed in self._waiting.values():
            changed.set()

    def _has_turn(self, holder: object, size: int) -> bool:
        """Those that hold memory already go first, since they free it by finishing."""
        if holder in self._held or size <= self._limit * _SMALL_SHARE:
            return True
        return holder is next(iter(self._waiting)) and self._held.keys().isdisjoint(self._waiting)

    def _make_room(self, size: int) -> bool:
        def lacking() -> int:
            return sum(self._held.values()) + self._planner.bytes_in_plans + size - self._limit

        cache = self._planner.cache
        if 0 < lacking() <= cache.size:
            cache.shrink(cache.size - lacking())
        if lacking() > 0:
            self._slots.evict_slowest()
        return lacking() <= 0

    def _must_give_way(self, holder: object) -> bool:
        """Where several hold memory and all wait for more, the latest to come is refused."""
        return (
            len(self._held) > 1
            and holder is next(reversed(self._held))
            and self._held.keys() <= self._waiting.keys()
        )
