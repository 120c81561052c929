"""Methods for truncated distributions: drawing again, and inversion where there is only a cdf."""

from dataclasses import replace

import numpy as np

from app.engine.bases.truncated import Truncated, TruncatedByCdf, TruncatedLists, truncated
from app.engine.catalogue import registry
from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.distribution import Distribution, Univariate
from app.engine.core.errors import InapplicableMethodError
from app.engine.core.names import folded
from app.engine.generators.lanes import Lanes
from app.engine.methods.inversion import plain_inversion
from app.engine.methods.parameter_lists import inverted, one_by_one
from app.engine.methods.rejection import Trial, until_accepted


def _sampler(dist: Distribution, name: str) -> Sampler:
    chosen = registry.methods_of(type(dist))[folded(name)]
    objection = chosen.objects_to(dist)
    if objection is not None:
        raise InapplicableMethodError(f"This distribution can't be sampled: {objection}.", "params")
    return chosen.set_up(dist, chosen.options.parse({}))


def _too_little_inside(dist: Truncated) -> str | None:
    return None if dist.can_be_redrawn else "too little of the distribution is inside the interval"


@method(
    "redraw",
    source="Devroye 1986, II.3",
    cost="1 / (the mass inside) trials",
    valid="intervals that hold at least 1% of the distribution",
    objection=_too_little_inside,
    takes_lists=True,
)
def redraw(dist: Truncated) -> Sampler:
    """Draw from the whole distribution, by its default method, until a value is inside the
    interval.
    """
    whole, masses = _sampler(dist.base, dist.base.default_method()), dist.masses_inside
    trials, most = float(np.mean(1 / masses)), float(np.max(1 / masses))

    def trial(lanes: Lanes) -> Trial:
        values = whole.draw(lanes)
        return Trial(values, (values >= dist.low) & (values <= dist.high), density_evaluations=0)

    return replace(
        whole,
        draw=lambda lanes: until_accepted(lanes, trial),
        expected=Expected(trials=trials),
        error_bound=None if whole.error_bound is None else min(1.0, 2 * whole.error_bound * most),
        nanoseconds=(2 * whole.nanoseconds + 20) * trials,
        curves=None,
    )


@method("inversion", source="Devroye 1986, II.2", cost="1 uniform", takes_lists=True)
def truncated_inversion(dist: TruncatedByCdf) -> Sampler:
    """The quantile function at a uniform."""
    if not isinstance(dist, TruncatedLists):
        return plain_inversion(dist)

    def alone(base: Univariate) -> Sampler:
        return _sampler(truncated(base, dist.low, dist.high), "inversion")

    together = None
    if dist.has_closed_form:
        together = (
            dist.for_each(lambda functions: functions.resolves()),
            inverted(dist.functions_at),
        )
    return one_by_one(dist.base, alone, together, "truncate")
