"""From a sampling request to a draw that is ready to run."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from starlette.requests import Request

from app.api.gate.exchange import exchange_of
from app.api.routing import has_large_body
from app.api.schemas.sampling import SampleRequest, wire_integer
from app.api.schemas.sessions import SessionRequest
from app.api.service import service_of
from app.api.session_fields import fingerprint, handle_of, idempotency_key, refuse_beside
from app.engine.arrays import Values
from app.engine.draw import Draw, check_count, check_offset, rough_nanoseconds
from app.engine.errors import LimitError
from app.engine.methods.borrowed import NUMPY
from app.engine.plan import Plan
from app.engine.uniform.generators import Seeded, seeded, seeds_quickly
from app.engine.uniform.tally import Tally
from app.sessions.keeper import Progress, new_token
from app.sessions.rules import Claim
from app.sessions.state import opened

# Drawing and writing take less than a hop to a thread and back would add to their latency.
_QUICK_NANOSECONDS = 250_000
_NANOSECONDS_TO_WRITE = 25


@dataclass(frozen=True)
class Allowance:
    """The most numbers and processor time that a route gives, and what to do about more."""

    numbers: int
    seconds: float
    what: str
    cure: str

    def check_size(self, plan: Plan, n: int) -> None:
        numbers = n * plan.numbers_each()
        if numbers > self.numbers:
            raise LimitError(
                f"{self.what} holds at most {self.numbers:,} numbers, and this asks for "
                f"{numbers:,.0f}. {self.cure}",
                "n",
            )

    def check(self, plan: Plan, n: int) -> None:
        self.check_size(plan, n)
        seconds = rough_nanoseconds(plan, n) / 1e9
        if seconds > self.seconds:
            raise LimitError(
                f"{self.what} may take {self.seconds:,g} s of work, and with the method "
                f"{plan.method.name!r} this would take about {seconds:,.0f} s. Choose a faster "
                f"method. Otherwise: {self.cure}",
                "n",
            )


def _is_quick(plan: Plan, n: int, slowdown: float = 1.0) -> bool:
    writing = n * plan.numbers_each() * _NANOSECONDS_TO_WRITE
    return rough_nanoseconds(plan, n) * slowdown + writing <= _QUICK_NANOSECONDS


@dataclass(frozen=True)
class OpenDraw:
    draw: Draw
    origin: Seeded
    # Present where the draw is from a session.
    progress: Progress | None = None

    def values(self, chunk: range | None = None, tally: Tally | None = None) -> Values:
        """Variates that are safe to hand out. Unless the draw is quick, call it on a thread."""
        chunk = range(self.draw.n) if chunk is None else chunk
        values = self.draw.values(chunk, tally)
        if self.progress is not None:
            self.progress.record(chunk, self.origin.source)
        return values

    @property
    def is_quick(self) -> bool:
        if self.progress is not None and self.progress.grant.has_turn:
            return False
        return _is_quick(self.draw.plan, self.draw.n, self.draw.source.slowdown)

    def facts(self) -> dict[str, Any]:
        """All that is needed to draw the same values again, and the warnings so far."""
        draw, origin = self.draw, self.origin
        return {
            **draw.plan.facts(),
            "generator": origin.generator.name,
            "generator_params": origin.params,
            "seed": wire_integer(origin.seed),
            "stream": origin.stream,
            "offset": draw.offset,
            "n": draw.n,
            "next_offset": self.progress.grant.end if self.progress else draw.offset + draw.n,
            "warnings": [*origin.warnings, *draw.warnings],
        }


async def make_plan(request: Request, asked: SampleRequest) -> Plan:
    service = service_of(request)
    plan = None if has_large_body(request) else service.planner.quick_plan(asked, asked.design)
    return plan or await service.workers.job(
        request, lambda: service.planner.plan(asked, asked.design)
    )


@asynccontextmanager
async def open_draw(
    request: Request, asked: SampleRequest, plan: Plan, allowance: Allowance
) -> AsyncIterator[OpenDraw]:
    """Check the count, and seed the generator or claim the session.

    Values may be drawn inside the block only.
    """
    allowance.check(plan, asked.n)
    check_count(plan, asked.n)
    if not _is_quick(plan, asked.n):
        # Before the session is claimed, so that a refusal does not move it.
        exchange_of(request.scope).heavy()
    if asked.session is None:
        yield await _seeded_draw(request, asked, plan)
        return
    refuse_beside("session", asked)
    service, claim = service_of(request), await _claim(request, asked, plan)
    async with service.sessions.drawing(handle_of(request, asked.session), claim) as progress:
        start = progress.grant.position
        origin = await _opening(request, start.generator, partial(opened, start))
        yield OpenDraw(Draw(plan, origin.source, asked.n, start.offset), origin, progress)


async def _seeded_draw(request: Request, asked: SampleRequest, plan: Plan) -> OpenDraw:
    origin = await seed_generator(request, asked)
    check_offset(origin.source, asked.offset, asked.n)
    return OpenDraw(Draw(plan, origin.source, asked.n, asked.offset), origin)


async def seed_generator(request: Request, asked: SampleRequest | SessionRequest) -> Seeded:
    work = partial(seeded, asked.generator, asked.generator_params, asked.seed, asked.stream)
    return await _opening(request, asked.generator, work)


async def _opening(request: Request, generator: str | None, work: Callable[[], Seeded]) -> Seeded:
    if seeds_quickly(generator):
        return work()
    return await service_of(request).workers.job(request, work)


async def _claim(request: Request, asked: SampleRequest, plan: Plan) -> Claim:
    key, digest = idempotency_key(request), ""
    if key is not None:
        work = partial(fingerprint, asked)
        large = has_large_body(request)
        digest = await service_of(request).workers.job(request, work) if large else work()
    return Claim(asked.n, plan.sampler.group, plan.method.name != NUMPY, new_token(), key, digest)
