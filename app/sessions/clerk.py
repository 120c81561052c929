"""The one thread of a worker that talks to the store.

It takes all the errands that have gathered and runs them as one transaction, so that many draws
share one flush to disk, and a slow store holds up nothing else.
"""

import logging
import random
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from app.engine.errors import VariateError
from app.sessions.errors import StoreError
from app.sessions.store import Contended, Ledger, Store

logger = logging.getLogger("variate")

Result = TypeVar("Result")

_LARGEST_BATCH = 256
_LONGEST_PAUSE_SECONDS = 0.002
_LOCKED = "The session store is locked by another process. Try again."
_CLOSED = "The service is shutting down. Try again."


@dataclass(slots=True)
class _Errand:
    rule: Callable[[Ledger], Any]
    name: str | None
    key: str | None
    counted: bool
    deadline: float
    future: Future[Any] = field(default_factory=Future)
    result: Any = None
    refusal: VariateError | None = None


class Clerk:
    def __init__(self, store: Store, timeout_seconds: float) -> None:
        self._store, self._timeout = store, timeout_seconds
        # None only wakes the thread, to close.
        self._errands: SimpleQueue[_Errand | None] = SimpleQueue()
        self._closed = False
        self._last_trouble: str | None = None
        self._thread = Thread(target=self._serve, name="store", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closed = True
        self._errands.put(None)
        self._thread.join()

    def submit(
        self,
        rule: Callable[[Ledger], Result],
        name: str | None = None,
        key: str | None = None,
        *,
        counted: bool = False,
    ) -> Future[Result]:
        """Run a rule that reads this session and receipt. It is done once its changes are stored.

        A rule may run several times, and must refuse before it changes anything.
        """
        errand = _Errand(rule, name, key, counted, time.monotonic() + self._timeout)
        self._errands.put(errand)
        if self._closed or not self._thread.is_alive():
            errand.future.cancel()
            raise StoreError(_CLOSED)
        return errand.future

    def _serve(self) -> None:
        batch: list[_Errand] = []
        while batch or not (self._closed and self._errands.empty()):
            if not batch:
                self._take_one(batch)
            while len(batch) < _LARGEST_BATCH and not self._errands.empty():
                self._take_one(batch)
            if batch:
                batch = self._attempt(batch)
        self._store.close()

    def _take_one(self, batch: list[_Errand]) -> None:
        errand = self._errands.get()
        if errand is not None and errand.future.set_running_or_notify_cancel():
            batch.append(errand)

    def _attempt(self, batch: list[_Errand]) -> list[_Errand]:
        """Give back the errands that are to be tried again."""
        try:
            self._transact(batch)
        except Contended:
            now = time.monotonic()
            self._fail([each for each in batch if each.deadline <= now], StoreError(_LOCKED))
            time.sleep(random.uniform(0, _LONGEST_PAUSE_SECONDS))
            return [each for each in batch if each.deadline > now]
        except StoreError as error:
            self._fail(batch, error)
        except Exception as fault:
            for errand in batch:
                errand.future.set_exception(fault)
        else:
            self._last_trouble = None
            for errand in batch:
                if errand.refusal is None:
                    errand.future.set_result(errand.result)
                else:
                    errand.future.set_exception(errand.refusal)
        return []

    def _transact(self, batch: list[_Errand]) -> None:
        wanted: dict[str, set[str]] = {}
        for errand in batch:
            if errand.name is not None:
                wanted.setdefault(errand.name, set()).update([errand.key] if errand.key else [])

        def decide(ledger: Ledger) -> None:
            for errand in batch:
                try:
                    errand.result, errand.refusal = errand.rule(ledger), None
                except VariateError as refusal:
                    errand.refusal = refusal

        self._store.transact(wanted, any(errand.counted for errand in batch), decide)

    def _fail(self, errands: list[_Errand], error: StoreError) -> None:
        if errands and error.detail != self._last_trouble:
            self._last_trouble = error.detail
            logger.error("%s%s", error.detail, f" ({error.__cause__})" if error.__cause__ else "")
        for errand in errands:
            errand.future.set_exception(StoreError(error.detail))
