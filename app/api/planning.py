"""Planning a request, and checking that it is within its route's limits."""

from dataclasses import dataclass

from starlette.requests import Request

from app.api.routing import has_large_body
from app.api.schemas.sampling import SampleRequest
from app.api.service import service_of
from app.engine.core.errors import LimitError
from app.engine.requests.draw import check_count, rough_nanoseconds
from app.engine.requests.plan import Plan
from app.settings import Settings


@dataclass(frozen=True)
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
    plan = None if has_large_body(request) else service.planner.quick_plan(asked, asked.design)
    return plan or await service.workers.job(
        request, lambda: service.planner.plan(asked, asked.design)
    )
