"""Numerical inversion: a search, for each variate, for where the cdf meets its uniform."""

import math
import time
from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.bases.tabulated import brackets_of
from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Continuous
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number
from app.engine.generators.lanes import Lanes
from app.engine.numerics.quantile_table import WORST_ERROR
from app.engine.numerics.roots import Brackets, Progress, Rule, by_chord

_SOURCE = "Devroye 1986, II.2.2"
_FIRST_BATCH, _MOST_PAIRS = 16, 2**16
_PROBES = (np.arange(256) + 0.5) / 256


class SearchOptions(Fields):
    tolerance: Annotated[float, Number(above=0)] | None = Field(
        None,
        description="Stop once x is known to within this. By default, stop only when its "
        "probability is right to 14 digits.",
    )


class AdaptiveOptions(SearchOptions):
    size: Annotated[int, Number(minimum=_FIRST_BATCH, maximum=_MOST_PAIRS, whole=True)] = Field(
        4096, description="How many solved pairs to keep."
    )


def _roots(brackets: Brackets, u: Doubles, rule: Rule, tolerance: float) -> tuple[Doubles, int]:
    return brackets.search(np.minimum(u, 1 - u), u > 0.5, rule, tolerance)


def _doubling(dist: Continuous, fine: Brackets) -> Brackets:
    """The support if it is bounded; otherwise brackets that double outward from the median."""
    if np.isfinite(dist.support).all():
        return fine.on(np.empty(0))
    lower, median, upper = fine.x[
        np.searchsorted(fine.below, [0.25, 0.5, 0.75]).clip(max=len(fine.x) - 1)
    ]
    distances = np.ldexp(max(upper / 2 - lower / 2, math.ulp(median)), np.arange(2100))
    return fine.on(np.concatenate([median - distances, [median], median + distances]))


def _searching(
    dist: Continuous,
    fine: Brackets,
    start: Brackets,
    rule: Rule,
    options: SearchOptions,
    steps: float | None = None,
) -> Sampler:
    tolerance = options.tolerance or 0.0
    error = fine.error + (dist.function_error or 0.0)
    if not error <= WORST_ERROR:
        raise InvalidRequestError(
            "This distribution's cdf is too noisy to search: a probability would be off by "
            f"{error:.1g}. Choose another method.",
            "method",
        )
    if tolerance:
        # The most mass that lies within the tolerance of a point, at any point of the grid.
        error += float(np.nanmax(dist.cdf(fine.x + tolerance) - dist.cdf(fine.x - tolerance)))

    def draw(lanes: Lanes) -> Doubles:
        values, taken = _roots(start, lanes.uniform(), rule, tolerance)
        # A bracket that starts within the tolerance takes no step.
        lanes.tally.count(trials=taken, accepted=min(taken, lanes.size))
        return values

    # A cdf may cost ten nanoseconds or a millisecond, so only a trial can tell.
    started = time.thread_time()
    _roots(start, _PROBES, rule, tolerance)
    nanoseconds = max(200.0, (time.thread_time() - started) * 1e9 / len(_PROBES))
    return Sampler(draw, Expected(trials=steps, uniforms=1), min(error, 1.0), nanoseconds)


@method("bisection", source=_SOURCE, cost="log2(width / (2 tolerance)) steps", exact=False)
def bisection(dist: Continuous, options: SearchOptions) -> Sampler:
    """Halve a bracket round the quantile, and give its middle."""
    fine = brackets_of(dist)
    low, high = dist.support
    steps = None
    if options.tolerance and options.tolerance / max(abs(low), abs(high)) > 2.0**-40:
        steps = max(math.ceil(math.log2((high / 2 - low / 2) / options.tolerance)), 0)
    return _searching(dist, fine, _doubling(dist, fine), _by_halves, options, steps)


def _by_halves(progress: Progress) -> Doubles:
    return progress.low / 2 + progress.high / 2


@method(
    "regula_falsi",
    source=f"{_SOURCE}; Dowell and Jarratt 1971",
    cost="about 8 steps",
    exact=False,
)
def regula_falsi(dist: Continuous, options: SearchOptions) -> Sampler:
    """Cut a bracket where its chord crosses the uniform, with the Illinois rule."""
    fine = brackets_of(dist)
    return _searching(dist, fine, _doubling(dist, fine), by_chord, options)


@method("newton", source=_SOURCE, cost="about 6 steps", exact=False)
def newton(dist: Continuous, options: SearchOptions) -> Sampler:
    """Follow the cdf's tangents from the mode, and halve a bracket when one leads out of it."""
    fine = brackets_of(dist)
    mode = fine.x[np.argmax(np.nan_to_num(dist.pdf(fine.x), posinf=0))]

    def by_tangent(progress: Progress) -> Doubles:
        # Every search starts at once, so either all have a last guess or none has.
        if np.isnan(progress.x[0]):
            start: Doubles = np.clip(mode, progress.low, progress.high)
            return start
        x = progress.x - progress.excess / dist.pdf(progress.x)
        inside = (x >= progress.low) & (x <= progress.high) & (x != progress.x)
        return np.where(inside, x, _by_halves(progress))

    return _searching(dist, fine, _doubling(dist, fine), by_tangent, options)


@method("adaptive_inversion", source="Yuen 1981", cost="about 4 steps", exact=False)
def adaptive_inversion(dist: Continuous, options: AdaptiveOptions) -> Sampler:
    """Keep each solved pair, whose neighbours then bracket later roots for regula falsi.

    The pairs come from a fixed stream during set-up, so no variate depends on an earlier one.
    """
    fine = brackets_of(dist)
    known = _doubling(dist, fine)
    words = np.random.PCG64(0).random_raw(options.size)
    uniforms = ((words >> np.uint64(12)) + 0.5) / 2.0**52
    done = 0
    while done < options.size:
        batch = uniforms[done : max(2 * done, _FIRST_BATCH)]
        solved, _ = _roots(known, batch, by_chord, 0.0)
        known, done = known.on(np.append(known.x, solved[np.isfinite(solved)])), done + len(batch)
    return _searching(dist, fine, known, by_chord, options)
