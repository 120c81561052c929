"""The methods that work from a hazard rate itself."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Doubles
from app.engine.core.budget import checkpoint, limits
from app.engine.core.errors import DrawError, InapplicableMethodError, VariateError, located
from app.engine.distributions.custom.fields import FormulaFields
from app.engine.distributions.custom.from_hazard import STAGES, FromHazard
from app.engine.formulas import FormulaText
from app.engine.generators.lanes import Lanes
from app.engine.numerics.integration.cumulative_rate import CumulativeRate
from app.engine.numerics.integration.panels import nodes
from app.engine.numerics.integration.points_of_interest import around
from app.engine.numerics.integration.search import defined

_SOURCE = "Devroye 1981"
_INVERSE_NANOSECONDS = 120.0
_HEADROOM = 1.02
_ROUNDING = 1e-12


def _last_age(dist: FromHazard) -> float:
    """Fewer than one in 10^19 outlive it."""
    return float(dist.time_at(np.array([STAGES[-1]]))[0])


@method("inversion", source=_SOURCE, cost="1 uniform")
def hazard_inversion(dist: FromHazard) -> Sampler:
    """The age at which the cumulative hazard reaches an exponential variate."""
    return Sampler(
        lambda lanes: dist.quantile(lanes.uniform()),
        Expected(uniforms=1),
        dist.function_error,
        _INVERSE_NANOSECONDS,
    )


@method("composition", source=_SOURCE, cost="1 uniform a hazard")
def least_lifetime(dist: FromHazard) -> Sampler:
    """The least of one lifetime for each hazard of the list."""
    last, causes = _last_age(dist), []
    for index, part in enumerate(dist.parts):
        with located("params", "hazard", *([index] if len(dist.parts) > 1 else [])):
            span, points = (dist.span[0], last), dist.cumulative.points
            causes.append(
                CumulativeRate(part, span, stages=STAGES, points=points, subject="The hazard")
            )

    def draw(lanes: Lanes) -> Doubles:
        least = np.full(lanes.size, last)
        for cause, u in zip(causes, lanes.uniforms(len(causes)), strict=True):
            least = np.minimum(least, cause.inverse(-np.log1p(-u)))
        return least

    error = sum(cause.survival_error() for cause in causes) + math.exp(-STAGES[-1])
    return Sampler(draw, Expected(uniforms=len(causes)), error, _INVERSE_NANOSECONDS * len(causes))


class ThinningOptions(FormulaFields):
    bound: FormulaText | None = Field(
        None,
        description="A number, or a formula in `t`, that is at least the hazard. By default a "
        "step function is worked out.",
    )


@dataclass(frozen=True)
class _Bound:
    rate: Callable[[Doubles], Doubles]
    integral: Callable[[Doubles], Doubles]
    inverse: Callable[[Doubles], Doubles]
    error: float | None = None


def _refusal(reason: str) -> InapplicableMethodError:
    return InapplicableMethodError(
        f"The method 'thinning' can't sample this distribution: {reason}, or use the method "
        "'table'.",
        "options",
        "bound",
    ).offering("the method 'table'", {"method": "table", "options": None})


def _steps(dist: FromHazard, last: float) -> _Bound:
    """A little above the hazard's greatest value on each of its panels."""
    stretches = dist.cumulative.stretches
    if any(np.isnan(mass.lower.terms[:, 0]).any() for mass in stretches) or last == dist.span[1]:
        raise _refusal("its hazard has no bound. Give a formula with the same pole as 'bound'")
    edges = np.unique(np.concatenate([mass.lower.edges for mass in stretches]).clip(max=last))
    logs = defined(dist.hazard.log(nodes(edges[:-1], edges[1:])))
    heights = _HEADROOM * np.exp(logs.max(axis=1))
    sums = np.append(0, np.cumsum(heights * np.diff(edges)))

    def inverse(integral: Doubles) -> Doubles:
        at = np.clip(np.searchsorted(sums, integral) - 1, 0, len(heights) - 1)
        times = edges[at] + (integral - sums[at]) / heights[at]
        # Clear of the edges, where the hazard may jump.
        inside = np.nextafter(edges[at], np.inf), np.nextafter(edges[at + 1], -np.inf)
        return np.where(integral > sums[-1], np.inf, np.clip(times, *inside))

    def rate(t: Doubles) -> Doubles:
        """On an edge, the hazard may belong to either side."""
        before, after = np.searchsorted(edges[1:-1], t), np.searchsorted(edges[1:-1], t, "right")
        return np.asarray(np.maximum(heights[before], heights[after]))

    return _Bound(rate, lambda t: np.interp(t, edges, sums), inverse)


def _given(dist: FromHazard, options: ThinningOptions, last: float) -> _Bound:
    start = dist.span[0]
    with located("options"):
        bound = options.formula("bound", "t")
    if not bound.uses:
        level = float(bound(start))
        return _Bound(bound, lambda t: level * (t - start), lambda sums: start + sums / level)
    with located("options", "bound"):
        stages = (*STAGES, 2.0 * limits().max_trials)
        summed = CumulativeRate(bound, (start, last), stages=stages, subject="The bound")
    return _Bound(bound, summed.at, summed.inverse, summed.survival_error())


def _check_covered(
    t: Doubles, hazard: Doubles, bound: Doubles, error: type[VariateError] = DrawError
) -> None:
    over = (hazard > bound * (1 + _ROUNDING)) | (np.isnan(bound) & (hazard > 0))
    if over.any():
        at = np.flatnonzero(over)[np.nan_to_num(hazard / bound, nan=0.0)[over].argmax()]
        raise error(
            f"At t = {t[at]:.9g} the hazard is {hazard[at]:.6g}, above the bound of "
            f"{bound[at]:.6g}. Raise 'bound'.",
            "options",
            "bound",
        )


def _mean_steps(dist: FromHazard, bound: _Bound) -> float:
    """The mean of the bound's integral at the time of failure, which is H^-1 of an exponential."""
    places, weights = np.polynomial.legendre.leggauss(8)
    edges = np.append(0, np.geomspace(1e-9, STAGES[-1], 400))
    half = np.diff(edges)[:, None] / 2
    exponentials = (edges[:-1, None] + half * (1 + places)).ravel()
    chances = (half * weights).ravel() * np.exp(-exponentials)
    return float(np.sum(chances * bound.integral(dist.time_at(exponentials))))


@method(
    "thinning",
    source="Lewis and Shedler 1979",
    cost="the integral of bound times survival, in trials",
    valid="hazards with a bound whose integral is modest",
)
def thinning(dist: FromHazard, options: ThinningOptions) -> Sampler:
    """The first event, of a process at the bound's rate, that passes a test against the hazard."""
    last, cap = _last_age(dist), limits().max_trials
    if not math.nextafter(dist.span[0], math.inf) < last < math.inf:
        raise _refusal("its lifetimes are too long or too short for doubles. Rescale it")
    bound = _steps(dist, last) if options.bound is None else _given(dist, options, last)
    panels = [mass.panels for mass in dist.cumulative.stretches]
    t = np.concatenate([nodes(each.low, each.high).ravel() for each in panels])
    t = np.append(t, around(dist.cumulative.points, (dist.span[0], last))[1:-1])
    t = t[t < last]
    _check_covered(t, dist.hazard(t), bound.rate(t), InapplicableMethodError)
    # A lifetime that comes once in 10^13 must still be within the cap on trials.
    if not bound.integral(dist.time_at(np.array([30.0])))[0] < cap / 2:
        raise _refusal(f"a long life would take over {cap // 2:,} trials. Give a closer 'bound'")
    trials = _mean_steps(dist, bound)

    def draw(lanes: Lanes) -> Doubles:
        ages, pending = np.empty(lanes.size), np.arange(lanes.size)
        integrals = np.zeros(lanes.size)
        for _ in range(cap):
            checkpoint()
            step, test = lanes.take(pending).uniforms(2)
            integrals -= np.log(step)
            t = ages[pending] = np.minimum(bound.inverse(integrals), last)
            hazard, rate = dist.hazard(t), bound.rate(t)
            _check_covered(t, np.where(t < last, hazard, 0), rate)
            going = ~(test * rate <= hazard) & (t < last)
            failed = len(t) - int(np.count_nonzero(going))
            lanes.tally.count(trials=len(t), accepted=failed, density_evaluations=len(t))
            pending, integrals = pending[going], integrals[going]
            if not len(pending):
                return ages
        raise DrawError(f"A lifetime outlasted {cap:,} trials. Give a closer 'bound'.", "method")

    expected = Expected(trials=trials, density_evaluations=trials, uniforms=2 * trials)
    each = _INVERSE_NANOSECONDS + 2 * dist.hazard.nanoseconds
    return Sampler(draw, expected, bound.error, trials * each)
