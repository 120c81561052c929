"""A worker's one way to the store.

The errands that have gathered run as one transaction, on one thread. So many draws share a flush
to disk, and a slow store holds up nothing else.
"""

import asyncio
import logging
import random
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from app.engine.errors import VariateError
from app.sessions.errors import StoreError
from app.sessions.store import Contended, Ledger, Store

logger = logging.getLogger("variate")

Result = TypeVar("Result")

_LARGEST_BATCH = 256
_LONGEST_PAUSE_SECONDS = 0.003


@dataclass(slots=True)
class _Errand:
    rule: Callable[[Ledger], Any]
    name: str | None
    key: str | None
    counted: bool
    deadline: float
    future: asyncio.Future[Any]
    result: Any = None
    error: Exception | None = None

    def settle(self) -> None:
        if self.future.cancelled():
            return
        if self.error is None:
            self.future.set_result(self.result)
        else:
            self.future.set_exception(self.error)


class Clerk:
    def __init__(self, store: Store, timeout_seconds: float) -> None:
        self._store, self._timeout = store, timeout_seconds
        self._thread = ThreadPoolExecutor(1, "store")
        self._errands: list[_Errand] = []
        self._serving: asyncio.Task[None] | None = None
        self._last_trouble: str | None = None

    def submit(
        self,
        rule: Callable[[Ledger], Result],
        name: str | None = None,
        key: str | None = None,
        *,
        counted: bool = False,
    ) -> asyncio.Future[Result]:
        """Run a rule that reads this session and receipt. It is done once its changes are stored.

        Rules run in the order given, even if their futures are cancelled. One may run again, and
        must refuse before it changes anything.
        """
        future = asyncio.get_running_loop().create_future()
        deadline = time.monotonic() + self._timeout
        self._errands.append(_Errand(rule, name, key, counted, deadline, future))
        if self._serving is None or self._serving.done():
            self._serving = asyncio.create_task(self._serve())
        return future

    async def close(self) -> None:
        if self._serving is not None:
            await self._serving
        await asyncio.get_running_loop().run_in_executor(self._thread, self._store.close)
        self._thread.shutdown()

    async def _serve(self) -> None:
        loop = asyncio.get_running_loop()
        while self._errands:
            batch = self._errands[:_LARGEST_BATCH]
            del self._errands[:_LARGEST_BATCH]
            try:
                await loop.run_in_executor(self._thread, self._transact, batch)
            except Contended:
                self._errands[:0] = batch
                self._fail_overdue(
                    StoreError("The session store is locked by another process. Try again.")
                )
                await asyncio.sleep(random.uniform(0, _LONGEST_PAUSE_SECONDS))
            except StoreError as error:
                self._fail(batch, error)
                self._fail_overdue(error)
            except Exception as fault:
                for errand in batch:
                    errand.error = fault
                    errand.settle()
            else:
                self._last_trouble = None
                for errand in batch:
                    errand.settle()

    def _transact(self, batch: list[_Errand]) -> None:
        wanted: dict[str, set[str]] = {}
        for errand in batch:
            if errand.name is not None:
                keys = wanted.setdefault(errand.name, set())
                if errand.key is not None:
                    keys.add(errand.key)

        def decide(ledger: Ledger) -> None:
            for errand in batch:
                try:
                    errand.result, errand.error = errand.rule(ledger), None
                except VariateError as refusal:
                    errand.error = refusal

        self._store.transact(wanted, any(errand.counted for errand in batch), decide)

    def _fail_overdue(self, error: StoreError) -> None:
        now = time.monotonic()
        self._fail([each for each in self._errands if each.deadline <= now], error)
        self._errands = [each for each in self._errands if each.deadline > now]

    def _fail(self, errands: list[_Errand], error: StoreError) -> None:
        if errands and error.detail != self._last_trouble:
            self._last_trouble = error.detail
            logger.error("%s%s", error.detail, f" ({error.__cause__})" if error.__cause__ else "")
        for errand in errands:
            errand.error = StoreError(error.detail)
            errand.settle()
