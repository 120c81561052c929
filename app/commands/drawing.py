"""Drawing in this process, as `sample` and `summary` do."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event
from typing import Any, TypeAlias

from app.api.schemas.sampling import SampleRequest
from app.engine.core.budget import Budget
from app.engine.generators.registry import seeded
from app.engine.requests.plan import Plan
from app.engine.requests.sample import Sample
from app.settings import Settings

Submit: TypeAlias = Callable[[Callable[[], Any]], Future[Any]]


def open_sample(asked: SampleRequest, plan: Plan) -> Sample:
    origin = seeded(asked.generator, asked.generator_params, asked.seed, asked.stream)
    return Sample.starting_at(asked.offset, asked.n, plan, origin)


@contextmanager
def drawing_threads(settings: Settings) -> Iterator[Submit]:
    """Work has no deadline, and stops at its next checkpoint once the block is left."""
    limits, abandoned = settings.limits(), Event()

    def within_budget(work: Callable[[], Any]) -> Any:
        with Budget(limits, abandoned=abandoned):
            return work()

    with ThreadPoolExecutor(settings.threads, "chunk") as pool:
        try:
            yield lambda work: pool.submit(within_budget, work)
        finally:
            abandoned.set()
