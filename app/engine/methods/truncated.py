"""Methods for truncated laws: drawing again, and inversion where there is only a cdf."""

from dataclasses import replace

import numpy as np

from app.engine.bases.truncated import Truncated, TruncatedByCdf, TruncatedLists, truncated
from app.engine.catalogue import registry
from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.distribution import Law, Univariate
from app.engine.core.errors import InapplicableMethodError
from app.engine.core.names import folded
from app.engine.generators.lanes import Lanes
from app.engine.methods.inversion import plain_inversion
from app.engine.methods.parameter_lists import inverted, one_by_one
from app.engine.methods.rejection import Trial, until_accepted


def _sampler(law: Law, name: str) -> Sampler:
    chosen = registry.methods_of(type(law))[folded(name)]
    objection = chosen.objects_to(law)
    if objection is not None:
        raise InapplicableMethodError(f"This law can't be sampled: {objection}.", "params")
    return chosen.set_up(law, chosen.options.parse({}))


def _too_little_inside(law: Truncated) -> str | None:
    return None if law.can_be_redrawn else "too little of the law is inside the interval"


@method(
    "redraw",
    source="Devroye 1986, II.3",
    cost="1 / (the mass inside) trials",
    valid="intervals that hold at least 1% of the law",
    objection=_too_little_inside,
    takes_lists=True,
)
def redraw(law: Truncated) -> Sampler:
    """Draw from the whole law, by its default method, until a value is inside the interval."""
    whole, masses = _sampler(law.base, law.base.default_method()), law.masses_inside
    trials, most = float(np.mean(1 / masses)), float(np.max(1 / masses))

    def trial(lanes: Lanes) -> Trial:
        values = whole.draw(lanes)
        return Trial(values, (values >= law.low) & (values <= law.high), density_evaluations=0)

    return replace(
        whole,
        draw=lambda lanes: until_accepted(lanes, trial),
        expected=Expected(trials=trials),
        error_bound=None if whole.error_bound is None else min(1.0, 2 * whole.error_bound * most),
        nanoseconds=(2 * whole.nanoseconds + 20) * trials,
        curves=None,
    )


@method("inversion", source="Devroye 1986, II.2", cost="1 uniform", takes_lists=True)
def truncated_inversion(law: TruncatedByCdf) -> Sampler:
    """The quantile function at a uniform."""
    if not isinstance(law, TruncatedLists):
        return plain_inversion(law)

    def alone(base: Univariate) -> Sampler:
        return _sampler(truncated(base, law.low, law.high), "inversion")

    together = None
    if law.has_closed_form:
        together = law.for_each(lambda functions: functions.resolves()), inverted(law.functions_at)
    return one_by_one(law.base, alone, together, "truncate")
