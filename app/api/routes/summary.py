"""Summaries of samples that need not be downloaded."""

from dataclasses import replace
from functools import partial

from starlette.requests import Request
from starlette.responses import Response

from app.api.jsontext import JsonReply, dumps
from app.api.middleware.exchange import exchange_of, reserve_memory
from app.api.planning import RouteLimits, make_plan
from app.api.problems import documented
from app.api.routing import new_router
from app.api.schemas.summary import SummaryReply, SummaryRequest
from app.api.seeding import open_sample
from app.api.service import service_of
from app.api.workers import Submit
from app.summary.job import SummaryJob
from app.summary.passes import Threads

router = new_router("Summaries")


@router.post(
    "/summary",
    operation_id="summarize",
    response_model=SummaryReply,
    responses=documented(404, 409),
)
async def summarize(request: Request, asked: SummaryRequest) -> Response:
    """Describe the values that the same request would download: moments, quantiles and more."""
    service, metrics = service_of(request), exchange_of(request.scope).metrics
    settings, workers = service.settings, service.workers
    plan = await make_plan(request, asked)
    asked = asked.fitted_to(plan)
    limits = replace(RouteLimits.of_download(settings), what="A summary", cure="Lower 'n'.")
    limits.check(plan, asked.n)
    # Every refusal comes before the session is claimed, so that none moves it.
    job = await workers.job(
        request, partial(SummaryJob, plan, asked.n, asked.questions(), settings.max_summary_columns)
    )
    if job.sensitivity is not None:
        replace(limits, what="A summary's 'sensitivity'").check(job.sensitivity.plan, asked.n)
    await reserve_memory(request, job.peak_bytes(workers.threads))
    async with open_sample(request, asked, plan) as sample:

        def run(submit: Submit) -> bytes:
            threads = Threads(submit, workers.threads, on_drawn=partial(metrics.drawn, plan))
            summary = job.run(sample, threads)
            return dumps(sample.facts() | summary.model_dump())

        return JsonReply(await workers.job_of_chunks(request, run))
