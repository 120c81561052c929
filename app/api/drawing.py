"""From a sampling request to a draw that is ready to run."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from starlette.requests import Request

from app.api.routing import has_large_body
from app.api.schemas.sampling import SampleRequest, wire_integer
from app.api.schemas.sessions import SessionRequest
from app.api.service import service_of
from app.api.session_fields import fingerprint, handle_of, idempotency_key, refuse_beside
from app.engine.arrays import Values
from app.engine.draw import Draw, check_count
from app.engine.errors import InvalidRequestError, LimitError
from app.engine.kernels.philox import MOST_VARIATES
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
    """How many numbers a route gives at most, and what to do about needing more."""

    numbers: int
    what: str
    cure: str

    def check(self, plan: Plan, n: int) -> None:
        numbers = n * plan.numbers_each()
        if numbers > self.numbers:
            raise LimitError(
                f"{self.what} holds at most {self.numbers:,} numbers, and this asks for "
                f"{numbers:,.0f}. {self.cure}",
                "n",
            )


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
        draw = self.draw
        writing = draw.n * draw.plan.numbers_each() * _NANOSECONDS_TO_WRITE
        return draw.nanoseconds + writing <= _QUICK_NANOSECONDS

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
    if asked.offset + asked.n > MOST_VARIATES:
        raise InvalidRequestError(
            "A stream ends after 2^53 variates. Lower 'offset' or 'n', or use another 'stream'.",
            "offset",
        )
    origin = await seed_generator(request, asked)
    if asked.offset and not origin.source.seekable:
        raise InvalidRequestError(
            f"{origin.generator.name!r} can't start at an offset. Use a session to continue its "
            "sequence, or the default generator.",
            "offset",
        )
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
