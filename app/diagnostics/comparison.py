"""One diagnostic for each method of a distribution, within a bound on the total time."""

import time
from dataclasses import dataclass, field, replace

from app.diagnostics.efficiency import Drawn, efficiency
from app.diagnostics.report import Inapplicable, MethodRow, Verdict
from app.engine.catalogue.registry import Method, applicable_methods
from app.engine.catalogue.resolve import Resolved, choose_method
from app.engine.core.errors import DrawError, LimitError, VariateError
from app.engine.requests.plan import Plan

# Most rows are quick, so a slow one may take this many times an even share of what is left.
_SHARES = 3


def methods_to_compare(resolved: Resolved, names: list[str] | None) -> list[Method]:
    if names is None:
        return applicable_methods(resolved.dist)
    chosen = []
    for place, name in enumerate(names):
        spec = resolved.spec.model_copy(update={"method": name})
        try:
            chosen.append(choose_method(replace(resolved, spec=spec)))
        except VariateError as error:
            raise type(error)(error.detail, "methods", place) from None
    return list(dict.fromkeys(chosen))


@dataclass
class TimeShares:
    """Shares the total time among the rows."""

    rows_left: int
    seconds: float
    _started: float = field(default_factory=time.monotonic)

    def next_share(self) -> float:
        """The time for the next row; not above 0 once all is spent."""
        left = self.seconds - (time.monotonic() - self._started)
        self.rows_left -= 1
        return left * _SHARES / (_SHARES + self.rows_left)


def refused(method: Method, error: VariateError) -> MethodRow | Inapplicable:
    if isinstance(error, LimitError | DrawError):
        return row_not_run(method, error.detail)
    return Inapplicable(method=method.name, reason=error.detail)


def row_not_run(method: Method, reason: str) -> MethodRow:
    return MethodRow(
        **dict.fromkeys(MethodRow.model_fields)
        | {"method": method.name, "status": "not_run", "reason": reason}
        | {"n": 0, "exact": method.exact}
    )


def method_row(
    plan: Plan, setup_seconds: float, drawn: Drawn, asked: int, verdict: Verdict
) -> MethodRow:
    n = len(drawn.values)
    cost = efficiency(drawn, plan.sampler.expected, setup_seconds, verdict.alpha)
    reasons = [skipped.reason for skipped in verdict.skipped if skipped.name == "fit"][:1]
    if n < asked:
        reasons.insert(0, f"Its time ran out after {n:,} of the {asked:,} variates.")
    return MethodRow(
        method=plan.method.name,
        status="cut_short" if n < asked else "complete",
        reason=" ".join(reasons) or None,
        n=n,
        passed=verdict.passed,
        p_value=min((test.adjusted_p_value for test in verdict.tests), default=None),
        exact=plan.sampler.error_bound is None,
        error_bound=plan.sampler.error_bound,
        acceptance_rate=cost.acceptance_rate.observed,
        setup_seconds=setup_seconds,
        nanoseconds_per_variate=cost.nanoseconds_per_variate,
        efficiency=cost,
    )
