"""The memory that a worker's requests hold together. Each reserves its share before it takes it."""

import asyncio
import ctypes
import gc
import time
from collections.abc import Callable
from contextlib import suppress

from app.api.errors import OverloadedError
from app.api.middleware.slots import Slot
from app.engine.requests.plan import Planner
from app.settings import Settings

_MEBIBYTE = 2**20
# Nothing announces that a plan has been freed or that a client has fallen behind.
_SECONDS_BETWEEN_LOOKS = 0.25
# A reservation under this share of the limit does not queue behind larger ones.
_SMALL_SHARE = 1 / 32
# Once this share of the limit has been released, it is made sure to be really free.
_SWEPT_SHARE = 1 / 8
_FULL = "The service's memory is taken by other requests. Try again shortly."


def _find_malloc_trim() -> Callable[[int], int] | None:
    try:
        return ctypes.CDLL(None).malloc_trim
    except (AttributeError, OSError, TypeError):
        return None


_malloc_trim = _find_malloc_trim()


def _sweep() -> None:
    # The collector goes by the count of objects, and one dead list may hold millions of numbers.
    gc.collect()
    if _malloc_trim:
        # glibc keeps what a thread has freed for that thread, where no other can use it.
        _malloc_trim(0)


class MemoryPool:
    """A request holds memory through its slot. Plans are shared, and are counted apart."""

    def __init__(self, settings: Settings, planner: Planner) -> None:
        self._limit, self._wait_seconds = settings.max_memory_bytes, settings.memory_wait_seconds
        self._planner, self._slow_seconds = planner, settings.slow_client_seconds
        # Both are in order of arrival.
        self._held: dict[Slot, int] = {}
        self._waiting: dict[Slot, asyncio.Event] = {}
        self._unswept = 0

    async def reserve(self, holder: Slot, size: int, headroom: int = 0) -> None:
        """Add `size` bytes to the holder's, once they are free and `headroom` more are as well."""
        total = self.held_by(holder) + size
        if total > self._limit:
            raise OverloadedError(
                f"This request needs about {total / _MEBIBYTE:,.0f} MiB of memory, and the service "
                f"has {self._limit / _MEBIBYTE:,.0f} MiB for all its requests. Ask for less at "
                "once, or raise VARIATE_MAX_MEMORY_BYTES."
            )
        # Half at most, or one long download would keep out a request that turns out to fit.
        needed = max(size, min(size + headroom, self._limit // 2))
        started = time.monotonic()
        changed = self._waiting[holder] = asyncio.Event()
        try:
            while not (self._has_turn(holder, needed) and self._make_room(needed)):
                waited = time.monotonic() - started
                if waited >= self._wait_seconds or self._must_give_way(holder):
                    raise OverloadedError(_FULL)
                if waited >= self._slow_seconds:
                    self._evict_a_slow_client(self._lacking(needed))
                changed.clear()
                with suppress(TimeoutError):
                    await asyncio.wait_for(changed.wait(), _SECONDS_BETWEEN_LOOKS)
            self._held[holder] = total
        finally:
            del self._waiting[holder]
            self._wake()

    def held_by(self, holder: Slot) -> int:
        return self._held.get(holder, 0)

    def release(self, holder: Slot, size: int) -> None:
        self._held[holder] -= size
        if not self._held[holder]:
            del self._held[holder]
        self._unswept += size
        if self._unswept > self._limit * _SWEPT_SHARE:
            self._unswept = 0
            asyncio.get_running_loop().run_in_executor(None, _sweep)
        self._wake()

    def _wake(self) -> None:
        for changed in self._waiting.values():
            changed.set()

    def _has_turn(self, holder: Slot, size: int) -> bool:
        """Those that hold memory already go first, since they free it by finishing."""
        if holder in self._held or size <= self._limit * _SMALL_SHARE:
            return True
        return holder is next(iter(self._waiting)) and self._held.keys().isdisjoint(self._waiting)

    def _lacking(self, size: int) -> int:
        return sum(self._held.values()) + self._planner.bytes_in_plans + size - self._limit

    def _make_room(self, size: int) -> bool:
        lacking, cache = self._lacking(size), self._planner.cache
        if 0 < lacking <= cache.size:
            cache.shrink(cache.size - lacking)
        return self._lacking(size) <= 0

    def _evict_a_slow_client(self, lacking: int) -> None:
        """The one that holds most, and only if slow clients are what stands in the way."""
        slow = [slot for slot in self._held if slot.seconds_behind >= self._slow_seconds]
        if slow and 0 < lacking <= sum(map(self.held_by, slow)) + self._planner.cache.size:
            max(slow, key=self.held_by).evict()

    def _must_give_way(self, holder: Slot) -> bool:
        """Where several hold memory and all wait for more, the latest to come is refused."""
        return (
            len(self._held) > 1
            and holder is next(reversed(self._held))
            and self._held.keys() <= self._waiting.keys()
        )
