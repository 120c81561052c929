"""The mathematics of mixtures: weighted sums of other distributions, whose weights may be
negative.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple
from functools import cached_property
from typing import Any, Literal

import numpy as np

from app.engine.bases.finite import pooled_finite
from app.engine.bases.quantile_search import searched_quantile
from app.engine.catalogue.nesting import (
    ChoiceAmong,
    function_to_tabulate,
    pooled_warnings,
    total_error,
)
from app.engine.catalogue.resolve import Resolved
from app.engine.core.arrays import Array, Doubles, Integers
from app.engine.core.budget import allow_seconds, checkpoint
from app.engine.core.distribution import Continuous, Discrete, MassTable, Moments, Univariate
from app.engine.core.vectors import VectorDistribution
from app.engine.distributions.combined.mixture.stacks import Stack, alone, stacked
from app.engine.distributions.combined.mixture.truncation import TruncatedMixture
from app.engine.kernels.linear import product

_ROUNDING = 2.0**-52
# A search of the density calls each component several times for each landmark.
_MOST_SEARCHED_PAIRS = 30_000
_MANY_COMPONENTS, _SECONDS_A_COMPONENT, _MOST_SECONDS = 50, 0.1, 20.0


class Mixture(ChoiceAmong):
    """`weights` sum to 1, and `dists` agree in shape and in the meaning of their label codes."""

    def __init__(
        self,
        dists: Sequence[Any],
        weights: Doubles,
        components: Sequence[Resolved] = (),
        recodings: Sequence[Integers] = (),
    ) -> None:
        self.dists, self.weights = dists, weights
        # The distributions as they were described, to be drawn by their own methods. Where there
        # are labels, `recodings` take each one's codes to the mixture's.
        self.components, self.recodings = components, recodings
        self.shape = dists[0].shape
        self.dtype = np.int64 if all(dist.dtype == np.int64 for dist in dists) else np.float64
        self.has_negative_weights = bool(weights.min() < 0)
        self.warnings = pooled_warnings(dist.warnings for _, dist in self.terms())

    def default_method(self) -> str:
        return "negative_mixture" if self.has_negative_weights else "composition"

    def terms(self) -> Iterator[tuple[float, Any]]:
        """Each distribution that has any weight, after its weight."""
        for weight, dist in zip(self.weights.tolist(), self.dists, strict=True):
            if weight:
                checkpoint()
                yield weight, dist


class VectorMixture(Mixture, VectorDistribution):
    def marginal(self, j: int) -> Univariate | None:
        dists = [
            dist.marginal(j) if isinstance(dist, VectorDistribution) else None
            for dist in self.dists
        ]
        if self.labels is not None or None in dists:
            return None
        marginal = mixture_type(dists)(dists, self.weights)
        assert isinstance(marginal, Univariate)
        return marginal

    def covariance(self) -> Doubles | None:
        """The mean of the components' covariances, plus the covariance of their means."""
        total, means = np.zeros((self.length, self.length)), []
        for weight, dist in self.terms():
            within = dist.covariance() if isinstance(dist, VectorDistribution) else None
            if within is None:
                return None
            marginals = map(dist.marginal, range(self.length))
            means.append([each and each.moments().mean for each in marginals])
            total += weight * within
        weights = self.weights[self.weights != 0, None]
        gaps = np.array(means, dtype=float)
        gaps -= (weights * gaps).sum(axis=0)
        total += product((weights * gaps).T, gaps)
        return total if np.isfinite(total).all() else None


class UnivariateMixture(Mixture, Univariate):
    """By itself, the distribution with both atoms and a density."""

    quantile_is_fast = False

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.inherited_error = total_error((w, dist.function_error) for w, dist in self.terms())
        # Where terms cancel, a small probability has only the absolute accuracy of the large ones.
        cancelled = _ROUNDING if self.has_negative_weights else None
        self.function_error = total_error(
            [(1, self.inherited_error), (np.abs(self.weights).sum(), cancelled)]
        )

    @cached_property
    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(dist.support for w, dist in self.terms() if w > 0), strict=True)
        return min(lows), max(highs)

    @cached_property
    def tail_steps(self) -> tuple[float, float]:  # type: ignore[override]
        steps = [abs(weight) * np.array(dist.tail_steps) for weight, dist in self.terms()]
        lower, upper = np.sum(steps, axis=0)
        return float(lower), float(upper)

    @property
    def rounding_error(self) -> float:
        return float(max(dist.rounding_error for _, dist in self.terms()))

    @cached_property
    def _stacks(self) -> list[Stack]:
        return stacked(self.terms())

    def _totals(self, function: str, x: Array) -> Iterator[tuple[bool, Doubles]]:
        """Parts of a function's weighted sum, each after whether it is taken away."""
        # Lists of parameters don't follow a tail past its underflow.
        apart = function in ("logcdf", "logsf")
        for stack in (alone(*term) for term in self.terms()) if apart else self._stacks:
            checkpoint()
            yield stack.weights[0] < 0, stack.total(function, x)

    def _sum(self, function: str, x: Array, most: float = 1.0) -> Doubles:
        total = sum(part for _, part in self._totals(function, x))
        return np.asarray(np.clip(total, 0.0, most))

    def log_parts(self, function: str, x: Array) -> tuple[Doubles, Doubles]:
        """The logarithms of the positive and of the negative terms, from each distribution's
        logarithm.
        """
        sums = np.full((2, *np.shape(x)), -np.inf)
        for negative, part in self._totals(function, x):
            sums[int(negative)] = np.logaddexp(sums[int(negative)], part)
        return sums[0], sums[1]

    def _log_sum(self, function: str, x: Array) -> Doubles:
        positive, negative = self.log_parts(function, x)
        taken = np.where(negative == -np.inf, -np.inf, np.fmin(negative - positive, 0.0))
        return np.asarray(positive + np.log(-np.expm1(taken)))

    def cdf(self, x: Array) -> Doubles:
        return np.where(x >= self.support[1], 1.0, self._sum("cdf", x))

    def sf(self, x: Array) -> Doubles:
        return np.where(x < self.support[0], 1.0, self._sum("sf", x))

    def far_log_tail(self, x: Array, upper: bool) -> Doubles:
        return self._log_sum("logsf" if upper else "logcdf", x)

    def quantile(self, p: Doubles) -> Array:
        return searched_quantile(self, p, upper=False)

    def upper_quantile(self, p: Doubles) -> Array:
        return searched_quantile(self, p, upper=True)

    def moments(self) -> Moments:
        if self.labels is not None:
            return Moments()
        rows = [(weight, *astuple(dist.moments())) for weight, dist in self.terms()]
        # A moment that is missing is NaN here, and spoils just those that need it.
        weights, means, variances, skewness, kurtosis = np.array(rows, dtype=float).T
        thirds = np.where(variances == 0, 0, skewness * variances**1.5)
        fourths = np.where(variances == 0, 0, (kurtosis + 3) * variances**2)
        mean = np.sum(weights * means)
        gaps = means - mean
        second = np.sum(weights * (variances + gaps**2))
        third = np.sum(weights * (thirds + 3 * gaps * variances + gaps**3))
        fourth = np.sum(weights * (fourths + 4 * gaps * thirds + 6 * gaps**2 * variances + gaps**4))
        found = (mean, second, third / second**1.5, fourth / second**2 - 3)
        return Moments(*(float(moment) if np.isfinite(moment) else None for moment in found))


class ContinuousMixture(UnivariateMixture, Continuous):
    @cached_property
    def tabulate_from(self) -> Literal["cdf", "pdf"]:  # type: ignore[override]
        self._allow_time()
        return "cdf" if self._is_crowded else function_to_tabulate(self)

    def _allow_time(self) -> None:
        if len(self.dists) >= _MANY_COMPONENTS:
            allow_seconds(min(_SECONDS_A_COMPONENT * len(self.dists), _MOST_SECONDS))

    @property
    def _is_crowded(self) -> bool:
        return int(np.count_nonzero(self.weights)) * len(self.landmarks) > _MOST_SEARCHED_PAIRS

    def restricted(self, low: float, high: float) -> TruncatedMixture | None:
        if self.has_negative_weights or not self._is_crowded:
            return None
        self._allow_time()
        low, high = max(low, self.support[0]), min(high, self.support[1])
        return TruncatedMixture(self, list(self.terms()), low, high)

    @cached_property
    def landmarks(self) -> tuple[float, ...]:  # type: ignore[override]
        found: set[float] = set()
        for _, dist in self.terms():
            found.update(dist.support, dist.landmarks or dist.quantile(np.array([0.5])).tolist())
        low, high = self.support
        return tuple(sorted(each for each in found if low < each < high))

    @cached_property
    def atoms(self) -> tuple[float, ...]:  # type: ignore[override]
        return tuple(sorted({atom for _, dist in self.terms() for atom in dist.atoms}))

    def unseen_mass(self, x: Doubles) -> float:
        unseen = sum(abs(weight) * dist.unseen_mass(x) for weight, dist in self.terms())
        if self.has_negative_weights:
            # Where the terms cancel, what is left may be no more than their rounding.
            taken = np.exp(self.log_parts("logpdf", x)[1])
            unseen += 4 * _ROUNDING * np.sum(np.minimum(taken[:-1], taken[1:]) * np.diff(x))
        return float(unseen)

    def pdf(self, x: Doubles) -> Doubles:
        return self._sum("pdf", x, math.inf)

    def logpdf(self, x: Doubles) -> Doubles:
        return self._log_sum("logpdf", x)


class DiscreteMixture(UnivariateMixture, Discrete):
    def pmf(self, k: Array) -> Doubles:
        return self._sum("pmf", k)

    def logpmf(self, k: Array) -> Doubles:
        return self._log_sum("logpmf", k)

    def table_size(self) -> float:
        """At most this: distributions may share points."""
        return float(sum(dist.table_size() for _, dist in self.terms()))

    def longest_run(self) -> float:
        return float(max(dist.longest_run() for _, dist in self.terms()))

    def mass_table(self) -> MassTable:
        points, masses = [], []
        for weight, dist in self.terms():
            table = dist.mass_table()
            scaled = table.weights / table.weights.max()
            points.append(table.values.astype(self.dtype))
            masses.append(weight * (scaled / scaled.sum()))
        pooled = pooled_finite(np.concatenate(points), np.concatenate(masses))
        return MassTable(pooled.points, np.maximum(pooled.weights, 0.0))


def mixture_type(dists: Sequence[Any]) -> type[Mixture]:
    if all(isinstance(dist, Continuous) for dist in dists):
        return ContinuousMixture
    if all(isinstance(dist, Discrete) for dist in dists):
        return DiscreteMixture
    return UnivariateMixture if isinstance(dists[0], Univariate) else VectorMixture
