"""A cdf and its inverse from the logarithm of a mass function, on any range of 64-bit integers.

The range is cut into blocks whose widths are powers of two. Where the masses change slowly, a
block's partial sums come from a polynomial through a few of them, so 10^18 terms cost little.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from app.engine.core.arrays import LARGEST_INTEGER, Array, Doubles, Flags, Integers
from app.engine.core.batches import in_pieces
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import MassTable
from app.engine.core.errors import InvalidRequestError
from app.engine.numerics import libm

LogWeight: TypeAlias = Callable[[Integers], Doubles]

_ORDER = 16
_NARROWEST_FITTED = 64
_LOG_UNDERFLOW = -745.0
# Past this a logarithm's own rounding is over 1e-9 of the mass that it stands for.
_LARGEST_LOG = 1e7
_LEFT_OUT_OF_A_TABLE = 2.0**-66
_MASSES_AT_FIRST = 4096


@dataclass(frozen=True)
class Blocks:
    """Runs of integers, on each of which the weights only rise or only fall."""

    starts: Integers
    widths: Integers
    # The logarithms of the greatest and least weight in each.
    tops: Doubles
    bottoms: Doubles

    @classmethod
    def of(cls, log_weight: LogWeight, starts: Integers, widths: Integers) -> "Blocks":
        ends = log_weight(np.concatenate([starts, starts + (widths - 1)])).reshape(2, -1)
        return cls(starts, widths, ends.max(axis=0), ends.min(axis=0))

    def take(self, which: Array) -> "Blocks":
        return Blocks(*(column[which] for column in vars(self).values()))

    def halved(self, log_weight: LogWeight, coarse: Callable[["Blocks"], Flags]) -> "Blocks":
        """Halve the blocks that are `coarse` until none is, and put them all in order."""
        done, pending = [], self
        while len(pending.starts):
            checkpoint()
            split = coarse(pending) & (pending.widths > 1)
            done.append(vars(pending.take(~split)).values())
            starts, halves = pending.starts[split], pending.widths[split] // 2
            pending = Blocks.of(log_weight, np.append(starts, starts + halves), np.tile(halves, 2))
        blocks = Blocks(*map(np.concatenate, zip(*done, strict=True)))
        return blocks.take(np.argsort(blocks.starts))


class SummedMasses:
    """The distribution on low..high with masses in proportion to exp(log_weight).

    The weights may turn once, at a peak or a trough. `log_outside` gives the weights of all below
    `low` and all above `high`, for a distribution that goes on past the 64-bit integers.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        log_weight: LogWeight,
        low: int,
        high: int,
        log_outside: tuple[float, float] = (-math.inf, -math.inf),
    ) -> None:
        self.log_weight, self.low, self.high, self.log_outside = log_weight, low, high, log_outside
        first = _first_blocks(log_weight, low, high)
        peak = first.tops.max()
        if not abs(peak) < _LARGEST_LOG:
            raise InvalidRequestError(
                "The distribution's masses here are too small for doubles to compare, or lie past "
                "the 64-bit integers. Use less extreme values."
            )

        def held(blocks: Blocks) -> Any:
            return blocks.tops + np.log(blocks.widths) > peak + _LOG_UNDERFLOW

        blocks = first.halved(
            log_weight,
            lambda part: (
                held(part) & ((part.tops - part.bottoms > 1) | (part.widths < _NARROWEST_FITTED))
            ),
        )
        self.blocks = blocks = blocks.take(held(blocks))
        wide = blocks.widths > 1
        self._columns = np.cumsum(wide) - 1
        self._sums, log_sums = _partial_sums(log_weight, blocks.take(wide))
        logs = blocks.tops.copy()
        logs[wide] += log_sums
        logs = np.concatenate([log_outside[:1], logs, log_outside[1:]])
        masses = libm.exp(logs - logs.max())
        self.log_mass = float(logs.max() + math.log(masses.sum()))
        masses /= masses.sum()
        self.outside = float(masses[0] + masses[-1])
        self._masses = masses[1:-1]
        # The mass before each block, and that from each block on.
        self._below = np.minimum(np.cumsum(masses)[:-1], 1.0)
        self._above = np.minimum(np.cumsum(masses[::-1])[::-1][1:], 1.0)

    def cdf(self, x: Array) -> Doubles:
        at, share = self._place(x)
        return np.asarray(self._cdf(at, share))

    def sf(self, x: Array) -> Doubles:
        at, share = self._place(x)
        return np.asarray(self._sf(at, share))

    def quantile(self, p: Doubles) -> Integers:
        p = p - _rounding(p)
        at = np.minimum(np.searchsorted(self._below[1:], p), len(self._masses) - 1)
        found = self._least(at, lambda at, share, rows: self._cdf(at, share) >= p[rows])
        return np.where(p == 0, self.low, np.where(p == 1, self.high, found))

    def upper_quantile(self, p: Doubles) -> Integers:
        p = p + _rounding(p)
        at = np.minimum(np.searchsorted(-self._above[1:], -p), len(self._masses) - 1)
        found = self._least(at, lambda at, share, rows: self._sf(at, share) <= p[rows])
        return np.where(p == 1, self.low, np.where(p == 0, self.high, found))

    def table_size(self) -> float:
        return math.inf if self.outside > _LEFT_OUT_OF_A_TABLE else float(len(self._bulk()))

    def mass_table(self) -> MassTable:
        bulk = self._bulk()
        values = bulk.start + np.arange(len(bulk))
        logs = in_pieces(self.log_weight, values, _MASSES_AT_FIRST)
        return MassTable(values, libm.exp(logs - self.log_mass))

    def _bulk(self) -> range:
        held = np.flatnonzero(np.minimum(self._below[1:], self._above[:-1]) > _LEFT_OUT_OF_A_TABLE)
        first, last = self.blocks.starts[held[[0, -1]]].tolist()
        return range(first, min(last + int(self.blocks.widths[held[-1]]), first + LARGEST_INTEGER))

    def _cdf(self, at: Array, share: Doubles) -> Any:
        return np.where(share == 1, self._below[at + 1], self._below[at] + self._masses[at] * share)

    def _sf(self, at: Array, share: Doubles) -> Any:
        return np.where(
            share == 0, self._above[at], self._above[at + 1] + self._masses[at] * (1 - share)
        )

    def _place(self, x: Array) -> tuple[Array, Doubles]:
        """The block of each x, and the share of its mass that is at or below x."""
        k, starts = floor_to_integers(x), self.blocks.starts
        at = np.maximum(np.searchsorted(starts, k, side="right") - 1, 0)
        last = starts[at] + (self.blocks.widths[at] - 1)
        counts = np.where(k < starts[at], 0, np.minimum(k, last) - starts[at] + 1)
        return at, self._share(at, counts)

    def _share(self, at: Array, counts: Integers) -> Doubles:
        widths = self.blocks.widths[at]
        share = counts / widths
        part = (counts > 0) & (counts < widths)
        series = self._sums[:, self._columns[at[part]]]
        share[part] = chebyshev.chebval(2 * share[part] - 1, series, tensor=False)
        return np.clip(share, 0, 1)

    def _least(self, at: Array, reached: Callable[[Array, Doubles, Array], Flags]) -> Integers:
        """The least integer of each block at which `reached` holds, found bit by bit."""
        short = np.zeros(len(at), np.int64)
        steps = self.blocks.widths[at] // 2
        while len(rows := np.flatnonzero(steps)):
            checkpoint()
            counts = short[rows] + steps[rows]
            enough = reached(at[rows], self._share(at[rows], counts), rows)
            short[rows] = np.where(enough, short[rows], counts)
            steps //= 2
        return np.asarray(self.blocks.starts[at] + short)


def _rounding(p: Doubles) -> Doubles:
    """So that a p which is exactly a value of the cdf, like 1/8, is not missed by a last bit."""
    return np.minimum(4e-15 * p, 1e-6 * (1 - p))


def floor_to_integers(x: Array) -> Integers:
    """Round down, stopping at the ends of the 64-bit integers."""
    if x.dtype.kind == "i":
        return x
    whole = np.floor(np.clip(x, -(2.0**63), np.nextafter(2.0**63, 0))).astype(np.int64)
    return np.where(x >= 2.0**63, LARGEST_INTEGER, whole)


def _extremum(value: LogWeight, low: int, high: int) -> int:
    """Where a function with one peak is greatest, by ever finer grids."""
    while True:
        grid = sorted({low + (high - low) * step // 128 for step in range(129)})
        best = int(np.argmax(value(np.array(grid))))
        if high - low <= 128:
            return grid[best]
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]


def _first_blocks(log_weight: LogWeight, low: int, high: int) -> Blocks:
    """Blocks that double in width away from each end and from the turning point."""
    turns = [_extremum(log_weight, low, high)]
    if turns[0] in (low, high):
        turns.append(_extremum(lambda k: -log_weight(k), low, high))
    runs = []
    for start, stop in itertools.pairwise(sorted({low, *turns, high + 1})):
        width = 1
        while stop - start >= 2 * width:
            runs += [(start, width), (stop - width, width)]
            start, stop, width = start + width, stop - width, min(2 * width, 2**61)
        while start < stop:
            runs.append((start, 1 << ((stop - start).bit_length() - 1)))
            start += runs[-1][1]
    return Blocks.of(log_weight, *np.array(runs).T)


def _partial_sums(log_weight: LogWeight, blocks: Blocks) -> tuple[Doubles, Doubles]:
    """For each block, the series of its share of mass so far, and log(its sum / its top)."""
    if not len(blocks.starts):
        return np.empty((_ORDER + 1, 0)), np.empty(0)
    widths, kinds = np.unique(blocks.widths, return_inverse=True)
    offsets, maps = map(np.array, zip(*map(_summing_rule, widths.tolist()), strict=True))
    logs = log_weight((blocks.starts[:, None] + offsets[kinds]).ravel()).reshape(-1, _ORDER)
    series = np.einsum("bij,bj->ib", maps[kinds], np.exp(logs - blocks.tops[:, None]))
    totals = series.sum(axis=0)
    return series / totals, np.log(totals)


@cache
def _summing_rule(width: int) -> tuple[Integers, Doubles]:
    """Offsets in a block, and the map from the terms there to the series of their partial sums.

    The Euler-Maclaurin formula is exact for a polynomial.
    """
    places = (chebyshev.chebpts2(_ORDER) + 1) / 2
    offsets = np.minimum(np.rint(places * (width - 1)).astype(np.int64), width - 1)
    terms = np.linalg.inv(chebyshev.chebvander(2 * (offsets / width) - 1, _ORDER - 1))
    sums = chebyshev.chebint(terms, scl=width / 2)
    for order, number in enumerate(special.bernoulli(_ORDER)[1:], 1):
        sums[: len(terms)] += number / math.factorial(order) * terms
        terms = chebyshev.chebder(terms, scl=2 / width)
    sums[0] -= chebyshev.chebval(-1.0, sums)
    return offsets, sums
