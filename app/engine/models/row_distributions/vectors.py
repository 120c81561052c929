"""Shares, counts and event times, with parameters that differ from row to row."""

from typing import Any

import numpy as np

from app.engine.core.arrays import Doubles, Ragged
from app.engine.core.budget import checkpoint
from app.engine.core.vectors import check_length
from app.engine.formulas import Kind
from app.engine.formulas.items import REDUCTIONS
from app.engine.generators.lanes import Lanes, parameter_rows
from app.engine.kernels.counts import BINOMIAL
from app.engine.methods.standard_variates import log_gamma, poisson
from app.engine.models.row_distributions.base import (
    Arguments,
    Points,
    RowDistribution,
    require,
    whole_counts,
)
from app.engine.models.row_distributions.choices import relative_weights


class Dirichlet(RowDistribution):
    def __init__(self, alpha: Any, count: int) -> None:
        self.alpha, self.kind, self.nanoseconds = alpha, Kind((count,)), 80.0 * count

    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        alpha = np.asarray(arguments.numbers(self.alpha), np.float64)
        relative_weights(alpha, "alpha")
        with lanes.spread(alpha.shape[1]) as items:
            logs = log_gamma(items, np.where(alpha > 0, alpha, 1.0).reshape(-1))
        logs = np.where(alpha > 0, logs.reshape(alpha.shape), -np.inf)
        parts = np.exp(logs - logs.max(axis=1, keepdims=True))
        return parts / REDUCTIONS["sum"](parts)[:, None]


class Multinomial(RowDistribution):
    def __init__(self, trials: Any, chances: Any, count: int) -> None:
        self.trials, self.chances = trials, chances
        self.kind, self.nanoseconds = Kind((count,), whole=True), 100.0 * count

    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        """Each outcome in turn takes a binomial share of the trials that are left."""
        left = whole_counts(arguments.numbers(self.trials), "n")
        weights = relative_weights(arguments.numbers(self.chances), "p")
        later = np.cumsum(weights[::-1], axis=0)[::-1]
        counts, lanes = np.empty((lanes.size, len(weights)), np.int64), lanes.renumbered()
        for index, (own, rest) in enumerate(zip(weights, later[1:], strict=False)):
            checkpoint()
            # The lighter side's chance keeps its digits, however small.
            chance = np.nan_to_num(np.minimum(own, rest) / (own + rest))
            rows = parameter_rows(left >> 32, left & (2**32 - 1), chance)
            lighter = lanes.run(BINOMIAL, rows, listed=True)
            counts[:, index] = np.where(own <= rest, lighter, left - lighter)
            left = left - counts[:, index]
        counts[:, -1] = left
        return counts


class PoissonEvents(RowDistribution):
    """At a steady rate, the events up to a horizon are a Poisson number of uniform times."""

    def __init__(self, rate: Any, horizon: Any, pilot: Arguments) -> None:
        self.rate, self.horizon = rate, horizon
        self.kind = Kind(ragged=float(self._means(pilot).mean()))
        self.nanoseconds = 50 + 200 * self.kind.width

    def _means(self, arguments: Arguments) -> Doubles:
        rate, horizon = arguments.numbers(self.rate), arguments.numbers(self.horizon)
        require((rate >= 0) & (rate < np.inf), "'rate' must be finite and at least 0.", "rate")
        holds = (horizon >= 0) & (horizon < np.inf)
        require(holds, "'horizon' must be finite and at least 0.", "horizon")
        means = np.multiply(rate, horizon, dtype=np.float64)
        check_length(means.max(), "horizon")
        return np.asarray(means)

    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        base = lanes.anchored()
        counts = poisson(base.keyed("count"), self._means(arguments))
        times = base.keyed("times").repeated(counts, 0, 1).uniform()
        times = times[np.lexsort((times, np.arange(lanes.size).repeat(counts)))]
        return Ragged(times * arguments.numbers(self.horizon).repeat(counts), counts)
