"""From a diagnostic request to a report: drawing as `/sample` does, and testing on a thread."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from starlette.requests import Request

from app.api.middleware.exchange import exchange_of, reserve_memory
from app.api.planning import RouteLimits
from app.api.schemas.diagnostics import ComparisonRequest, DiagnosticRequest
from app.api.seeding import open_sample
from app.api.service import service_of
from app.api.session_fields import idempotency_key
from app.diagnostics import comparison
from app.diagnostics.efficiency import Drawn, timed_draw, timed_plan
from app.diagnostics.report import Inapplicable, MethodRow
from app.diagnostics.sampler import examine, examiner_for, resolve_against
from app.engine.catalogue.registry import Method
from app.engine.catalogue.resolve import Resolved
from app.engine.core.budget import Budget, limits
from app.engine.core.distribution import Distribution
from app.engine.core.errors import (
    DrawError,
    InapplicableMethodError,
    InvalidRequestError,
    LimitError,
)
from app.engine.requests.draw import check_count
from app.engine.requests.plan import Plan

Result = TypeVar("Result")
Asked = TypeVar("Asked", bound=DiagnosticRequest)

# The measured peak: the values, their sorted copy and the tests' working arrays.
BYTES_A_TESTED_NUMBER = 80
# The refusals that concern one method, and not the whole request.
_METHOD_FAULTS = (DrawError, InapplicableMethodError, InvalidRequestError, LimitError)


async def job(request: Request, work: Callable[[], Result], seconds: float = math.inf) -> Result:
    return await service_of(request).workers.job(request, _bounded(request, work, seconds))


async def set_up(request: Request, work: Callable[[], Result]) -> Result:
    """A job that sets up a distribution and changes nothing, so that it can be run again."""
    return await service_of(request).workers.set_up(request, _bounded(request, work, math.inf))


def _bounded(request: Request, work: Callable[[], Result], seconds: float) -> Callable[[], Result]:
    seconds = min(seconds, diagnostic_limits(request).seconds)

    def within_deadline() -> Result:
        with Budget(limits(), seconds, "The diagnostic"), np.errstate(all="ignore"):
            return work()

    return within_deadline


async def reserve_numbers(request: Request, numbers: float) -> None:
    """Memory for testing that many numbers, or as many as a diagnostic may hold."""
    most = diagnostic_limits(request).numbers
    await reserve_memory(request, min(numbers, most) * BYTES_A_TESTED_NUMBER)


def diagnostic_limits(request: Request) -> RouteLimits:
    settings = service_of(request).settings
    return RouteLimits(
        settings.max_diagnostic_numbers, settings.max_work_seconds, "A diagnostic", "Lower 'n'."
    )


def with_fitting_n(request: Request, asked: Asked, plan: Plan) -> Asked:
    if "n" in asked.model_fields_set:
        return asked
    fitting = int(diagnostic_limits(request).numbers / plan.numbers_each())
    return asked.model_copy(update={"n": plan.dist.listed or max(2, min(asked.n, fitting))})


async def distribution_against(
    request: Request, asked: DiagnosticRequest, drawn: Distribution
) -> Resolved | None:
    spec = asked.against
    if spec is None:
        return None
    return await set_up(request, lambda: resolve_against(spec, drawn, asked.n))


async def draw_sample(
    request: Request, asked: DiagnosticRequest, plan: Plan
) -> tuple[Drawn, dict[str, Any]]:
    # Before the session is claimed, so that a refusal does not move it.
    exchange_of(request.scope).heavy()
    diagnostic_limits(request).check(plan, asked.n)
    await reserve_numbers(request, asked.n * plan.numbers_each())
    async with open_sample(request, asked, plan) as sample:
        drawn = await job(request, lambda: timed_draw(sample.draw, sample.values))
        return drawn, sample.facts()


def entropy(facts: dict[str, Any]) -> list[int]:
    return [int(facts["seed"]), facts["stream"], facts["offset"]]


@dataclass
class Comparison:
    request: Request
    asked: ComparisonRequest
    # The plan of the method that the request names, or of the default.
    named: Plan
    against: Resolved | None
    alpha_each: float
    seed: int | str | None = None

    def __post_init__(self) -> None:
        diagnostic_limits(self.request).check_size(self.named, self.asked.n)
        check_count(self.named, self.asked.n)
        if self.asked.session is not None and idempotency_key(self.request) is not None:
            raise InvalidRequestError(
                "A comparison makes several draws, and an Idempotency-Key is for one. Remove it."
            )

    async def row(self, method: Method, seconds: float) -> MethodRow | Inapplicable:
        """`seconds` is for the row's set-up and draw; a slow cdf gets a part of it besides."""
        if seconds <= 0:
            return comparison.row_not_run(method, "Time ran out. Name fewer in 'methods'.")
        options = self.asked.options if method is self.named.method else {}
        asked = self.asked.model_copy(update={"method": method.name, "options": options})
        try:
            plan, setup = await set_up(
                self.request, lambda: timed_plan(asked, asked.design, seconds)
            )
            diagnostic_limits(self.request).check(plan, asked.n)
        except _METHOD_FAULTS as error:
            return comparison.refused(method, error)
        # A list of parameters is tested whole or not at all.
        left = math.inf if plan.dist.listed else max(seconds - setup, seconds / 4)
        async with open_sample(self.request, asked, plan) as sample:
            self._keep_seed(sample.facts())
            try:
                drawn = await job(
                    self.request,
                    lambda: timed_draw(sample.draw, sample.values, left),
                    round(2 * seconds + 1),
                )
            except _METHOD_FAULTS as error:
                return comparison.refused(method, error)
            facts = sample.facts()

        def judged() -> MethodRow:
            examiner = examiner_for(plan, entropy(facts), seconds / 4)
            examine(drawn.values, plan.dist, self.against or plan.resolved, examiner)
            verdict = examiner.findings.verdict(self.alpha_each)
            return comparison.method_row(plan, setup, drawn, asked.n, verdict)

        return await job(self.request, judged)

    def _keep_seed(self, facts: dict[str, Any]) -> None:
        """Where the server picked the first row's seed, the other rows use it too."""
        self.seed = facts["seed"]
        if self.asked.session is None:
            self.asked = self.asked.model_copy(update={"seed": int(facts["seed"])})
