"""A distribution's density, masses, cdf and quantiles."""

import numpy as np
from starlette.requests import Request
from starlette.responses import Response

from app.api.jsontext import JsonReply, dumps
from app.api.routing import new_router
from app.api.schemas.evaluation import EvaluateReply, EvaluateRequest
from app.api.service import service_of
from app.engine.catalogue.resolve import Resolved, choose_method, resolve
from app.engine.catalogue.typed import any_noise, built_in_doubles, relative_accuracy
from app.engine.core.budget import Budget, allow_seconds, limits
from app.engine.core.errors import LimitError, located
from app.engine.requests.evaluation import evaluate, reaches_a_tail

router = new_router("Evaluation")


@router.post(
    "/evaluate",
    operation_id="evaluate",
    response_model=EvaluateReply,
)
async def evaluate_function(request: Request, asked: EvaluateRequest) -> Response:
    """Evaluate one of a distribution's functions at a list of points."""
    service = service_of(request)
    most = service.settings.max_json_numbers
    if len(asked.at) > most:
        raise LimitError(
            f"A JSON reply holds at most {most:,} numbers, and 'at' has {len(asked.at):,}. "
            "Split it.",
            "at",
        )
    return JsonReply(await service.workers.set_up(request, lambda: _reply(asked, most)))


def _resolved(asked: EvaluateRequest) -> Resolved:
    """Typed formulas are worked out in more bits only where that may matter, since it is slow."""
    with built_in_doubles() as typed:
        resolved = resolve(asked)
    if typed and reaches_a_tail(resolved.dist, asked.function, asked.at) and any_noise(typed):
        # It has as long again as the first attempt had.
        allow_seconds(2 * limits().max_setup_seconds)
        with relative_accuracy():
            return resolve(asked)
    return resolved


@np.errstate(all="ignore")
def _reply(asked: EvaluateRequest, most: int) -> bytes:
    with Budget(limits(), limits().max_setup_seconds, "Set-up"):
        resolved = _resolved(asked)
        # A sampling request's distribution may be sent as it is: its method is checked, and not
        # used.
        if asked.method is not None or asked.options:
            chosen = choose_method(resolved)
            with located("options"):
                chosen.options.parse(asked.options)
    if (resolved.dist.listed or 0) > most:
        raise LimitError(f"A JSON reply holds at most {most:,} numbers. Split the lists.", "params")
    with Budget(limits(), limits().max_setup_seconds, "The evaluation"):
        found = evaluate(resolved.dist, asked.function, asked.at, most)
    return dumps(
        {
            "values": found.values,
            "distribution": resolved.name,
            "params": resolved.params,
            "truncate": resolved.spec.truncate,
            "function": asked.function,
            "error_bound": found.error_bound,
            "warnings": found.warnings,
        }
    )
