"""Tests on counts in cells."""

import numpy as np
from scipy import stats

from app.diagnostics.verdict import Findings
from app.engine.core.arrays import Array, Doubles

_MOST_POOLED_CELLS = 2000
_TOO_FEW_CELLS = "The sample is too small, or the distribution too concentrated, to fill two cells."


def least_expected(n: int) -> float:
    """The least expected count of a cell. More than the usual 5 keeps small p-values right."""
    return min(25.0, max(5.0, n / 20))


def check_equal_cells(ordered: Doubles, findings: Findings) -> None:
    """Chi-square on cells of equal probability, about 2 n^0.4 of them (Mann and Wald)."""
    n = len(ordered)
    cells = int(min(2 * n**0.4, n / least_expected(n)))
    if cells < 2:
        findings.skip("chi_square", _TOO_FEW_CELLS)
        return
    counts = np.diff(np.searchsorted(ordered, np.arange(1, cells) / cells), prepend=0, append=n)
    findings.add("chi_square", *stats.chisquare(counts))


def check_pooled_cells(
    name: str, counted: Array, levels: Doubles, n: int, findings: Findings
) -> None:
    """Chi-square on outcomes in order, pooled until each cell expects enough.

    `counted` and `levels` are the sample's count and the distribution's probability up to each
    outcome.
    """
    least = least_expected(n) / n
    if len(levels) > _MOST_POOLED_CELLS:
        least = max(least, 1 / _MOST_POOLED_CELLS)
    levels = np.maximum.accumulate(levels)
    ends, level = [], 0.0
    while (end := np.searchsorted(levels, level + least)) < len(levels):
        level = levels[end]
        if 1 - level < least:
            break
        ends.append(end)
    if not ends:
        findings.skip(name, _TOO_FEW_CELLS)
        return
    observed = np.diff(counted[ends], prepend=0, append=n)
    findings.add(name, *stats.chisquare(observed, n * np.diff(levels[ends], prepend=0, append=1)))


def check_counts(name: str, counts: Array, chances: Doubles, findings: Findings) -> None:
    """The same, from a count and a chance for each outcome."""
    check_pooled_cells(name, np.cumsum(counts), np.cumsum(chances), int(counts.sum()), findings)


def cell_of(uniforms: Doubles, side: int) -> Array:
    return np.minimum((uniforms * side).astype(np.int64), side - 1)


def grid_counts(coordinates: list[Doubles], side: int) -> Array:
    """How many points are in each cell of a cube that has `side` cells along each edge."""
    cells = cell_of(coordinates[0], side)
    for coordinate in coordinates[1:]:
        cells = cells * side + cell_of(coordinate, side)
    return np.bincount(cells, minlength=side ** len(coordinates))
