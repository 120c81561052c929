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


def diagnose(client, law, **fields):
    described = {"distribution": law} if isinstance(law, str) else law
    request = {"seed": 1, "alpha": FALSE_ALARM} | described | fields
    return checked(client.post("/diagnostics", json=request), DiagnosticReply)


def failures(report):
    return {test["name"] for test in report["tests"] if not test["passed"]}


def verdict_on(values, law, alpha=FALSE_ALARM, seed=1):
    """The verdict on any values, as if the law's sampler had given them."""
    planned = plan(law)
    examiner = examiner_for(planned, [seed])
    examine(values, planned.law, planned.resolved, examiner)
    return examiner.findings.verdict(alpha).model_dump()


def verdicts(law, n, seeds, alpha):
    return [verdict_on(draw(law, n, seed=seed), law, alpha, seed) for seed in range(seeds)]
