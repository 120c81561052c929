"""The Gaussian copula under which the values themselves have given correlations.

The method is that of Cario and Nelson (1997), solved for each pair by a series.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from app.engine.catalogue.nesting import on_the_line
from app.engine.catalogue.resolve import Resolved
from app.engine.core.arrays import Doubles
from app.engine.core.errors import InvalidRequestError
from app.engine.distributions.multivariate.copula.scores import AtScores
from app.engine.numerics.hermite import Pair, Steps, steps_of

# A correlation this near an end of its range is taken as that end.
_SLACK = 1e-4


def score_correlations(
    wanted: Doubles, described: Sequence[Resolved], quantiles: Sequence[AtScores]
) -> Doubles:
    """Like marginals, and like pairs of them, are worked out once."""
    kinds = [repr((each.name, each.params, each.spec.truncate)) for each in described]
    steps: dict[str, Steps] = {}
    for item in np.flatnonzero((wanted - np.diag(wanted.diagonal())).any(axis=1)).tolist():
        if kinds[item] not in steps:
            steps[kinds[item]] = _steps(described[item], quantiles[item], item)
    solved: dict[tuple[str, str, float], float] = {}
    matrix = np.eye(len(wanted))
    for i, j in itertools.combinations(range(len(wanted)), 2):
        key = (kinds[i], kinds[j], target := wanted[i, j].item())
        if target and key not in solved:
            solved[key] = _solved(Pair(steps[kinds[i]], steps[kinds[j]]), target, i, j)
        matrix[i, j] = matrix[j, i] = solved.get(key, 0.0)
    return matrix


def _steps(marginal: Resolved, quantiles: AtScores, item: int) -> Steps:
    steps = steps_of(quantiles, on_the_line(marginal).support)
    if steps is None:
        raise InvalidRequestError(
            f"Marginal {item} has no finite variance, or a tail too heavy to find it, so it has no "
            "Pearson correlation. Truncate it, or give 'kendall' or 'correlation'."
        )
    if not len(steps.jumps):
        raise InvalidRequestError(
            f"Marginal {item} is a constant, so it has no Pearson correlation. Give it 0."
        )
    return steps


def _solved(pair: Pair, target: float, i: int, j: int) -> float:
    found = pair.solved(target, _SLACK)
    if found is None:
        least, most = pair.reach
        raise InvalidRequestError(
            f"Marginals {i} and {j} can have a Pearson correlation only from {least:.4g} to "
            f"{most:.4g}, so {target:g} is out of reach. Ask for one in that range."
        )
    return found
