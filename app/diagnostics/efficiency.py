"""What a draw cost: counts from the draw itself, beside theory, and times."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from scipy import special

from app.diagnostics.plots import finite
from app.diagnostics.report import Efficiency, Measure, Rate
from app.engine.catalogue.sampler import Expected
from app.engine.catalogue.spec import DistributionSpec
from app.engine.core.arrays import Values, join
from app.engine.core.budget import limits
from app.engine.generators.tally import Tally
from app.engine.requests.designs import Design
from app.engine.requests.draw import Draw
from app.engine.requests.plan import Plan, Planner

_NUMBERS_IN_A_CHUNK = 2**18

DrawChunk = Callable[[range, Tally], Values]


@dataclass(frozen=True)
class Drawn:
    values: Values
    tally: Tally
    seconds: float


def timed_plan(
    spec: DistributionSpec, design: Design, seconds: float = math.inf
) -> tuple[Plan, float]:
    """A plan that is made afresh, since one from the cache would say nothing of its cost."""
    allowed = replace(limits(), max_setup_seconds=min(seconds, limits().max_setup_seconds))
    planner = Planner(allowed, cache_bytes=0)
    started = time.perf_counter()
    return planner.plan(spec, design), time.perf_counter() - started


def timed_draw(draw: Draw, draw_chunk: DrawChunk, seconds: float = math.inf) -> Drawn:
    """The draw's variates; or as many of the first as there is time for."""
    tally, blocks = Tally(), []
    started = time.perf_counter()
    for chunk in draw.chunks(_NUMBERS_IN_A_CHUNK):
        blocks.append(draw_chunk(chunk, tally))
        if time.perf_counter() - started > seconds:
            break
    elapsed = time.perf_counter() - started
    return Drawn(join(blocks), tally, elapsed)


def efficiency(drawn: Drawn, expected: Expected, setup_seconds: float, alpha: float) -> Efficiency:
    tally = drawn.tally

    def each(count: int, theory: float | None) -> Measure:
        # A method that takes nothing from its lanes runs outside the engine, and is not counted.
        counted = tally.uniforms > 0 or theory == 0
        return Measure(
            observed=count / tally.variates if counted else None, expected=finite(theory)
        )

    trials = expected.trials if tally.trials or not tally.uniforms else expected.trials or 1.0
    return Efficiency(
        acceptance_rate=_acceptance(
            tally, expected.acceptance_rate or (trials and 1 / trials), alpha
        ),
        trials_per_variate=each(tally.trials or tally.variates, trials),
        density_evaluations_per_variate=each(
            tally.density_evaluations, expected.density_evaluations
        ),
        squeeze_hits_per_variate=each(tally.squeeze_hits, expected.squeeze_hits),
        comparisons_per_variate=each(tally.comparisons, expected.comparisons),
        uniforms_per_variate=each(tally.uniforms, expected.uniforms),
        setup_seconds=setup_seconds,
        draw_seconds=drawn.seconds,
        nanoseconds_per_variate=drawn.seconds / len(drawn.values) * 1e9,
    )


def _acceptance(tally: Tally, expected: float | None, alpha: float) -> Rate:
    if not tally.trials:
        return Rate(observed=1.0 if tally.uniforms else None, expected=expected, interval=None)
    rate, spread = tally.accepted / tally.trials, special.ndtri(alpha / 2) ** 2 / tally.trials
    centre = (rate + spread / 2) / (1 + spread)
    half = math.sqrt(spread * (rate * (1 - rate) + spread / 4)) / (1 + spread)
    interval = [max(0.0, min(rate, centre - half)), min(1.0, max(rate, centre + half))]
    return Rate(observed=rate, expected=finite(expected), interval=interval)
