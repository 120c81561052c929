"""The mass of a tail of integers, from the logarithms of its terms, however small the mass is.

Near terms are all added. Further out the gaps between them grow, a geometric series stands for each
gap, and Richardson's extrapolation takes out the leading error of that.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from app.engine.core.arrays import LARGEST_INTEGER, Doubles, Integers
from app.engine.core.batches import in_batches
from app.engine.core.budget import checkpoint

LogMass: TypeAlias = Callable[[Integers], Doubles]

_TERMS_A_STAGE, _POINTS_AT_ONCE = 256, 256
_LOG_NEGLIGIBLE = -36.0
# The most that the extrapolation may add, as a share of the logarithm.
_TOLERANCE = 1e-5


@np.errstate(all="ignore")
def log_tail_sum(log_mass: LogMass, first: Integers, end: float, way: int) -> Doubles:
    """The logarithm of the sum from each `first` to `end`, which lies up (1) or down (-1) from it.

    NaN stands for a sum that does not settle within the 64-bit integers.
    """
    return in_batches(lambda k: _sums(log_mass, k, end, way), first, size=_POINTS_AT_ONCE)


def _sums(log_mass: LogMass, first: Integers, end: float, way: int) -> Doubles:
    last = int(max(-LARGEST_INTEGER, min(end, LARGEST_INTEGER)))
    room = np.array([min(abs(last - k), LARGEST_INTEGER) for k in first.tolist()])
    fine, coarse = np.full((2, len(first)), -np.inf)
    rows, start = np.arange(len(first)), 0
    while len(rows) and start < 2**62:
        checkpoint()
        step = max(1, start // _TERMS_A_STAGE)
        offsets = np.minimum(start + step * np.arange(_TERMS_A_STAGE + 1), room[rows, None])
        logs = log_mass((first[rows, None] + way * offsets).ravel()).reshape(offsets.shape)
        added, every = _log_runs(offsets, logs), min(step, 2)
        fine[rows] = np.logaddexp(fine[rows], added)
        coarse[rows] = np.logaddexp(coarse[rows], _log_runs(offsets[:, ::every], logs[:, ::every]))
        start += step * _TERMS_A_STAGE
        ended = room[rows] <= start
        for sums in (fine, coarse):
            sums[rows[ended]] = np.logaddexp(sums[rows[ended]], logs[ended, -1])
        # What is left is at most of this size, unless the terms fall more slowly than k^-2.
        left = logs[:, -16:].max(axis=1) + np.log(np.abs(first[rows] * 1.0) + start)
        going = ~(left <= fine[rows] + _LOG_NEGLIGIBLE) & ~np.isnan(fine[rows])
        if last != end:
            fine[rows[ended & going]] = np.nan
        rows = rows[going & ~ended]
    fine[rows] = np.nan
    gain = np.where(fine == coarse, 0.0, (fine - coarse) / 3)
    return np.where(np.abs(gain) <= _TOLERANCE * np.maximum(np.abs(fine), 1), fine + gain, np.nan)


def _log_runs(offsets: Integers, logs: Doubles) -> Doubles:
    """For each row, the sum of the terms before its last."""
    widths, rises = np.diff(offsets), np.diff(logs)
    falls = -np.abs(rises)
    series = np.where(falls < 0, np.expm1(falls) / np.expm1(falls / widths), widths)
    largest = np.where(rises > 0, logs[:, 1:] - rises / widths, logs[:, :-1])
    runs = np.where(widths > 1, largest + np.log(series), logs[:, :-1])
    return np.asarray(np.logaddexp.reduce(np.where(widths > 0, runs, -np.inf), axis=1))
