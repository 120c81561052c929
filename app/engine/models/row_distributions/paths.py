"""Paths whose gaps, coefficients or transitions differ from row to row."""

from functools import cached_property
from typing import Any

import numpy as np

from app.engine.core.arrays import Doubles, Integers
from app.engine.distributions.processes.arma import Arma, predictors_by_row, standard_series
from app.engine.distributions.processes.event_times import events_until
from app.engine.distributions.processes.gaussian_paths import bridged_normals, step_normals
from app.engine.distributions.processes.markov_chain import (
    MarkovChain,
    design_uniforms,
    normalised,
    step_uniforms,
)
from app.engine.distributions.processes.renewal_process import checked_gaps
from app.engine.formulas import Kind
from app.engine.generators.lanes import Lanes
from app.engine.models.row_distributions.base import Arguments, Points, RowDistribution, require


class Renewal(RowDistribution):
    def __init__(self, gaps: RowDistribution, horizon: Any, kind: Kind) -> None:
        self.gaps, self.horizon, self.kind = gaps, horizon, kind
        self._take_on([gaps])
        self.nanoseconds *= 2 * kind.width + 4
        self.error_bound = self.error_bound and min(1.0, 2 * kind.width * self.error_bound)

    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        horizon = arguments.numbers(self.horizon)
        holds = (horizon >= 0) & (horizon < np.inf)
        require(holds, "'horizon' must be finite and at least 0.", "horizon")

        def next_gaps(each: Lanes, rows: Integers, count: int) -> Doubles:
            own = arguments.take(rows.repeat(count), arguments.values)
            return checked_gaps(self.gaps.draw(each, own))

        return events_until(lanes, horizon, next_gaps)


class ArmaByRow(RowDistribution):
    def __init__(self, first: Arma, given: dict[str, Any]) -> None:
        self.first, self.given, self.kind = first, given, Kind.of(first)
        self.nanoseconds = first.nanoseconds + 50 * (1 + len(first.ar)) ** 2

    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        def own(name: str, default: Any) -> Doubles:
            given = self.given.get(name, default)
            found = np.empty((lanes.size, 0)) if given == [] else arguments.numbers(given)
            require(np.isfinite(found), f"{name!r} must be finite.", name)
            return np.array(found, np.float64, order="C").reshape(
                lanes.size, found.size // lanes.size
            )

        count, sd = self.dimension, own("sd", 1)
        require(sd >= 0, "'sd' must be at least 0.", "sd")
        normals = (
            step_normals(lanes, count)
            if points is None
            else bridged_normals(points[0][:count], points[1][:count])
        )
        series = standard_series(normals, *predictors_by_row(own("ar", [])), own("ma", []))
        return series * sd + own("mean", 0)

    @cached_property
    def dimension(self) -> int:
        return self.first.normals


class ChainByRow(RowDistribution):
    """The rows share the start and the values of `first`."""

    def __init__(self, first: MarkovChain, transitions: Any) -> None:
        self.first, self.transitions, self.kind = first, transitions, Kind.of(first)
        self.nanoseconds = first.nanoseconds + 30 * first.transitions.size
        self.warnings = first.warnings

    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        chances = np.asarray(arguments.numbers(self.transitions), np.float64)
        require(chances >= 0, "A chance must be at least 0.", "transitions")
        steps = self.first.length
        uniforms = (
            step_uniforms(lanes, steps)
            if points is None
            else design_uniforms(points[0][:steps], points[1][:steps])
        )
        cumulative = self.first.cumulative_chances(normalised(chances, "transitions", []))
        return self.first.from_uniforms(uniforms, cumulative)

    @cached_property
    def dimension(self) -> int:
        return self.first.length
