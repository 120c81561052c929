"""The beta law by rejection from powers of uniforms.

The powers stay logarithms, because those of small shapes underflow.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from app.engine.arrays import Doubles
from app.engine.catalogue import method
from app.engine.distributions.beta import Beta
from app.engine.functions.log_masses import log_one_less_exp
from app.engine.methods.classical import (
    MOST_TRIALS,
    TRIAL_NANOSECONDS,
    rejection_cost,
    rejection_sampler,
    too_many_trials,
)
from app.engine.methods.rejection import Trial
from app.engine.numbers import smallest
from app.engine.sampler import Expected, Sampler
from app.engine.uniform.lanes import Lanes


@np.errstate(all="ignore")
def _binomial_coefficient(a: Any, b: Any) -> Any:
    """Gamma(a + b + 1) / (Gamma(a + 1) Gamma(b + 1)), as the ratio to the greater shape's gamma."""
    least = np.minimum(a, b)
    return special.poch(np.maximum(a, b) + 1, least) * special.rgamma(least + 1)


def _priced(sampler: Sampler, trials: Any) -> Sampler:
    return replace(sampler, nanoseconds=3 * TRIAL_NANOSECONDS * float(np.max(trials)))


@method(
    "johnk",
    source="Jöhnk 1964",
    cost="Gamma(a + b + 1) / (Gamma(a + 1) Gamma(b + 1)) trials",
    valid=f"shapes that need at most {MOST_TRIALS:,} trials",
    objection=lambda law: too_many_trials(_binomial_coefficient(law.a, law.b)),
    takes_lists=True,
    quick=True,
)
def johnk(law: Beta) -> Sampler:
    """x / (x + y), for x = U^(1/a) and y = V^(1/b) with a sum of at most 1."""

    def trial(lanes: Lanes) -> Trial:
        a, b = lanes.own(law.a), lanes.own(law.b)
        log_u, log_v = np.log(lanes.uniforms(2))
        # Over the lesser shape, so that two vanishing shapes don't give inf - inf.
        least = np.minimum(a, b)
        gap = (log_u * (least / a) - log_v * (least / b)) / least
        ratio = np.exp(-np.abs(gap))
        lesser = ratio / (1 + ratio)
        # The sum is the greater of the two, times 1 + ratio.
        accepted = np.log1p(ratio) <= -np.maximum(log_u / a, log_v / b)
        return Trial(np.where(gap < 0, lesser, 1 - lesser), accepted, density_evaluations=0)

    trials = _binomial_coefficient(law.a, law.b)
    expected = Expected() if law.listed else Expected(float(trials), uniforms=2 * float(trials))
    return _priced(rejection_sampler(law.loc, law.scale, trial, expected, None), trials)


def _power_objection(law: Beta) -> str | None:
    if smallest(law.b) < 1:
        return "it needs b of at least 1"
    return too_many_trials(_binomial_coefficient(law.a, law.b - 1))


@method(
    "power_rejection",
    source="Devroye 1986, IX.4",
    cost="1 / (a B(a, b)) trials",
    valid=f"b at least 1, and shapes that need at most {MOST_TRIALS:,} trials",
    objection=_power_objection,
    takes_lists=True,
    quick=True,
)
def power_rejection(law: Beta) -> Sampler:
    """Propose x = V^(1/a), and accept it with chance (1 - x)^(b - 1)."""
    trials = _binomial_coefficient(law.a, law.b - 1)

    def trial(lanes: Lanes) -> Trial:
        log_v, log_u = np.log(lanes.uniforms(2))
        log_x = log_v / lanes.own(law.a)
        return Trial(np.exp(log_x), log_u <= (lanes.own(law.b) - 1) * log_one_less_exp(log_x))

    def curves(z: Doubles) -> dict[str, Doubles]:
        height = trials * law.a * np.abs(z) ** (law.a - 1)
        return {"envelope": np.where((z > 0) & (z <= 1), height, 0.0)}

    sampler = rejection_sampler(
        law.loc, law.scale, trial, rejection_cost(trials, 2), None if law.listed else curves
    )
    return _priced(sampler, trials)
