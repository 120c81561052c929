"""From a sampling request to a draw that is ready to run."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from starlette.requests import Request

from app.api.routing import has_large_body
from app.api.schemas.sampling import SampleRequest, wire_integer
from app.api.service import service_of
from app.engine.arrays import Values
from app.engine.draw import Draw, check_count
from app.engine.errors import InvalidRequestError, LimitError
from app.engine.kernels.philox import MOST_VARIATES
from app.engine.plan import Plan
from app.engine.uniform.generators import Seeded, seeded, seeds_quickly
from app.engine.uniform.tally import Tally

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

    def values(self, chunk: range | None = None, tally: Tally | None = None) -> Values:
        """Variates that are safe to hand out. Unless the draw is quick, call it on a thread."""
        return self.draw.values(chunk, tally)

    @property
    def is_quick(self) -> bool:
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
            "next_offset": draw.offset + draw.n,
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
    """Check the count and seed the generator. Values may be drawn inside the block only."""
    allowance.check(plan, asked.n)
    check_count(plan, asked.n)
    if asked.offset + asked.n > MOST_VARIATES:
        raise InvalidRequestError(
            "A stream ends after 2^53 variates. Lower 'offset' or 'n', or use another 'stream'.",
            "offset",
        )
    seed = partial(seeded, asked.generator, asked.generator_params, asked.seed, asked.stream)
    quick = seeds_quickly(asked.generator)
    origin = seed() if quick else await service_of(request).workers.job(request, seed)
    if asked.offset and not origin.source.seekable:
        raise InvalidRequestError(
            f"{origin.generator.name!r} can't start at an offset. Use a session to continue its "
            "sequence, or the default generator.",
            "offset",
        )
    yield OpenDraw(Draw(plan, origin.source, asked.n, asked.offset), origin)
