"""The tests of a normal vector in a box.

Given all the others, an item is a normal on its interval. Those conditional distributions fix the
joint one, and they owe nothing to the way in which it is drawn.
"""

import math

import numpy as np
from scipy import special

from app.diagnostics.independence import check_contingency, rank_uniforms
from app.diagnostics.univariate import Examined, Examiner, examine_numbers
from app.engine.catalogue.resolve import named_distribution
from app.engine.core.arrays import Doubles
from app.engine.distributions.multivariate.normal_in_box import NormalInBox

_LEAST_FOR_PAIRS = 100
# Past this condition number, the inverse of the correlations is mostly rounding.
_WORST_CONDITION = 1e10
# An item must spread over about this many doubles to be tested.
_LEAST_STEPS = 1e6
# Across an interval that is narrower than this, in deviations, the log density is a straight line.
_NARROW = 1e-5


def examine_normal_in_box(
    values: Doubles, dist: NormalInBox, chosen: list[int], examiner: Examiner
) -> Examined | None:
    findings, deviations = examiner.findings, dist.factor.deviations
    outside = (
        (values < dist.low) | (values > dist.high) | ((deviations == 0) & (values != dist.mean))
    )
    findings.require("support", int(outside.any(axis=1).sum()))
    if outside.any():
        return None
    free = np.flatnonzero(deviations)
    scores, root = (values - dist.mean)[:, free] / deviations[free], dist.factor.root
    precision = None
    if root is not None and len(free):
        correlation = root[free] @ root[free].T
        if not np.linalg.cond(correlation) < _WORST_CONDITION:
            findings.cannot_judge("The covariance is singular, so only the bounds were tested.")
            return None
        precision = np.linalg.inv(correlation)
    found = []
    for j in (j for j in chosen if deviations[j] and dist.low[j] < dist.high[j]):
        column, at, about = values[:, j], np.searchsorted(free, j), examiner.about(f"item {j}")
        if column.std() < _LEAST_STEPS * np.spacing(np.abs(column).max()):
            about.findings.cannot_judge("Its values are too close together for doubles to tell.")
            continue
        unit = 1.0 if precision is None else math.sqrt(precision[at, at])
        points = scores[:, at] if precision is None else scores @ precision[at] / unit
        below, above = (
            np.array([column - dist.low[j], dist.high[j] - column]) * unit / deviations[j]
        )
        levels = _truncated_cdf(points, below, above)
        about = examiner.about(f"cdf of item {j} given the others", len(chosen))
        found.append(examine_numbers(levels, named_distribution("uniform"), about))
        if len(free) > 1 and examiner.dependence is None and len(values) >= _LEAST_FOR_PAIRS:
            other = rank_uniforms(values[:, free[at - 1]], examiner.jitter)
            check_contingency("independence", levels, other, about.findings)
    return found[0] if found else None


def _truncated_cdf(points: Doubles, below: Doubles, above: Doubles) -> Doubles:
    """For a standard normal on intervals that reach so far below and above the points."""
    is_turned = 2 * points < below - above
    points = np.where(is_turned, -points, points)
    below, above = np.where(is_turned, [above, below], [below, above])
    start, width = points - below, below + above

    def share_within(distance: Doubles) -> Doubles:
        """Of the tail from `start`."""
        ratio = special.erfcx((start + distance) / math.sqrt(2)) / special.erfcx(
            start / math.sqrt(2)
        )
        far = np.log(ratio) - distance * (start + distance / 2)
        return np.asarray(-np.expm1(far))

    plain = (special.ndtr(points) - special.ndtr(start)) / (
        special.ndtr(points + above) - special.ndtr(start)
    )
    levels = np.where(start > 0, share_within(below) / share_within(width), plain)
    straight = below / width * special.exprel(-start * below) / special.exprel(-start * width)
    levels = np.clip(np.where(width < _NARROW, straight, levels), 0, 1)
    return np.where(is_turned, 1 - levels, levels)
