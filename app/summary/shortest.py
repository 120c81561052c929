"""The shortest interval that holds 95% of the values (JCGM 101:2008, 7.7), by branch and bound.

An interval is named by the rank of its first value. The counts of cells bound its width, and only
the intervals that might be the shortest need their ends kept.
"""

from dataclasses import dataclass

import numpy as np

from app.engine.core.arrays import Array, Flags, Integers
from app.engine.core.budget import checkpoint
from app.summary.grid import Ranks

# How far the shortest interval of part of a sample may be from that of the whole, in sds.
_MARGIN = 2.0


def reach(n: int) -> int:
    """From the rank of an interval's first value to that of its last."""
    return -(-n * 95 // 100) - 1


@dataclass(frozen=True)
class _Runs:
    """Runs of intervals whose first values share a cell, and whose last values do."""

    firsts: Integers
    lasts: Integers
    left: Integers
    right: Integers
    least_widths: Array
    most_widths: Array

    @classmethod
    def of(cls, ranks: Ranks) -> "_Runs":
        span = reach(ranks.n)
        breaks = np.concatenate([ranks.starts, ranks.starts - span])
        firsts = np.unique(breaks[(breaks >= 0) & (breaks < ranks.n - span)])
        lasts = np.append(firsts[1:], ranks.n - span) - 1
        left, right = ranks.cells(firsts), ranks.cells(firsts + span)
        least = ranks.axis.widths(ranks.highs[left], ranks.lows[right])
        most = ranks.axis.widths(ranks.lows[left], ranks.highs[right])
        return cls(firsts, lasts, left, right, least, most)


def likely_cells(ranks: Ranks, n: int) -> Flags:
    """Where the ends will probably lie once the values counted so far have grown to `n`."""
    runs, span = _Runs.of(ranks), reach(ranks.n)
    best = np.argmin(runs.most_widths)
    noise = _MARGIN * np.sqrt((np.abs(runs.firsts - runs.firsts[best]) + 4) * (1 - ranks.n / n))
    left, right = ranks.cells(runs.firsts + noise), ranks.cells(runs.firsts + span - noise)
    likely = ranks.axis.widths(ranks.highs[left], ranks.lows[right]) <= runs.most_widths[best]
    firsts, lasts = runs.firsts[likely] - noise[likely], runs.lasts[likely] + noise[likely]
    # The two ends' ranks also drift against each other, with the count between them.
    drift = 2 * _MARGIN * np.sqrt(2 * (ranks.n - span) * (1 - ranks.n / n))
    firsts, lasts = firsts - drift, lasts + drift
    return ranks.marked(firsts, lasts) | ranks.marked(firsts + span, lasts + span)


class ShortestInterval:
    """The search, from pass to pass. Of equally short intervals it finds the lowest."""

    def __init__(self) -> None:
        # The width, the rank of the first value, and the keys of the two ends.
        self._best: tuple[float, int, int, int] | None = None
        # Ranges of intervals that may yet be shorter. A finer grid's runs lie within them.
        self._open: tuple[Integers, Integers] | None = None
        # The cells of their two ends, a row a run, with the most promising first.
        self.wanted = np.empty((0, 2), np.int64)
        self.least_width: float = 0.0

    @property
    def ends(self) -> tuple[int, int] | None:
        return None if self._best is None else self._best[2:]

    def search(self, ranks: Ranks) -> None:
        runs = _Runs.of(ranks)
        is_open = runs.least_widths <= runs.most_widths.min()
        if self._open is not None:
            if not len(self.wanted):
                return
            within = np.searchsorted(self._open[0], runs.firsts, side="right") - 1
            is_open &= (within >= 0) & (runs.firsts <= self._open[1][within])
        known = is_open & ranks.known[runs.left] & ranks.known[runs.right]
        for run in _by_promise(runs, known):
            if self._best is None or (runs.least_widths[run], runs.firsts[run]) < self._best[:2]:
                self._measure(ranks, runs, run)
        is_open &= ~known
        if self._best is not None:
            width, first = self._best[:2]
            ties = (runs.least_widths == width) & (runs.firsts < first)
            is_open &= (runs.least_widths < width) | ties
        self._open = runs.firsts[is_open], runs.lasts[is_open]
        order = _by_promise(runs, is_open)
        self.wanted = np.column_stack([runs.left[order], runs.right[order]])
        if len(order):
            self.least_width = runs.least_widths[order[0]].item()

    def _measure(self, ranks: Ranks, runs: _Runs, run: int) -> None:
        checkpoint()
        first, left, right = int(runs.firsts[run]), runs.left[run], runs.right[run]
        count = 1 if ranks.single[left] and ranks.single[right] else runs.lasts[run] - first + 1
        lows = ranks.keys(left, first, count)
        highs = ranks.keys(right, first + reach(ranks.n), count)
        widths = ranks.axis.widths(lows, highs)
        at = int(np.argmin(widths))
        found = widths[at].item(), first + at, int(lows[at]), int(highs[at])
        self._best = min(found, self._best or found)


def _by_promise(runs: _Runs, chosen: Flags) -> Integers:
    indices = np.flatnonzero(chosen)
    return indices[np.argsort(runs.least_widths[indices], kind="stable")]
