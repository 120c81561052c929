"""The tests of a sample of vectors: the distribution of some items, and how they depend on each
other.
"""

import itertools
import math

import numpy as np

from app.diagnostics.copulas import (
    PairCopula,
    archimedean_copula,
    check_joint_cells,
    elliptical_copula,
)
from app.diagnostics.directions import examine_directions
from app.diagnostics.matrices import examine_matrices
from app.diagnostics.normal_in_box import examine_normal_in_box
from app.diagnostics.univariate import Examined, Examiner, examine_numbers
from app.engine.catalogue.registry import find_distribution
from app.engine.catalogue.resolve import Resolved, named_distribution
from app.engine.core.arrays import Array
from app.engine.core.distribution import Distribution
from app.engine.core.vectors import VectorDistribution
from app.engine.distributions.combined.order_statistic import SortedSample
from app.engine.distributions.multivariate.copula import Copula, CopulaParams
from app.engine.distributions.multivariate.copula.archimedean import Archimedean
from app.engine.distributions.multivariate.dirichlet import Dirichlet
from app.engine.distributions.multivariate.dirichlet_multinomial import DirichletMultinomial
from app.engine.distributions.multivariate.multinomial import Multinomial
from app.engine.distributions.multivariate.multivariate_hypergeom import MultivariateHypergeometric
from app.engine.distributions.multivariate.multivariate_normal import (
    MultivariateNormal,
    NormalParams,
)
from app.engine.distributions.multivariate.multivariate_t import MultivariateT
from app.engine.distributions.multivariate.normal_in_box import NormalInBox
from app.engine.distributions.multivariate.sphere import Sphere
from app.engine.distributions.multivariate.vonmises_fisher import VonMisesFisher

MOST_ITEMS = 6
_ROUNDING = 1e-9
_SMALL_SHARE = 0.01


def chosen_items(length: int, examiner: Examiner) -> list[int]:
    """All the items of a short vector; of a long one, the first two, the last and some between."""
    if length <= MOST_ITEMS:
        return list(range(length))
    chosen = [0, *np.linspace(1, length - 1, MOST_ITEMS - 1).astype(int).tolist()]
    listed = ", ".join(map(str, chosen))
    examiner.findings.note(f"Of the {length:,} items, those tested one by one are {listed}.")
    return chosen


def examine_vectors(values: Array, judge: Resolved, examiner: Examiner) -> Examined | None:
    dist = judge.dist
    if values.ndim > 2:
        return examine_matrices(values, judge, examiner)
    if isinstance(dist, VonMisesFisher):
        return examine_directions(values, dist, examiner)
    chosen = chosen_items(values.shape[1], examiner)
    if isinstance(dist, NormalInBox):
        return examine_normal_in_box(values, dist, chosen, examiner)
    items = {}
    for j in chosen:
        marginal = dist.marginal(j) if isinstance(dist, VectorDistribution) else None
        column = np.ascontiguousarray(values[:, j])
        items[j] = examine_numbers(column, marginal, examiner.about(f"item {j}", len(chosen)))
    _check_constraint(values, dist, examiner)
    if examiner.dependence is None and len(chosen) > 1:
        _check_dependence(values, judge, items, examiner)
    return items[0]


def _check_constraint(values: Array, dist: Distribution, examiner: Examiner) -> None:
    if isinstance(dist, Multinomial | DirichletMultinomial | MultivariateHypergeometric):
        name, faults = "total", values.sum(axis=1) != dist.n
    elif isinstance(dist, Dirichlet):
        name, faults = "total", np.abs(values.sum(axis=1) - 1) > _ROUNDING
    elif isinstance(dist, Sphere):
        name, faults = "length", np.abs(np.square(values).sum(axis=1) - 1) > _ROUNDING
    elif isinstance(dist, SortedSample):
        name, faults = "order", (values[:, 1:] < values[:, :-1]).any(axis=1)
    else:
        return
    examiner.findings.require(name, int(np.count_nonzero(faults)))


def _check_dependence(
    values: Array, judge: Resolved, items: dict[int, Examined], examiner: Examiner
) -> None:
    dist = judge.dist
    if isinstance(dist, MultivariateNormal | Copula):
        transformed = {j: item.transformed for j, item in items.items() if item.transformed}
        for (i, j), copula in _pair_copulas(judge, list(transformed)).items():
            findings = examiner.findings.about(f"items {i} and {j}")
            check_joint_cells([transformed[i], transformed[j]], copula, findings)
    elif isinstance(dist, Dirichlet | Multinomial | Sphere):
        for i, j in itertools.pairwise(items):
            _check_sum(values, dist, (i, j), examiner)
    elif isinstance(dist, DirichletMultinomial | MultivariateHypergeometric):
        for i, j in itertools.pairwise(items):
            about = examiner.about(f"sum of items {i} and {j}", MOST_ITEMS)
            examine_numbers(values[:, i] + values[:, j], dist.sum_of([i, j]), about)
    elif isinstance(dist, SortedSample):
        # A sorted sample, shuffled, is a sample of independent values again.
        shuffled = examiner.jitter.permuted(values, axis=1).ravel()
        examine_numbers(shuffled, dist.of, examiner.about("all items, shuffled"))
    else:
        examiner.findings.about("dependence").cannot_judge(
            "The joint distribution of the items is not known, so their dependence was not tested."
        )


def _pair_copulas(judge: Resolved, chosen: list[int]) -> dict[tuple[int, int], PairCopula]:
    """The correlations are those of the request, and not those of the sampler's factorisation."""
    dist, params = judge.dist, find_distribution(judge.name).params.parse(judge.params)
    latent = dist.latent if isinstance(dist, Copula) else dist
    if isinstance(dist, Copula) and isinstance(latent, Archimedean):
        copula = archimedean_copula(dist.kind, latent.theta)
        return dict.fromkeys(itertools.combinations(chosen, 2), copula)
    df = latent.df if isinstance(latent, MultivariateT) else None

    def correlation(i: int, j: int) -> float:
        if isinstance(params, CopulaParams):
            matrix, common = params.correlation, 1.0 if params.kind == "comonotone" else -1.0
            if params.kendall is not None:
                matrix = np.sin(np.pi / 2 * params.kendall)
            elif params.pearson is not None:
                matrix = np.array(dist.details["correlation"])
            common = common if matrix is None else matrix.flat[0]
        else:
            matrix, common = params.cov if isinstance(params, NormalParams) else None, 0.0
        if matrix is None or matrix.ndim < 2:
            return float(common)
        # An item that is constant has no correlation.
        return float(np.nan_to_num(matrix[i, j] / np.sqrt(matrix[i, i]) / np.sqrt(matrix[j, j])))

    return {
        (i, j): elliptical_copula(correlation(i, j), df)
        for i, j in itertools.combinations(chosen, 2)
    }


def _check_sum(
    values: Array, dist: Dirichlet | Multinomial | Sphere, pair: tuple[int, int], examiner: Examiner
) -> None:
    """In these families the sum of two items has a known distribution, which their dependence
    shapes.
    """
    sums, subject = values[:, pair[0]] + values[:, pair[1]], "sum of items {} and {}"
    if isinstance(dist, Sphere):
        sums, sum_distribution = np.clip(sums / math.sqrt(2), -1, 1), dist.marginal(0)
    else:
        weights = dist.alpha if isinstance(dist, Dirichlet) else dist.weights
        both, rest = weights[list(pair)].sum().item(), np.delete(weights, pair).sum().item()
        if not 0 < rest < math.inf or not both < math.inf:
            # The sum is then the total, which has its own test.
            return
        if rest < both * _SMALL_SHARE:
            # What the two leave over says the same, and is not lost in rounding next to the total.
            sums, subject = np.delete(values, pair, axis=1).sum(axis=1), "all but items {} and {}"
            both, rest = rest, both
        if isinstance(dist, Dirichlet):
            sums, sum_distribution = np.minimum(sums, 1), named_distribution("beta", a=both, b=rest)
        else:
            sum_distribution = named_distribution("binomial", n=dist.n, p=both / (both + rest))
    examine_numbers(sums, sum_distribution, examiner.about(subject.format(*pair), MOST_ITEMS))
