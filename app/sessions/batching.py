"""A worker's one way to the store.

The calls that have gathered run as one transaction, on one thread. So many draws share a flush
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

from app.engine.core.errors import VariateError
from app.sessions.errors import StoreError
from app.sessions.store import Contended, Store, Transaction

logger = logging.getLogger("variate")

Result = TypeVar("Result")

_LARGEST_BATCH = 256
_LONGEST_PAUSE_SECONDS = 0.003


@dataclass(slots=True)
class _Call:
    rule: Callable[[Transaction], Any]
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


class TransactionBatcher:
    def __init__(self, store: Store, timeout_seconds: float) -> None:
        self._store, self._timeout = store, timeout_seconds
        self._thread = ThreadPoolExecutor(1, "store")
        self._calls: list[_Call] = []
        self._serving: asyncio.Task[None] | None = None
        self._last_trouble: str | None = None
        self.is_closed = False

    def submit(
        self,
        rule: Callable[[Transaction], Result],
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
        self._calls.append(_Call(rule, name, key, counted, deadline, future))
        if self._serving is None or self._serving.done():
            self._serving = asyncio.create_task(self._serve())
        return future

    async def close(self) -> None:
        self.is_closed = True
        if self._serving is not None:
            await self._serving
        await asyncio.get_running_loop().run_in_executor(self._thread, self._store.close)
        self._thread.shutdown()

    async def _serve(self) -> None:
        loop = asyncio.get_running_loop()
        while self._calls:
            batch = self._calls[:_LARGEST_BATCH]
            del self._calls[:_LARGEST_BATCH]
            try:
                await loop.run_in_executor(self._thread, self._transact, batch)
            except Contended as obstacle:
                self._calls[:0] = batch
                self._fail_overdue(StoreError(str(obstacle)))
                await asyncio.sleep(random.uniform(0, _LONGEST_PAUSE_SECONDS))
            except StoreError as error:
                self._fail(batch, error)
                self._fail_overdue(error)
            except Exception as fault:
                for call in batch:
                    call.error = fault
                    call.settle()
            else:
                self._last_trouble = None
                for call in batch:
                    call.settle()

    def _transact(self, batch: list[_Call]) -> None:
        wanted: dict[str, set[str]] = {}
        for call in batch:
            if call.name is not None:
                keys = wanted.setdefault(call.name, set())
                if call.key is not None:
                    keys.add(call.key)

        def decide(transaction: Transaction) -> None:
            for call in batch:
                try:
                    call.result, call.error = call.rule(transaction), None
                except VariateError as refusal:
                    call.error = refusal

        self._store.transact(wanted, any(call.counted for call in batch), decide)

    def _fail_overdue(self, error: StoreError) -> None:
        now = time.monotonic()
        self._fail([each for each in self._calls if each.deadline <= now], error)
        self._calls = [each for each in self._calls if each.deadline > now]

    def _fail(self, calls: list[_Call], error: StoreError) -> None:
        trouble = f"{error.detail} ({error.__cause__})" if error.__cause__ else error.detail
        if calls and trouble != self._last_trouble:
            self._last_trouble = trouble
            logger.error("%s", trouble)
        for call in calls:
            call.error = StoreError(error.detail)
            call.settle()
