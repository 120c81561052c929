"""Rank correlations between columns, by a Gaussian copula."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Univariate
from app.engine.core.errors import InvalidRequestError
from app.engine.core.names import quoted
from app.engine.core.vectors import Transform
from app.engine.distributions.multivariate.copula.scores import at_scores
from app.engine.formulas import Kind
from app.engine.methods.inversion import Inverse
from app.engine.methods.vector_variates import normal_quantiles
from app.engine.models.lines import Line, Origin
from app.engine.models.row_distributions.base import Fixed
from app.engine.models.steps import Columns, Step, Streams
from app.engine.numerics.covariance import Factor, factorised
from app.engine.numerics.hermite import Pair, Steps

_CELLS = 2048
# A correlation this near the end of what ties allow is taken as that end.
_SLACK = 2e-3


@dataclass(frozen=True)
class Correlation:
    line: Line
    pair: tuple[str, str]
    spearman: float


def score_name(column: str) -> str:
    """The hidden column with the normal score that a correlated column is the quantile of."""
    return f"score of {column}"


@dataclass(eq=False)
class Scores(Step):
    """Correlated standard normals, one for each column of a group."""

    line: Line
    names: tuple[str, ...]
    factor: Factor

    def __post_init__(self) -> None:
        self.streams = self.names
        self.makes, self.reads = {score_name(each): Kind() for each in self.streams}, {}
        self.nanoseconds = self.factor.nanoseconds + 10 * len(self.streams)

    @property
    def dimension(self) -> int:
        return 1

    def run(self, columns: Columns, streams: Streams) -> Sequence[Any]:
        normals = np.empty((self.factor.rank, streams.size))
        for row, name in zip(normals, self.streams, strict=False):
            points = streams.points(name)
            row[:] = normal_quantiles(*points)[0] if points else streams.lanes(name).normal()
        return list(self.factor.times(normals))


@dataclass(eq=False)
class Quantile(Step):
    """A column with its own distribution exactly, and the rank of its score."""

    line: Origin
    name: str
    distribution: Fixed
    transform: Transform

    def __post_init__(self) -> None:
        self.makes = {self.name: self.distribution.kind}
        self.reads = {score_name(self.name): Kind()}
        transform, dist = self.transform, self.distribution.dist
        self.nanoseconds = transform.nanoseconds + 30
        assert isinstance(dist, Univariate)
        inverse = Inverse(
            lambda tail, upper: transform.at_tails(tail[None], upper[None]),
            transform.error_bound,
            transform.nanoseconds,
        )
        self._at_scores = at_scores(dist, inverse)

    def run(self, columns: Columns, streams: Streams) -> Sequence[Any]:
        return [self._at_scores(columns[score_name(self.name)])]


def scores_of(correlations: Sequence[Correlation], marginals: Mapping[str, Quantile]) -> Scores:
    names = sorted(marginals)
    ranks = {name: _ranks_of(each) for name, each in marginals.items()}
    matrix = np.eye(len(names))
    for each in correlations:
        i, j = map(names.index, each.pair)
        with each.line.blamed():
            matrix[i, j] = matrix[j, i] = _pearson(each, *map(ranks.get, sorted(each.pair)))
    last = correlations[-1].line
    try:
        return Scores(last, tuple(names), factorised(matrix))
    except InvalidRequestError:
        numbers = ", ".join(str(each.line.number) for each in correlations[-12:])
        is_whole = 2 * len(correlations) == len(names) * (len(names) - 1)
        error = InvalidRequestError(
            f"The rank correlations of {quoted(names)} (lines {numbers}) are impossible together "
            "in a Gaussian copula. Weaken some."
            + ("" if is_whole else " A pair that has no line counts as 0, so state those too.")
        )
        raise last.blame(error) from None


def _ranks_of(column: Quantile) -> Steps | None:
    """The mid-ranks of a column with ties; None for one without."""
    dist = column.distribution.dist
    assert isinstance(dist, Univariate)
    u = (np.arange(_CELLS)[None] + 0.5) / _CELLS
    values = np.unique(column.transform.at_tails(np.minimum(u, 1 - u), u > 0.5))
    if len(values) == _CELLS:
        return None
    before = values[:1] - 1 if values.dtype.kind == "i" else np.nextafter(values[:1], -np.inf)
    cuts = dist.cdf(np.concatenate([before, values]))
    return _mid_ranks(np.unique(cuts[(cuts > 1e-15) & (cuts < 1 - 1e-15)]))


def _mid_ranks(cuts: Doubles) -> Steps:
    """As a function of the normal score. `cuts` are the values of the cdf between ties."""
    masses = np.diff([0, *cuts, 1])
    variance = (1 - np.sum(masses**3)) / 12
    jumps = (masses[:-1] + masses[1:]) / 2
    return Steps(special.ndtri(cuts), jumps / math.sqrt(variance) if variance > 0 else jumps)


@cache
def _ranks_without_ties() -> Steps:
    return _mid_ranks(special.ndtr(np.linspace(-6, 6, _CELLS)))


def _pearson(wanted: Correlation, a: Steps | None, b: Steps | None) -> float:
    """The correlation of the scores that gives this one of the ranks. Ties weaken it."""
    if a is None and b is None:
        return max(-1.0, min(1.0, 2 * math.sin(math.pi * wanted.spearman / 6)))
    pair = Pair(a or _ranks_without_ties(), b or _ranks_without_ties())
    found = pair.solved(wanted.spearman, _SLACK)
    if found is None:
        least, most = pair.reach
        raise InvalidRequestError(
            f"Ties in {quoted(list(wanted.pair))} keep their rank correlation between about "
            f"{least:.2f} and {most:.2f}, so {wanted.spearman:g} is impossible. Weaken it."
        )
    return found
