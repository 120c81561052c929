"""The Poisson process: a process of rate 1, with time measured by the cumulative rate."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator

from app.engine.catalogue.nesting import magnified_warnings
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.resolve import named_distribution
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Doubles, Flags, Integers, Ragged
from app.engine.core.budget import checkpoint, slow_work_ahead
from app.engine.core.distribution import Distribution, Univariate
from app.engine.core.errors import DrawError, InvalidRequestError, located
from app.engine.core.numbers import Number, OnePositive
from app.engine.core.vectors import Transform, VectorDistribution, check_length
from app.engine.distributions.custom.fields import FormulaFields
from app.engine.distributions.processes.time_change import (
    ConstantRate,
    TimeChange,
    time_change_for_events,
    time_change_to_horizon,
)
from app.engine.generators.lanes import Lanes
from app.engine.methods.vector_variates import as_variates, exponential_quantiles

_SOURCE = "Çinlar 1975; Devroye 1986, VI.1"
_RATE = Number(minimum=0)
_MOST_POINTS = 1000


class PoissonProcess(Distribution):
    def __init__(self, time_change: TimeChange) -> None:
        self.time_change, self.warnings = time_change, magnified_warnings(time_change.error_bound)

    def default_method(self) -> str:
        return "inversion"

    def cumulative_rate(self, t: Doubles) -> Doubles:
        """The mean number of events up to each time."""
        return self.time_change.cumulative_rate(t)


class PathsToHorizon(PoissonProcess):
    ragged = True

    def __init__(self, time_change: TimeChange, horizon: float) -> None:
        super().__init__(time_change)
        self.horizon = horizon
        self.mean_events = float(time_change.cumulative_rate(np.array([horizon]))[0])
        self.details = {"mean_events": self.mean_events}

    @property
    def width(self) -> float:
        return self.mean_events


class FirstEvents(PoissonProcess, VectorDistribution):
    def __init__(self, time_change: TimeChange, events: int) -> None:
        super().__init__(time_change)
        self.shape = (events,)

    def marginal(self, j: int) -> Univariate | None:
        if not isinstance(self.time_change, ConstantRate) or 1 / self.time_change.rate == math.inf:
            return None
        return named_distribution("gamma", shape=j + 1, scale=1 / self.time_change.rate)

    def covariance(self) -> Doubles | None:
        if not isinstance(self.time_change, ConstantRate):
            return None
        ranks = np.arange(1.0, self.length + 1)
        return np.asarray(
            np.minimum.outer(ranks, ranks) / self.time_change.rate / self.time_change.rate
        )

    def from_gaps(self, gaps: Doubles) -> Doubles:
        times = self.time_change.time_at(np.cumsum(gaps, axis=0))
        return as_variates(times if self.time_change.is_monotone else np.maximum.accumulate(times))

    def transform(self) -> Transform:
        def at_tails(tail: Doubles, upper: Flags) -> Doubles:
            return self.from_gaps(exponential_quantiles(tail, upper))

        nanoseconds = 25 + (20 + self.time_change.nanoseconds) * self.length
        return Transform(self.length, at_tails, nanoseconds, self.time_change.error_bound)


def _number_or_formula(value: Any) -> Any:
    return value if isinstance(value, str) else _RATE.check(value)


class ProcessParams(FormulaFields):
    rate: Annotated[
        float | str, PlainValidator(_number_or_formula, json_schema_input_type=float | str)
    ] = Field(description="The mean number of events in a unit of time, or a formula in `t`.")
    horizon: OnePositive | None = Field(None, description="Give all the events up to this time.")
    events: Annotated[int, Number(minimum=1, whole=True)] | None = Field(
        None, description="Give this many events, in place of a horizon."
    )
    points: Annotated[list[Annotated[float, _RATE]], Field(max_length=_MOST_POINTS)] = Field(
        default_factory=list, description="Hints: times at or near the rate's spikes and jumps."
    )

    def time_change(self) -> TimeChange:
        if not isinstance(self.rate, str):
            return ConstantRate(self.rate)
        slow_work_ahead()
        rate = self.formula("rate", "t")
        if not rate.uses and 0 <= (steady := float(rate(0.0))) < math.inf:
            return ConstantRate(steady)
        with located("rate"):
            if self.horizon is None:
                return time_change_for_events(rate, self.points, self.events or 1)
            points = [point for point in self.points if point <= self.horizon]
            return time_change_to_horizon(rate, points, self.horizon)


@distribution("poisson_process", example={"rate": 2, "horizon": 3}, quick=True)
def poisson_process(params: ProcessParams) -> PoissonProcess:
    """The times of independent events, from time 0."""
    params.one_of("horizon", "events")
    check_length(params.events or 0, "events")
    time_change = params.time_change()
    if params.horizon is not None:
        paths = PathsToHorizon(time_change, params.horizon)
        check_length(paths.mean_events, "horizon")
        return paths
    if isinstance(time_change, ConstantRate) and time_change.rate == 0:
        raise InvalidRequestError("At rate 0 no event ever comes. Raise 'rate'.", "rate")
    return FirstEvents(time_change, params.events or 1)


@method("inversion", source=_SOURCE, cost="1 uniform an event", quick=True)
def first_events(dist: FirstEvents) -> Sampler:
    """The inverse of the cumulative rate, at partial sums of exponentials."""
    return Sampler(
        lambda lanes: dist.from_gaps(-np.log(lanes.uniforms(dist.length))),
        Expected(uniforms=dist.length),
        dist.time_change.error_bound,
        dist.transform().nanoseconds,
    )


@method("inversion", source=_SOURCE, cost="1 uniform an event, and a few a path", quick=True)
def paths_to_horizon(dist: PathsToHorizon) -> Sampler:
    """The inverse of the cumulative rate, at partial sums of exponentials up to the horizon."""

    def draw(lanes: Lanes) -> Ragged:
        arrivals = _unit_paths(lanes, dist.mean_events)
        paths = Ragged(
            np.minimum(dist.time_change.time_at(arrivals.items), dist.horizon), arrivals.lengths
        )
        if not dist.time_change.is_monotone:
            _put_in_order(paths)
        return paths

    return Sampler(
        draw,
        error_bound=dist.time_change.error_bound,
        nanoseconds=50 + (30 + dist.time_change.nanoseconds) * dist.mean_events,
    )


def _put_in_order(paths: Ragged) -> None:
    offsets = paths.offsets
    falls = np.setdiff1d(np.flatnonzero(np.diff(paths.items) < 0) + 1, offsets)
    for path in np.unique(np.searchsorted(offsets, falls)):
        paths.items[offsets[path - 1] : offsets[path]].sort()


def _unit_paths(lanes: Lanes, end: float) -> Ragged:
    """Events at rate 1 before `end`. Most paths take one round of gaps, and the rest a few more."""
    spread = math.sqrt(end)
    gaps, later_gaps = int(end + spread) + 1, int(spread) + 2
    pending, last = np.arange(lanes.size), np.zeros((lanes.size, 1))
    lengths = np.zeros(lanes.size, np.int64)
    rounds: list[tuple[Integers, Integers, Integers, Doubles]] = []
    while len(pending):
        checkpoint()
        if lengths.max() > end + 20 * spread + 100:
            raise DrawError(
                "A path had far too many events to be chance: the generator is stuck in a short "
                "cycle. Choose another.",
                "generator",
            )
        uniforms = (lanes.take(pending) if rounds else lanes).uniforms(gaps)
        arrivals = last + as_variates(np.cumsum(-np.log(uniforms), axis=0))
        inside = arrivals < end
        counts = np.count_nonzero(inside, axis=1)
        rounds.append((pending, lengths[pending], counts, arrivals[inside]))
        lengths[pending] += counts
        pending, last, gaps = pending[inside[:, -1]], arrivals[inside[:, -1], -1:], later_gaps
    starts, items = np.cumsum(lengths) - lengths, np.empty(lengths.sum())
    for paths, already, counts, times in rounds:
        shifts = starts[paths] + already - (np.cumsum(counts) - counts)
        items[np.arange(len(times)) + shifts.repeat(counts)] = times
    return Ragged(items, lengths)
