"""Tests that successive values are independent, whatever their common distribution."""

import math

import numpy as np
from scipy import stats

from app.diagnostics.counts import grid_counts
from app.diagnostics.verdict import Findings
from app.engine.core.arrays import Array, Doubles

_LEAST_FOR_CORRELATION = 30
_PAIRS_IN_A_CELL = 25
_LONGEST_SIDE = 16


def rank_uniforms(values: Array, jitter: np.random.Generator) -> Doubles:
    """Ranks scaled to (0, 1), with ties broken at random: uniforms that need no reference."""
    shuffle = jitter.permutation(len(values))
    ranks = np.empty(len(values))
    ranks[shuffle[np.argsort(values[shuffle])]] = np.arange(0.5, len(values))
    return ranks / len(values)


def check_serial(uniforms: Doubles, findings: Findings) -> None:
    n = len(uniforms)
    if findings.has_enough("serial_correlation", n, _LEAST_FOR_CORRELATION):
        correlation = autocorrelation(uniforms - uniforms.mean(), 1)
        findings.add("serial_correlation", correlation, two_sided((correlation + 1 / n) * n**0.5))
    if findings.has_enough("serial_pairs", n, 8 * _PAIRS_IN_A_CELL):
        check_contingency("serial_pairs", uniforms[0 : n - 1 : 2], uniforms[1::2], findings)


def autocorrelation(centred: Doubles, lag: int) -> float:
    # Not a BLAS product, which may start threads of its own.
    products = np.einsum("i,i", centred[:-lag], centred[lag:])
    return float(products / np.einsum("i,i", centred, centred))


def two_sided(z: float) -> float:
    return math.erfc(abs(z) / math.sqrt(2))


def check_contingency(name: str, first: Doubles, second: Doubles, findings: Findings) -> None:
    side = min(_LONGEST_SIDE, max(2, math.isqrt(len(first) // _PAIRS_IN_A_CELL)))
    table = grid_counts([first, second], side).reshape(side, side)
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(table.shape) < 2:
        findings.skip(name, "The values fall in a single cell.")
        return
    found = stats.chi2_contingency(table, correction=False)
    findings.add(name, found.statistic, found.pvalue)
