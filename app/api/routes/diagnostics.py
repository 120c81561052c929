"""Is this sampler right, and what does it cost?"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from starlette.requests import Request

from app.api.drawing import Allowance, OpenDraw, make_plan, open_draw
from app.api.problems import documented
from app.api.routing import new_router
from app.api.schemas.diagnostics import DiagnosticReply, DiagnosticRequest
from app.api.service import service_of
from app.diagnostics.distance import distance
from app.diagnostics.efficiency import efficiency, timed_draw, timed_plan
from app.diagnostics.plots import describe
from app.diagnostics.report import Description
from app.diagnostics.sampler import examine, examiner_for, resolve_against
from app.engine.budget import Budget, limits

Result = TypeVar("Result")

router = new_router("Diagnostics")

_LONGEST_SECONDS = 120.0


async def _job(request: Request, work: Callable[[], Result]) -> Result:
    def within_deadline() -> Result:
        with Budget(limits(), _LONGEST_SECONDS, "The diagnostic"), np.errstate(all="ignore"):
            return work()

    return await service_of(request).workers.job(request, within_deadline)


def _allowance(request: Request) -> Allowance:
    most = service_of(request).settings.max_diagnostic_numbers
    return Allowance(most, "A diagnostic", "Lower 'n'.")


def _entropy(opened: OpenDraw) -> list[int]:
    facts = opened.facts()
    return [int(facts["seed"]), facts["stream"], facts["offset"]]


@router.post(
    "/diagnostics",
    operation_id="diagnose",
    response_model=DiagnosticReply,
    responses=documented(400, 413, 422),
)
async def diagnose(request: Request, asked: DiagnosticRequest) -> dict[str, Any]:
    """Draw exactly what `/sample` would, test it, and say what it cost."""
    plan = await make_plan(request, asked)
    other = asked.against
    against = other and await _job(request, lambda: resolve_against(other, plan.law, asked.n))
    async with open_draw(request, asked, plan, _allowance(request)) as opened:
        drawn = await _job(request, lambda: timed_draw(opened.draw, opened.values))
        facts, entropy = opened.facts(), _entropy(opened)

    def report() -> dict[str, Any]:
        examiner = examiner_for(plan, entropy)
        sample = examine(drawn.values, plan.law, against.law if against else plan.law, examiner)
        described = dict.fromkeys(Description.model_fields)
        if sample is not None:
            described = describe(sample, None if against else plan.sampler.curves).model_dump()
        setup_seconds = timed_plan(asked, asked.design)[1]
        cost = efficiency(drawn, plan.sampler.expected, setup_seconds, asked.alpha)
        apart = against and distance(plan.law, against, sample and sample.ordered, asked.alpha)
        return {
            **examiner.findings.verdict(asked.alpha).model_dump(),
            "efficiency": cost.model_dump(),
            "against": apart and apart.model_dump(),
            **facts,
            **described,
        }

    return await _job(request, report)
