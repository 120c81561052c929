"""Is this sampler right, and what does it cost? And the same of a generator, or of a file."""

from typing import Annotated, Any

from fastapi import Query
from starlette.requests import Request

from app.api import diagnosing
from app.api.diagnosing import job
from app.api.planning import make_plan
from app.api.problems import documented
from app.api.routing import new_router
from app.api.schemas.diagnostics import (
    ComparisonReply,
    ComparisonRequest,
    DataQuery,
    DataReply,
    DiagnosticReply,
    DiagnosticRequest,
    GeneratorReply,
    GeneratorRequest,
)
from app.api.service import service_of
from app.api.uploads import UPLOAD, read_upload
from app.diagnostics import battery, comparison
from app.diagnostics.congruence import congruence_report
from app.diagnostics.data import check_testable, examine_data
from app.diagnostics.distance import distance
from app.diagnostics.efficiency import efficiency, timed_plan
from app.diagnostics.plots import describe
from app.diagnostics.report import MethodRow
from app.diagnostics.sampler import examine, examiner_for, resolve_in_time
from app.diagnostics.verdict import Findings
from app.engine.core.errors import LimitError
from app.engine.core.numbers import wire_integer
from app.engine.generators.registry import seeded
from app.files.reading.reader import read_column

router = new_router("Diagnostics")

_PROBLEMS = documented(404, 409)


@router.post(
    "/diagnostics", operation_id="diagnose", response_model=DiagnosticReply, responses=_PROBLEMS
)
async def diagnose(request: Request, asked: DiagnosticRequest) -> dict[str, Any]:
    """Draw exactly what `/sample` would, test it, and say what it cost."""
    plan = await make_plan(request, asked)
    asked = diagnosing.with_fitting_n(request, asked, plan)
    against = await diagnosing.distribution_against(request, asked, plan.dist)
    drawn, facts = await diagnosing.draw_sample(request, asked, plan)

    def report() -> dict[str, Any]:
        examiner = examiner_for(plan, diagnosing.entropy(facts))
        sample = examine(drawn.values, plan.dist, against or plan.resolved, examiner)
        setup_seconds = timed_plan(asked, asked.design)[1]
        cost = efficiency(drawn, plan.sampler.expected, setup_seconds, asked.alpha)
        apart = None if against is None else distance(plan.dist, against, sample, asked.alpha)
        return {
            **examiner.findings.verdict(asked.alpha).model_dump(),
            "efficiency": cost.model_dump(),
            "against": apart and apart.model_dump(),
            **facts,
            **describe(sample, None if against else plan.sampler.curves).model_dump(),
        }

    # It times the set-up by doing it again.
    return await diagnosing.set_up(request, report)


@router.post(
    "/diagnostics/compare",
    operation_id="compare_methods",
    response_model=ComparisonReply,
    responses=_PROBLEMS,
)
async def compare_methods(request: Request, asked: ComparisonRequest) -> dict[str, Any]:
    """Diagnose each method that applies to a distribution, with one seed, in a bounded time."""
    plan = await make_plan(request, asked)
    asked = diagnosing.with_fitting_n(request, asked, plan)
    against = await diagnosing.distribution_against(request, asked, plan.dist)
    methods = await job(
        request, lambda: comparison.methods_to_compare(plan.resolved, asked.methods)
    )
    run = diagnosing.Comparison(request, asked, plan, against, asked.alpha / len(methods))
    await diagnosing.reserve_numbers(request, asked.n * plan.numbers_each())
    shares = comparison.TimeShares(len(methods), diagnosing.diagnostic_limits(request).seconds / 4)
    rows = [await run.row(method, shares.next_share()) for method in methods]
    return {
        "methods": [row.model_dump() for row in rows if isinstance(row, MethodRow)],
        "inapplicable": [row.model_dump() for row in rows if not isinstance(row, MethodRow)],
        "distribution": plan.resolved.name,
        "params": plan.resolved.params,
        "n": asked.n,
        "seed": run.seed,
        "alpha": asked.alpha,
        "alpha_each": run.alpha_each,
    }


@router.post(
    "/diagnostics/generator",
    operation_id="test_generator",
    response_model=GeneratorReply,
    responses=_PROBLEMS,
)
async def diagnose_generator(request: Request, asked: GeneratorRequest) -> dict[str, Any]:
    """Run a battery of tests on a uniform generator, and show its lattice."""
    most = diagnosing.diagnostic_limits(request).numbers
    n = asked.n if "n" in asked.model_fields_set else max(battery.LEAST_N, min(asked.n, most))
    if n > most:
        raise LimitError(f"A diagnostic holds at most {most:,} numbers. Lower 'n'.", "n")
    await diagnosing.reserve_numbers(request, n)

    def report() -> dict[str, Any]:
        origin = seeded(asked.generator, asked.generator_params, asked.seed, asked.stream)
        uniforms, findings = battery.outputs(origin.source, n), Findings()
        cycle = battery.run_battery(uniforms, findings)
        congruence = None if origin.congruence is None else congruence_report(origin.congruence)
        return {
            **findings.verdict(asked.alpha).model_dump(),
            "generator": origin.generator.name,
            "generator_params": origin.params,
            "seed": wire_integer(origin.seed),
            "stream": origin.stream,
            "n": n,
            "warnings": origin.warnings,
            "cycle": cycle and cycle.model_dump(),
            "congruence": congruence and congruence.model_dump(),
            "lattice": battery.lattice_points(uniforms),
        }

    return await job(request, report)


@router.post(
    "/diagnostics/data",
    operation_id="test_data",
    response_model=DataReply,
    responses=_PROBLEMS,
    openapi_extra=UPLOAD,
)
async def diagnose_data(request: Request, query: Annotated[DataQuery, Query()]) -> dict[str, Any]:
    """Test one column of your own file against a distribution."""
    spec, file = query.dist(), await read_upload(request, query, diagnosing.BYTES_A_TESTED_NUMBER)
    bounds = service_of(request).settings.file_bounds()

    def report() -> dict[str, Any]:
        resolved = resolve_in_time(spec)
        check_testable(resolved.dist)
        data = read_column(file, resolved.dist, query.hints(), bounds)
        findings, sample = examine_data(data, resolved.dist, query.resolution)
        return {
            **findings.verdict(query.alpha).model_dump(),
            "distribution": resolved.name,
            "params": resolved.params,
            "n": len(data.values),
            "file": data.facts.model_dump(),
            **describe(sample).model_dump(),
        }

    return await job(request, report)
