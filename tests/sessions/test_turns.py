"""Draws on a sequential generator take turns, whatever becomes of the one that has the turn."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from app.api.service import Service
from app.sessions.errors import KeyConflictError, SessionBusyError
from app.sessions.records import Position
from app.sessions.rules import Claim
from app.sessions.service import Handle, new_token
from app.sessions.state import opened
from app.settings import Settings

START = Position("minstd", {}, 1, 0)
SEQUENCE = opened(START).source.doubles(20).tolist()


class Worker:
    """One worker's view of a session, with the chunks of a draw under the test's control."""

    def __init__(self, service, handle):
        self.sessions, self.handle = service.sessions, handle

    @asynccontextmanager
    async def drawing(self, n, key=None):
        claim = Claim(n, 1, True, new_token(), key)
        async with self.sessions.drawing(self.handle, claim) as progress:
            source = opened(progress.grant.position).source

            async def chunk(start, stop):
                values = source.doubles(stop - start).tolist()
                await asyncio.to_thread(progress.record, range(start, stop), source)
                return values

            yield chunk

    async def draw(self, n, key=None):
        async with self.drawing(n, key) as chunk:
            return await chunk(0, n)


def with_two_workers(store, test, **settings):
    async def run():
        services = [Service(Settings(store=store, **settings)) for _ in range(2)]
        handle = Handle.new("")
        async with services[0].running(), services[1].running(), asyncio.timeout(120):
            await services[0].sessions.create(handle, START, 600)
            await test(*(Worker(service, handle) for service in services))

    asyncio.run(run())


def test_a_draw_that_waits_in_vain_is_refused_and_leaves_no_trace(store):
    async def test(first, second):
        async with first.drawing(4) as chunk:
            for worker in (first, second):
                with pytest.raises(SessionBusyError):
                    await worker.draw(1)
                # A worker's calls run in order, so this comes after it has left the line.
                assert (await worker.sessions.read(worker.handle)).next_turn is None
            assert await chunk(0, 4) == SEQUENCE[:4]
        assert await first.draw(1) == SEQUENCE[4:5]

    with_two_workers(store, test, session_wait_seconds=0.1)


def test_a_waiting_draw_goes_before_a_later_one(store, monkeypatch):
    # Or a pause of the machine would pass for a waiting draw that has gone.
    monkeypatch.setattr("app.sessions.rules._PLACE_SECONDS", 600)

    async def test(first, second):
        async with first.drawing(1) as chunk:
            waiting = asyncio.create_task(second.draw(1))
            while (await first.sessions.read(first.handle)).next_turn is None:
                await asyncio.sleep(0.01)
            await chunk(0, 1)
        assert await first.draw(1) == SEQUENCE[2:3]
        assert await waiting == SEQUENCE[1:2]

    with_two_workers(store, test)


def test_a_stalled_draw_loses_its_turn_and_can_send_nothing_more(store):
    async def test(first, second):
        async with first.drawing(6) as chunk:
            assert await chunk(0, 3) == SEQUENCE[:3]
            assert await second.draw(2) == SEQUENCE[3:5]
            with pytest.raises(SessionBusyError):
                await chunk(3, 6)
        assert await first.draw(1) == SEQUENCE[5:6]

    with_two_workers(store, test, session_turn_seconds=0.1)


def test_a_reset_ends_the_draw_in_progress(store):
    async def test(first, second):
        async with first.drawing(6) as chunk:
            await chunk(0, 3)
            await second.sessions.reset(second.handle)
            with pytest.raises(SessionBusyError):
                await chunk(3, 6)
        assert await first.draw(2) == SEQUENCE[:2]

    with_two_workers(store, test)


async def break_off(worker, after):
    async with worker.drawing(9, "k") as chunk:
        assert await chunk(0, after) == SEQUENCE[:after]


def test_the_retry_of_a_broken_draw_finishes_it(store):
    async def test(first, second):
        await break_off(first, 5)
        await break_off(second, 2)
        assert (await first.sessions.read(first.handle)).position.offset == 5
        assert await first.draw(9, "k") == SEQUENCE[:9]
        assert await second.draw(1) == SEQUENCE[9:10]
        assert await second.draw(9, "k") == SEQUENCE[:9]

    with_two_workers(store, test)


def test_a_key_never_moves_a_session_back(store):
    async def test(first, second):
        await first.draw(9, "k")
        with pytest.raises(KeyConflictError, match="another request"):
            await second.draw(2, "k")
        assert await second.draw(1) == SEQUENCE[9:10]

    with_two_workers(store, test)


def test_a_broken_draw_is_not_finished_with_uniforms_that_another_has_had(store):
    async def test(first, second):
        await break_off(first, 5)
        assert await second.draw(1) == SEQUENCE[5:6]
        with pytest.raises(KeyConflictError, match="broke off"):
            await first.draw(9, "k")

    with_two_workers(store, test)
