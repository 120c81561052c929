"""Setting up a request's generator: from a seed, or from a session."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial

from starlette.requests import Request

from app.api.middleware.exchange import exchange_of
from app.api.routing import has_large_body
from app.api.schemas.sampling import SampleRequest
from app.api.schemas.sessions import SessionRequest
from app.api.service import service_of
from app.api.session_fields import fingerprint, handle_of, idempotency_key, refuse_beside
from app.engine.generators.registry import Seeded, seeded, seeds_quickly
from app.engine.methods.numpy_compatible import NUMPY_METHODS
from app.engine.requests.draw import Draw, is_quick
from app.engine.requests.plan import Plan
from app.engine.requests.sample import Sample
from app.sessions.rules import Claim
from app.sessions.service import new_token
from app.sessions.state import opened


@asynccontextmanager
async def open_sample(request: Request, asked: SampleRequest, plan: Plan) -> AsyncIterator[Sample]:
    """Seed the generator, or claim the session. Values may be drawn inside the block only."""
    if not is_quick(plan, asked.n):
        # Before the session is claimed, so that a refusal does not move it.
        exchange_of(request.scope).heavy()
    if asked.session is None:
        yield Sample.starting_at(asked.offset, asked.n, plan, await seed_generator(request, asked))
        return
    refuse_beside("session", asked)
    service, claim = service_of(request), await _claim(request, asked, plan)
    async with service.sessions.drawing(handle_of(request, asked.session), claim) as progress:
        grant, start = progress.grant, progress.grant.position
        origin = await _opening(request, start.generator, partial(opened, start))
        record = partial(progress.record, source=origin.source) if grant.has_turn else None
        yield Sample(Draw(plan, origin.source, asked.n, start.offset), origin, grant.end, record)


@asynccontextmanager
async def preview_sample(
    request: Request, asked: SampleRequest, plan: Plan
) -> AsyncIterator[Sample]:
    """The sample that `open_sample` would give now, for `HEAD`. It claims and moves no session."""
    if asked.session is None:
        yield Sample.starting_at(asked.offset, asked.n, plan, await seed_generator(request, asked))
        return
    refuse_beside("session", asked)
    start = (await service_of(request).sessions.read(handle_of(request, asked.session))).position
    origin = await _opening(request, start.generator, partial(opened, start))
    yield Sample(Draw(plan, origin.source, asked.n, start.offset), origin, start.offset + asked.n)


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
    suits_default = plan.method.name not in NUMPY_METHODS
    return Claim(asked.n, plan.sampler.group, suits_default, new_token(), key, digest)
