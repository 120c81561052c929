"""Tests that a sample, in ascending order, is uniform on (0, 1)."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import stats

from app.diagnostics.verdict import Findings
from app.engine.core.arrays import Array, Doubles

# Past this size the limit distributions serve. SciPy's distributions for a finite sample cost far
# more there.
_LARGEST_EXACT = 10_000
# The least sample for which the limit distributions of the quadratic statistics are close enough.
_LEAST_FOR_LIMITS = 10
# SciPy finds this p-value as 1 - cdf, which loses its accuracy for larger statistics.
_LARGEST_CRAMER_VON_MISES = 2.0
_BLOCK = 32_768
_EDGE = 2.0**-53
_ANGLES = (np.arange(128) + 0.5) * np.pi / 128


def check_uniformity(ordered: Doubles, findings: Findings) -> None:
    n = len(ordered)
    findings.add("kolmogorov_smirnov", *kolmogorov_smirnov(ordered))
    if findings.has_enough("anderson_darling", n, _LEAST_FOR_LIMITS):
        findings.add("anderson_darling", *anderson_darling(ordered))
    if findings.has_enough("cramer_von_mises", n, _LEAST_FOR_LIMITS):
        findings.add("cramer_von_mises", *cramer_von_mises(ordered))
    findings.add("extremes", *extremes(ordered))


def _ranked_blocks(ordered: Doubles) -> Iterator[tuple[Doubles, Doubles]]:
    """Values with their mid-ranks over n, in blocks that keep to the cache."""
    for start in range(0, len(ordered), _BLOCK):
        block = ordered[start : start + _BLOCK]
        yield block, (np.arange(len(block)) + (start + 0.5)) / len(ordered)


def kolmogorov_smirnov(ordered: Doubles) -> tuple[float, float]:
    n = len(ordered)
    distance = 0.5 / n + max(float(np.abs(u - rank).max()) for u, rank in _ranked_blocks(ordered))
    if n <= _LARGEST_EXACT:
        return distance, float(stats.kstwo.sf(distance, n))
    root = math.sqrt(n)
    return distance, float(stats.kstwobign.sf(root * distance + 1 / (6 * root)))


def anderson_darling(ordered: Doubles) -> tuple[float, float]:
    """SciPy has this test only for families with fitted parameters."""
    statistic = -float(len(ordered))
    for block, rank in _ranked_blocks(ordered):
        u = np.clip(block, _EDGE, 1 - _EDGE)
        statistic -= 2 * float(np.sum(rank * np.log(u) + (1 - rank) * np.log(1 - u)))
    return statistic, anderson_darling_tail(statistic)


def anderson_darling_tail(statistic: float) -> float:
    return _quadratic_form_tail(
        statistic,
        lambda j: j * (j + 1),
        lambda y: -np.cos(np.pi / 2 * np.sqrt(1 + 4 * y)) / (np.pi * y),
    )


def cramer_von_mises(ordered: Doubles) -> tuple[float, float]:
    n = len(ordered)
    squares = sum(float(np.square(u - rank).sum()) for u, rank in _ranked_blocks(ordered))
    statistic = 1 / (12 * n) + squares
    if n <= _LARGEST_EXACT and statistic <= _LARGEST_CRAMER_VON_MISES:
        return statistic, float(stats.cramervonmises(ordered, lambda u: u).pvalue)
    return statistic, cramer_von_mises_tail(statistic)


def cramer_von_mises_tail(statistic: float) -> float:
    return _quadratic_form_tail(
        statistic, lambda j: (np.pi * j) ** 2, lambda y: np.sin(np.sqrt(y)) / np.sqrt(y)
    )


def _quadratic_form_tail(
    x: float, root: Callable[[Array], Array], determinant: Callable[[Doubles], Doubles]
) -> float:
    """P(sum of Z_j^2 / root(j) > x) by Smirnov's formula, with relative accuracy in the tail.

    The substitution y = middle - half * cos(angle) removes the singularities at the roots.
    """
    if x * root(np.array(1)) < 0.05:
        return 1.0
    odd = np.arange(1, 60, 2)[:, None]
    middle, half = (root(odd + 1) + root(odd)) / 2, (root(odd + 1) - root(odd)) / 2
    y = middle - half * np.cos(_ANGLES)
    terms = np.exp(-x * y / 2) * half * np.sin(_ANGLES) / (y * np.sqrt(-determinant(y)))
    integrals = terms.mean(axis=1)
    return float(integrals[::2].sum() - integrals[1::2].sum())


def extremes(ordered: Doubles) -> tuple[float, float]:
    """Whether the least and the greatest value are too far out, or not far enough.

    The statistic is the number of values expected beyond the more surprising of the two.
    """
    n = len(ordered)
    beyond = np.clip([ordered[0], 1 - ordered[-1]], _EDGE, 1 - _EDGE)
    log_none_beyond = n * np.log1p(-beyond)
    two_sided = 2 * np.minimum(np.exp(log_none_beyond), -np.expm1(log_none_beyond))
    end = int(two_sided.argmin())
    return float(n * beyond[end]), float(two_sided[end] * (2 - two_sided[end]))
