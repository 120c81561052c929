"""What the classical methods of the named distributions share."""

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from app.engine.bases.standard_form import StandardForm, affine
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import list_length
from app.engine.core.numbers import PerVariate, smallest
from app.engine.formulas.fused import Fused
from app.engine.generators.lanes import Lanes
from app.engine.methods.rejection import Trial, until_accepted

Curves: TypeAlias = Callable[[Doubles], Mapping[str, Doubles]]

# A hundredth of the default cap on trials, so that no variate meets that cap by chance.
MOST_TRIALS = 1000
TRIAL_NANOSECONDS = 35.0
_SERIES_REACH, _SERIES_TERMS = 0.03, 11
_WORTH_ONE_PASS = 4096


_affine_in_one_pass = Fused(lambda loc, scale, z: loc + scale * z, affine)


def _placed(loc: PerVariate, scale: PerVariate, z: Doubles) -> Doubles:
    return (affine if z.size < _WORTH_ONE_PASS else _affine_in_one_pass)(loc, scale, z)


def standard_sampler(
    loc: PerVariate,
    scale: PerVariate,
    draw: Callable[[Lanes], Doubles],
    expected: Expected,
    *,
    nanoseconds: float,
    curves: Curves | None = None,
    error_bound: float | None = None,
) -> Sampler:
    """A sampler of loc + scale * Z, from a way to draw Z and the curves of Z."""
    return Sampler(
        lambda lanes: _placed(lanes.own(loc), lanes.own(scale), draw(lanes)),
        expected,
        error_bound,
        nanoseconds,
        curves=placed_curves(loc, scale, curves),
    )


def rejection_sampler(
    loc: PerVariate,
    scale: PerVariate,
    trial: Callable[[Lanes], Trial],
    expected: Expected,
    curves: Curves | None,
) -> Sampler:
    """The same, where Z is the first accepted trial."""
    return standard_sampler(
        loc,
        scale,
        lambda lanes: until_accepted(lanes, trial),
        expected,
        nanoseconds=TRIAL_NANOSECONDS * (expected.trials or 2.0),
        curves=curves,
    )


def fused_quantile(
    formula: Callable[[Any], Any], careful: Callable[[Doubles], Doubles] | None = None
) -> Fused:
    """(u, loc, scale) -> loc + scale * formula(u). `careful` serves extreme points."""
    return Fused(
        lambda u, loc, scale: loc + scale * formula(u),
        lambda u, loc, scale: affine(loc, scale, (careful or formula)(u)),
    )


def quantile_sampler(dist: StandardForm, quantile: Fused) -> Sampler:
    """Inversion, by what `fused_quantile` gives."""
    return Sampler(
        lambda lanes: quantile(lanes.uniform(), lanes.own(dist.loc), lanes.own(dist.scale)),
        Expected(uniforms=1),
        nanoseconds=8.0,
    )


def placed_curves(loc: PerVariate, scale: PerVariate, curves: Curves | None) -> Curves | None:
    if curves is None or list_length(loc, scale) or smallest(abs(scale)) == 0:
        return None
    size = abs(float(scale))
    return lambda x: {name: y / size for name, y in curves((x - loc) / scale).items()}


def rejection_cost(trials: Any, uniforms_each: int | None, squeeze_hits: Any = 0.0) -> Expected:
    """The cost where each trial that no squeeze decides needs the density. Lists have none."""
    if np.ndim(trials):
        return Expected()
    return Expected(
        trials=float(trials),
        density_evaluations=float(trials - squeeze_hits),
        squeeze_hits=float(squeeze_hits) or None,
        uniforms=None if uniforms_each is None else uniforms_each * float(trials),
    )


def too_many_trials(trials: Any) -> str | None:
    worst = float(np.max(trials))
    if worst <= MOST_TRIALS:
        return None
    needed = f"{worst:.4g}" if math.isfinite(worst) else "countless"
    return f"it would need {needed} trials a variate, and the limit is {MOST_TRIALS:,}"


def squeezed_trial(values: Doubles, quick: Any, full: Any, possible: Any = True) -> Trial:
    """A trial that accepts a `possible` value on its `quick` test, or else on its `full` one."""
    quick, tested = possible & quick, possible & ~quick
    return Trial(
        values,
        quick | (tested & full),
        density_evaluations=int(np.count_nonzero(tested)),
        squeeze_hits=int(np.count_nonzero(quick)),
    )


def centred(u: Doubles) -> Doubles:
    """A uniform on (-1, 1) from one on (0, 1). It is never 0, so that it may divide."""
    return np.where(u == 0.5, 2.0**-53, 2 * u - 1)


def log1p_remainder(t: Any, terms: int) -> Doubles:
    """log(1 + t) less the first `terms` terms of its series, without their cancellation."""
    head = tail = 0.0
    for power in range(terms, 0, -1):
        head = t * (1 / power - head)
    for power in range(terms + _SERIES_TERMS, terms, -1):
        tail = t * (1 / power - tail)
    for _ in range(terms):
        tail = -t * tail
    return np.where(np.abs(t) < _SERIES_REACH, tail, np.log1p(t) - head)
