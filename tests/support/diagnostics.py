"""Diagnostics, through the API and directly."""

from app.api.schemas.diagnostics import DiagnosticReply
from app.diagnostics.sampler import examine, examiner_for
from tests.support.engine import draw, plan
from tests.support.fit import FALSE_ALARM


def checked(reply, schema):
    """The body of a reply that has exactly the fields of its schema."""
    assert reply.status_code == 200, reply.text[:500]
    body = reply.json()
    schema.model_validate(body)
    assert body.keys() <= schema.model_fields.keys()
    return body


def diagnose(client, dist, **fields):
    described = {"distribution": dist} if isinstance(dist, str) else dist
    request = {"seed": 1, "alpha": FALSE_ALARM} | described | fields
    return checked(client.post("/diagnostics", json=request), DiagnosticReply)


def failures(report):
    return {test["name"] for test in report["tests"] if not test["passed"]}


def verdict_on(values, dist, alpha=FALSE_ALARM, seed=1):
    """The verdict on any values, as if the distribution's sampler had given them."""
    planned = plan(dist)
    examiner = examiner_for(planned, [seed])
    examine(values, planned.dist, planned.resolved, examiner)
    return examiner.findings.verdict(alpha).model_dump()


def verdicts(dist, n, seeds, alpha):
    return [verdict_on(draw(dist, n, seed=seed), dist, alpha, seed) for seed in range(seeds)]
