"""Truncation by drawing from the whole law until a value falls inside the interval."""

import math
from dataclasses import replace

from app.engine import catalogue
from app.engine.catalogue import method
from app.engine.errors import InapplicableMethodError
from app.engine.law import Law
from app.engine.methods.rejection import Trial, until_accepted
from app.engine.names import folded
from app.engine.sampler import Expected, Sampler
from app.engine.truncation import TruncatedContinuous
from app.engine.uniform.lanes import Lanes

LEAST_MASS = 0.01


def default_sampler(law: Law) -> Sampler:
    """For a law that is drawn as a part of another."""
    chosen = catalogue.methods_of(type(law))[folded(law.default_method())]
    objection = chosen.objects_to(law)
    if objection is not None:
        raise InapplicableMethodError(f"This law can't be sampled: {objection}.", "params")
    return chosen.set_up(law, chosen.options.parse({}))


def redrawn(whole: Sampler, low: float, high: float, mass: float) -> Sampler:
    def trial(lanes: Lanes) -> Trial:
        values = whole.draw(lanes)
        return Trial(values, (values >= low) & (values <= high), density_evaluations=0)

    return replace(
        whole,
        draw=lambda lanes: until_accepted(lanes, trial),
        expected=Expected(trials=1 / mass),
        error_bound=None if whole.error_bound is None else min(1.0, 2 * whole.error_bound / mass),
        nanoseconds=(2 * whole.nanoseconds + 20) / mass,
        curves=None,
    )


def _too_little_inside(law: TruncatedContinuous) -> str | None:
    return None if law.log_mass >= math.log(LEAST_MASS) else "under 1% of the law is inside"


@method(
    "redraw",
    source="Devroye 1986, II.3",
    cost="1 / (the mass inside) trials",
    valid="intervals that hold at least 1% of the law",
    objection=_too_little_inside,
)
def redraw(law: TruncatedContinuous) -> Sampler:
    """Draw from the whole law, by its default method, until a value is inside the interval."""
    return redrawn(default_sampler(law.base), law.low, law.high, math.exp(law.log_mass))
