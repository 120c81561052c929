"""A candidate with its estimate, and the request that samples it."""

import math
from dataclasses import dataclass
from typing import Any

from app.engine.catalogue.fits import Family
from app.engine.catalogue.spec import DistributionSpec
from app.engine.core.budget import limits
from app.engine.core.call_form import call_text
from app.engine.core.errors import AbandonedError, VariateError
from app.engine.requests.plan import Plan, Planner
from app.fitting.candidates import Candidate
from app.fitting.estimation import Estimate, Estimator, UnfittableError
from app.fitting.observations import EVERYWHERE


@dataclass
class Fitted:
    """A candidate with its estimate. Its test and plots are worked out when they are asked for."""

    candidate: Candidate
    estimator: Estimator
    estimate: Estimate
    params: dict[str, float]
    # Of the distribution as it could be seen, so truncated if the data are.
    plan: Plan
    log_likelihood: float
    free: int
    zero_share: float | None

    @property
    def family(self) -> Family:
        return self.estimator.family

    @property
    def aic(self) -> float:
        return 2 * self.free - 2 * self.log_likelihood

    def request(self) -> dict[str, Any]:
        if self.zero_share is None:
            return {"distribution": self.family.name, "params": self.params}
        inner = call_text(self.family.name, self.params)
        return {"distribution": "hurdle", "params": {"of": inner, "p": self.zero_share}}

    @property
    def call(self) -> str:
        inner = call_text(self.family.name, self.params)
        return inner if self.zero_share is None else f"hurdle(of={inner}, p={self.zero_share!r})"


def typed_params(family: Family, params: dict[str, float]) -> dict[str, float]:
    def is_whole(name: str) -> bool:
        parameter = family.parameters.get(name)
        return family.counts if parameter is None else parameter.kind == "trials"

    return {name: round(value) if is_whole(name) else value for name, value in params.items()}


def plan_of(family: Family, params: dict[str, float], window: tuple[float, float]) -> Plan:
    ends = None if window == EVERYWHERE else [x if math.isfinite(x) else None for x in window]
    try:
        spec = DistributionSpec(distribution=family.name, params=params, truncate=ends)
        return Planner(limits(), 0).plan(spec)
    except AbandonedError:
        raise
    except VariateError:
        raise UnfittableError("its best parameters are too extreme to sample") from None
