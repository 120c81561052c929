"""A metalog's coefficients from percentiles."""

from typing import Any

import numpy as np
from scipy import special

from app.engine.catalogue.estimates import Percentile, require, require_above
from app.engine.catalogue.spellings import Form, Solved, spell
from app.engine.core.arrays import Doubles
from app.engine.core.budget import slow_work_ahead
from app.engine.core.errors import InvalidRequestError
from app.engine.distributions.continuous.metalog import series
from app.engine.distributions.continuous.metalog.bounds import bounded, unbounded

_MOST_PERCENTILES = 60
_WORST_CONDITION = 1e11
# Three terms are feasible while |a3| / a2 is below this (Keelin 2016, proposition 2).
_MOST_SKEW = 1.66711


def _coefficients(log_odds: Doubles, heights: list[Doubles], terms: int) -> list[Doubles] | None:
    """By least squares, which is exact where there are as many terms as percentiles."""
    choices = [list(range(terms))]
    if terms % 4 == 3 and terms > 3:
        # These have one odd function too many for percentiles that are symmetric about the
        # median. The next term, which is even, then stands in for the last.
        choices.append([*range(terms - 1), terms])
    for used in choices:
        design = series.basis(log_odds, terms + 1)[:, used]
        sizes = np.abs(design).max(axis=0)
        if np.linalg.cond(design / sizes) < _WORST_CONDITION:
            weights = np.zeros((used[-1] + 1, len(heights)))
            weights[used] = np.linalg.pinv(design / sizes) / sizes[:, None]
            # Term by term, since a matrix product's last bits depend on the number of rows.
            centre = heights[len(heights) // 2]
            found: list[Any] = [
                sum(w * (z - centre) for w, z in zip(row, heights, strict=True)) for row in weights
            ]
            return [found[0] + centre, *found[1:]]
    return None


def _feasible(coefficients: list[Doubles] | None) -> Any:
    return coefficients is not None and series.least_slope(coefficients)[0] > 0


def _through(
    percentiles: list[Percentile], low: Any = None, high: Any = None, terms: Any = None
) -> Solved:
    slow_work_ahead()
    first, last = percentiles[0], percentiles[-1]
    if low is not None:
        require_above(first.x, low, first.name)
    if high is not None:
        require(last.x < high, f"{last.name!r} must be below 'high', {{:.9g}}.", last.name, high)
    most = min(len(percentiles), series.MOST_TERMS)
    count = len(percentiles) if terms is None else terms[0]
    if count not in range(2, most + 1) or (terms is not None and np.any(terms != count)):
        raise InvalidRequestError(f"Give 'terms', as one whole number from 2 to {most}.", "terms")
    log_odds = special.logit(np.array([each.p for each in percentiles]))
    heights = [unbounded(each.x, low, high) for each in percentiles]
    coefficients = _coefficients(log_odds, heights, int(count))
    feasible = _feasible(coefficients)
    if coefficients is not None and np.all(feasible):
        return {"coefficients": [each.item() if len(each) == 1 else each for each in coefficients]}
    refusal = "No metalog has these percentiles: its quantile function would fall somewhere."
    if count == len(percentiles) == 3:
        ends = [bounded(z, low, high) for z in _middle_range(log_odds, heights)]
        middle = percentiles[1].name
        said = f" With the other two as they are, {middle!r} must be between {{:.6g}} and {{:.6g}}."
        require(feasible, refusal + said + " Giving 'low' or 'high' changes that.", middle, *ends)
    fewer = (
        k
        for k in range(int(count) - 1, 2, -1)
        if np.all(_feasible(_coefficients(log_odds, heights, k)))
    )
    raise InvalidRequestError(
        f"{refusal} Move them, give 'low' or 'high', or add terms={next(fewer, 2)} for the nearest "
        "one by least squares.",
        last.name,
    )


def _middle_range(log_odds: Doubles, heights: list[Doubles]) -> tuple[Doubles, Doubles]:
    """Where the most skewed three-term metalogs through the outer percentiles put the middle."""
    curves = [series.value([0.0, 1.0, skew], log_odds) for skew in (_MOST_SKEW, -_MOST_SKEW)]
    least, most = sorted((b - a) / (c - a) for a, b, c in curves)
    width = heights[2] - heights[0]
    return heights[0] + least * width, heights[0] + most * width


_PERCENTILES = range(3, _MOST_PERCENTILES + 1)
spell(
    "metalog",
    order="coefficients",
    aliases={"low": "lower_bound", "high": "upper_bound"},
    forms=tuple(
        Form(takes, _through, ("coefficients",), ("low", "high"), _PERCENTILES)
        for takes in ((), ("terms",))
    ),
)
