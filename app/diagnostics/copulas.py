"""The joint distribution of two items of a vector, by a chi-square test on a grid of their
quantiles.

It is exact for any marginals, discrete ones too, and it sees dependence in the tails.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import integrate, special

from app.diagnostics.counts import check_counts
from app.diagnostics.transform import Transformed
from app.diagnostics.verdict import Findings
from app.engine.core.arrays import Array, Doubles

# P(U <= u, V <= v) for the two items' uniforms.
PairCopula: TypeAlias = Callable[[float, float], float]

_LEVELS = np.array([0.02, 0.2, 0.5, 0.8, 0.98])
# A correlation this close to 1 is 1 but for rounding.
_PERFECT = 1 - 1e-14


def elliptical_copula(correlation: float, df: float | None) -> PairCopula:
    """The Gaussian copula, or with `df` the t copula, by integrating the conditional cdf."""
    if correlation >= _PERFECT:
        return min
    if correlation <= -_PERFECT:
        return lambda u, v: max(u + v - 1, 0.0)
    residual = math.sqrt(1 - correlation**2)

    def quantile(p: float) -> float:
        return float(special.ndtri(p) if df is None else special.stdtrit(df, p))

    def below_given(p: float, y: float) -> float:
        x = quantile(p)
        z = (y - correlation * x) / residual
        if df is None:
            return float(special.ndtr(z))
        return float(special.stdtr(df + 1, z * math.sqrt(df + 1) / math.hypot(math.sqrt(df), x)))

    def copula(u: float, v: float) -> float:
        if min(u, v) <= 0 or max(u, v) >= 1:
            return min(u, v)
        # With a strong correlation the integrand is nearly a step, at v or at 1 - v.
        steps = [p for p in (v, 1 - v) if p < u] or None
        found = integrate.quad(below_given, 0, u, (quantile(v),), full_output=1, points=steps)
        return float(found[0])

    return copula


def archimedean_copula(kind: str, theta: float) -> PairCopula:
    """Its closed form, arranged so that nothing overflows or cancels at any theta."""

    def copula(u: float, v: float) -> float:
        low, high = min(u, v), max(u, v)
        if low <= 0 or high >= 1:
            return low
        return u * v if abs(theta) < 1e-12 else _CLOSED_FORMS[kind](low, high, theta)

    return copula


def _clayton(low: float, high: float, theta: float) -> float:
    if theta > 0:
        excess = (low / high) ** theta * -math.expm1(theta * math.log(high))
        return low * math.exp(-math.log1p(excess) / theta)
    excess = math.expm1(-theta * math.log(low)) + math.expm1(-theta * math.log(high))
    return math.exp(-math.log1p(excess) / theta) if excess > -1 else 0.0


def _gumbel(low: float, high: float, theta: float) -> float:
    return math.pow(low, (1 + (math.log(high) / math.log(low)) ** theta) ** (1 / theta))


def _frank(low: float, high: float, theta: float) -> float:
    if theta < 0:
        return low - _frank(min(low, 1 - high), max(low, 1 - high), -theta)
    excess = math.expm1(-theta * low) * math.expm1(-theta * (1 - high)) / -math.expm1(-theta)
    return low - math.log1p(excess * math.exp(-theta * (high - low))) / theta


_CLOSED_FORMS = {"clayton": _clayton, "gumbel": _gumbel, "frank": _frank}


def check_joint_cells(items: list[Transformed], copula: PairCopula, findings: Findings) -> None:
    (rows, row_levels), (columns, column_levels) = map(_bands, items)
    grid = np.array([[copula(u, v) for v in column_levels] for u in row_levels])
    if not np.isfinite(grid).all():
        findings.cannot_judge("The joint cdf of the two items can't be computed.")
        return
    chances = np.maximum(np.diff(np.diff(grid, axis=0), axis=1).ravel(), 0)
    counts = np.bincount(rows * (len(column_levels) - 1) + columns, minlength=len(chances))
    # The rare cells are pooled with each other, where an excess in them will show.
    order = np.argsort(chances, kind="stable")
    check_counts("joint_cells", counts[order], chances[order], findings)


def _bands(transformed: Transformed) -> tuple[Array, Doubles]:
    """Each value's band, and the true probability at the edges of the bands."""
    last = len(transformed.levels) - 1
    cuts = np.unique(np.minimum(np.searchsorted(transformed.levels, _LEVELS), last))
    levels = transformed.levels[cuts]
    # Under ties a value's uniform lies within its own stretch, so it gives the same band.
    return np.searchsorted(levels, transformed.uniforms), np.concatenate([[0], levels, [1]])
