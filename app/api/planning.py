"""Planning a request, and checking that it is within its route's limits."""

from dataclasses import dataclass

from starlette.requests import Request

from app.api.middleware.exchange import exchange_of, reserve_memory
from app.api.routing import has_large_body
from app.api.schemas.sampling import SampleRequest
from app.api.service import service_of
from app.engine.core.errors import LimitError
from app.engine.requests.draw import check_count, least_chunk_numbers, rough_nanoseconds
from app.engine.requests.pipeline import most_chunks_ahead
from app.engine.requests.plan import Plan
from app.settings import Settings

# Measured peaks: the number, its text, and the copies that joining the text makes.
_BYTES_A_JSON_NUMBER = 64
_BYTES_A_DOWNLOADED_NUMBER = 48


@dataclass(slots=True)
class RouteLimits:
    """The most numbers and processor time that a route gives, and what to do about more."""

    numbers: int
    seconds: float
    what: str
    cure: str

    @classmethod
    def of_json(cls, settings: Settings) -> "RouteLimits":
        cure = "Download them from /sample/stream."
        return cls(settings.max_json_numbers, settings.max_work_seconds, "A JSON reply", cure)

    @classmethod
    def of_download(cls, settings: Settings) -> "RouteLimits":
        cure = "Split it by 'offset'."
        return cls(settings.max_download_numbers, settings.max_download_seconds, "A download", cure)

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
        check_count(plan, n)


async def make_plan(request: Request, asked: SampleRequest) -> Plan:
    service = service_of(request)
    planner, is_large = service.planner, has_large_body(request)
    plan = None if is_large else planner.quick_plan(asked, asked.design)
    if plan is None:
        exchange = exchange_of(request.scope)
        reserved = exchange.reserved
        make = planner.plan if is_large else planner.costly_plan
        plan = await service.workers.set_up(request, lambda: make(asked, asked.design))
        # From here on, the plan is counted by its own size, much of which came from the body.
        exchange.release_down_to(max(reserved // 2, reserved - planner.size_of(plan)))
    return plan


async def reserve_json(request: Request, plan: Plan, n: int) -> None:
    await exchange_of(request.scope).reserve(int(n * plan.numbers_each() * _BYTES_A_JSON_NUMBER))


async def reserve_chunks(request: Request, plan: Plan, n: int, chunk_bytes: int = 2**21) -> None:
    """For a download's chunks: those in hand, one being sent and its copy in a buffer."""
    ahead = most_chunks_ahead(service_of(request).workers.threads)
    variate = plan.numbers_each() * _BYTES_A_DOWNLOADED_NUMBER
    chunk_bytes = max(chunk_bytes, least_chunk_numbers(plan) * _BYTES_A_DOWNLOADED_NUMBER)
    await reserve_memory(request, min(n * variate, (ahead + 2) * max(chunk_bytes, variate)))
