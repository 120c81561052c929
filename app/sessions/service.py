"""Sessions as the routes use them: by id and owner, from the event loop."""

import asyncio
import hashlib
import secrets
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import wait
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial
from weakref import WeakValueDictionary

from app.engine.generators.lanes import Source
from app.engine.generators.sequential import SequentialSource
from app.sessions.batching import TransactionBatcher
from app.sessions.errors import SessionBusyError, StoreError
from app.sessions.records import Position, Session
from app.sessions.rules import Claim, Grant, Rules
from app.sessions.state import words_of
from app.sessions.store import Transaction

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.001, 0.05
_SECONDS_BETWEEN_LEAVES = 0.25


def new_token() -> str:
    return secrets.token_hex(16)


@dataclass(frozen=True, slots=True, repr=False)
class Handle:
    """A session as a client names it."""

    owner: str
    id: str

    @classmethod
    def new(cls, owner: str) -> "Handle":
        return cls(owner, new_token())

    @property
    def name(self) -> str:
        """The store's name for it. Another owner can't reach it, and a store reveals no id."""
        text = f"{len(self.owner)}:{self.owner}{self.id}"
        return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:32]


@dataclass(slots=True)
class Progress:
    """One draw's hold on its session."""

    grant: Grant
    n: int
    # Stores (offset, words), and returns once they are safe.
    store: Callable[[int, str], None]
    drawn: int = 0

    def record(self, chunk: range, source: Source) -> None:
        """Under a turn, this stores the state between drawing a chunk and sending it."""
        if not self.grant.has_turn:
            return
        assert isinstance(source, SequentialSource)
        assert chunk.start == self.drawn, "A sequential generator's chunks come once, in order."
        reached = self.grant.position.offset + chunk.stop
        self.store(self.grant.end if chunk.stop == self.n else reached, words_of(source))
        self.drawn = chunk.stop


class SessionService:
    def __init__(self, batcher: TransactionBatcher, rules: Rules, wait_seconds: float) -> None:
        self._batcher, self._rules, self._wait_seconds = batcher, rules, wait_seconds
        # This worker's draws that wait for a session do so in order, and only the first polls.
        self._lines: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def count(self) -> int:
        """The live sessions in the store."""
        return await self._batcher.submit(lambda transaction: transaction.count, counted=True)

    async def create(self, handle: Handle, position: Position, ttl_seconds: int) -> Session:
        rule = partial(self._rules.create, positions={handle.name: position}, ttl=ttl_seconds)
        return (await self._batcher.submit(rule, counted=True))[0]

    async def read(self, handle: Handle) -> Session:
        return await self._batcher.submit(
            lambda transaction: transaction.session(handle.name), handle.name
        )

    async def delete(self, handle: Handle) -> None:
        await self._batcher.submit(partial(self._rules.delete, name=handle.name), handle.name)

    async def reset(self, handle: Handle) -> Session:
        return await self._batcher.submit(partial(self._rules.reset, name=handle.name), handle.name)

    async def spawn(self, handle: Handle, children: list[Handle]) -> list[Session]:
        rule = partial(self._rules.spawn, name=handle.name, names=[each.name for each in children])
        return await self._batcher.submit(rule, handle.name, counted=True)

    @asynccontextmanager
    async def drawing(self, handle: Handle, claim: Claim) -> AsyncIterator[Progress]:
        name, rules = handle.name, self._rules
        grant = await self._begin(name, claim, queues=False) or await self._wait(name, claim)

        loop = asyncio.get_running_loop()

        async def advance(reached: int, words: str) -> None:
            await self._batcher.submit(
                lambda transaction: rules.advance(transaction, name, claim, grant, reached, words),
                name,
                claim.key,
            )

        def store(reached: int, words: str) -> None:
            stored = asyncio.run_coroutine_threadsafe(advance(reached, words), loop)
            # The loop may stop without answering, and this thread must not outlive it.
            while not wait([stored], timeout=1).done:
                if not loop.is_running():
                    raise StoreError("The service is shutting down. Try again.")
            stored.result()

        progress = Progress(grant, claim.n, store)
        try:
            yield progress
        finally:
            if grant.has_turn and progress.drawn < claim.n:
                self._leave(name, claim)

    async def _begin(self, name: str, claim: Claim, *, queues: bool) -> Grant | None:
        decided: Grant | None = None

        def rule(transaction: Transaction) -> Grant | None:
            nonlocal decided
            decided = self._rules.begin(transaction, name, claim, queues=queues)
            return decided

        try:
            return await self._batcher.submit(rule, name, claim.key)
        except StoreError:
            # The store may have taken the turn, and only failed to say so.
            if decided is not None and decided.has_turn:
                self._leave(name, claim)
            raise

    async def _wait(self, name: str, claim: Claim) -> Grant:
        line = self._lines.setdefault(name, asyncio.Lock())
        try:
            async with asyncio.timeout(self._wait_seconds), line:
                began = time.monotonic()
                while (grant := await self._begin(name, claim, queues=True)) is None:
                    pause = _FIRST_PAUSE_SECONDS + (time.monotonic() - began) / 8
                    await asyncio.sleep(min(pause, _LONGEST_PAUSE_SECONDS))
                return grant
        except BaseException as error:
            # The turn may have been taken just as the wait was given up.
            self._leave(name, claim)
            if isinstance(error, TimeoutError):
                raise SessionBusyError(
                    "Draws on a sequential generator take turns, and another still has this "
                    "session. Try again, or give each client a session of its own."
                ) from None
            raise

    def _leave(self, name: str, claim: Claim) -> None:
        """Not waited for, since calls run in order.

        While the store is down it is tried again, so that the session is free as soon as the store
        is back, and not only once the turn expires.
        """
        expiry = time.monotonic() + self._rules.turn_seconds
        rule = partial(self._rules.leave, name=name, claim=claim)

        def attempt() -> None:
            if not self._batcher.is_closed:
                self._batcher.submit(rule, name).add_done_callback(after_attempt)

        def after_attempt(outcome: asyncio.Future[None]) -> None:
            if isinstance(outcome.exception(), StoreError) and time.monotonic() < expiry:
                outcome.get_loop().call_later(_SECONDS_BETWEEN_LEAVES, attempt)

        attempt()
