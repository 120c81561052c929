"""The summary of a column of numbers, gathered chunk by chunk."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from app.engine.core.arrays import LARGEST_INTEGER, Array, Integers
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Distribution
from app.engine.requests.draw import Draw
from app.summary import tails
from app.summary.grid import Counted, Ranks
from app.summary.histogram import Bins, as_cuts, counts_up_to
from app.summary.keys import SMALLEST_KEY, keys_of
from app.summary.moments import Sums, unscaled
from app.summary.questions import Questions
from app.summary.report import Exceedance, NumberSummary, Quantile
from app.summary.selection import (
    MOST_PASSES_FOR_SHORTEST,
    Allowance,
    Selection,
    rank_of,
    sorted_pilot,
)
from app.summary.uncertainty import Pairs, PairsPart, probability_interval, rank_interval

# Bins are chosen again if the pilot's leave out more than this share.
_MOST_OUTSIDE_BINS = 0.15
_FEWEST_PAIRS = 10


@dataclass(frozen=True)
class _FirstPart:
    """What only the first pass takes from a chunk."""

    sums: Sums
    extremes: list[int]
    seen: Integers
    pairs: PairsPart | None


@dataclass(frozen=True)
class Part:
    counted: Counted
    first: _FirstPart | None = None


@dataclass
class _Wanted:
    """A quantile's rank, and those of its interval."""

    p: float
    rank: int
    interval: tuple[int, ...] = ()


class NumberColumn:
    """Any thread may `measure` a chunk. One thread must `add` the parts, in the chunks' order."""

    def __init__(
        self,
        pilot: Array,
        draw: Draw,
        questions: Questions,
        allowance: Allowance,
        no_errors: str | None,
    ) -> None:
        """`no_errors` is the reason, if the column can have no error figures."""
        self._n, self._offset, self._questions = draw.n, draw.offset, questions
        self._axis, keys = sorted_pilot(pilot)
        self._bins = Bins.over(self._axis, keys, draw.n)
        self._seen_doubt = tails.doubt_from_sample(self._axis, keys)
        self._limits = self._axis.last_keys_up_to(questions.thresholds)
        cuts, levels = as_cuts(self._limits + self._bins.cuts), np.array(questions.quantiles)
        self._selection = Selection(self._axis, keys, draw.n, levels, cuts, allowance)
        self._no_errors, self._pairs = no_errors, None
        if draw.plan.design == "antithetic" and no_errors is None:
            if draw.n < 2 * _FEWEST_PAIRS:
                self._no_errors = "There are too few antithetic pairs to show an error. Raise 'n'."
            else:
                self._pairs = Pairs(self._selection.census.grid, pilot, draw.offset % 2)
        self._sums, self._least, self._greatest = Sums(), LARGEST_INTEGER, SMALLEST_KEY
        self._stride = max(1, draw.n // allowance.cells)
        self._seen: list[Integers] = []
        self._wanted: list[_Wanted] = []
        self._exceedance: list[Exceedance] = []
        self._passes = 0

    def measure(self, values: Array, start: int) -> Part:
        axis, census = self._axis, self._selection.census
        doubles = axis.as_doubles(values)
        if self._passes:
            return Part(census.grid.count(values, doubles, self._sums.exponent, census.keeping))
        extremes = np.array([values.min(), values.max()])
        largest = float(np.abs(axis.as_doubles(extremes)).max())
        sums = Sums.of(doubles, axis.centre_as_double, largest)
        seen = keys_of(values[-start % self._stride :: self._stride].copy())
        pairs = self._pairs.measure(values, (self._offset + start) % 2) if self._pairs else None
        counted = census.grid.count(values, doubles, sums.exponent, census.keeping)
        return Part(counted, _FirstPart(sums, keys_of(extremes).tolist(), seen, pairs))

    def add(self, part: Part) -> None:
        self._selection.census.add(part.counted)
        if first := part.first:
            self._sums += first.sums
            self._least = min(self._least, first.extremes[0])
            self._greatest = max(self._greatest, first.extremes[1])
            if len(first.seen):
                self._seen.append(first.seen)
            if self._pairs and first.pairs:
                self._pairs.add(first.pairs)

    def narrow(self, rows: int) -> None:
        checkpoint()
        self._selection.narrow(rows)

    def needs_another_pass(self) -> bool:
        """Call it once at the end of each pass."""
        checkpoint()
        selection = self._selection
        ranks = selection.ranks(self._least, self._greatest)
        if not self._passes:
            self._wanted = [self._wanted_for(p, ranks) for p in self._questions.quantiles]
            self._exceedance = self._exceedances(ranks)
        self._passes += 1
        wanted = [rank for each in self._wanted for rank in (each.rank, *each.interval)]
        selection.settle(ranks, wanted)
        missing = [rank for rank in wanted if rank not in selection.found]
        seen = np.sort(np.concatenate(self._seen))
        self._histogram = bins = self._bins.histogram(selection.census.grid, ranks.counts)
        rebin = self._passes == 1 and bins.below + bins.above > _MOST_OUTSIDE_BINS * self._n
        if rebin:
            everywhere = np.concatenate([[self._least], seen, [self._greatest]])
            self._bins = Bins.over(self._axis, everywhere, self._n)
        searching = len(selection.shortest.wanted) and self._passes < MOST_PASSES_FOR_SHORTEST
        if not (missing or rebin or searching):
            return False
        selection.prepare_pass(ranks, missing, seen, as_cuts(self._bins.cuts))
        return True

    def report(self, dist: Distribution) -> tuple[NumberSummary, list[str]]:
        """With its warnings, which have {} for its name. `dist` is what it was drawn from."""
        sums, n, value = self._sums, self._n, self._axis.value
        reasons, warnings = [self._no_errors] if self._no_errors else [], []
        sd = error = None
        if n == 1:
            reasons.append("One value has no spread. Raise 'n'.")
        else:
            variance = sums.variance(sums.exponent)
            sd = unscaled(math.sqrt(variance), sums.exponent)
            if sd is None:
                reasons.append("The sd is past the range of a double.")
            if not self._no_errors:
                of_mean = self._pairs.variance_of_mean(sums) if self._pairs else variance / n
                error = unscaled(math.sqrt(of_mean), sums.exponent)
        spread = math.inf if sd is None else sd
        if doubt := tails.final_doubt(dist, self._seen_doubt, n, spread, self._largest_share()):
            warnings.append(doubt.text)
            if doubt.voids_error:
                error = None
                reasons.append("The mean has a standard error only where the variance exists.")
        quantiles = [self._quantile(each) for each in self._wanted]
        if not self._no_errors and (bare := [each.p for each in quantiles if not each.interval]):
            reasons.append(
                f"Too few values lie beyond the quantile at p = {', '.join(map(str, bare))} to "
                "give it an interval."
            )
        summary = NumberSummary(
            mean=self._within_range(sums.mean(self._axis.centre), self._least),
            mean_error=error,
            sd=sd,
            min=value(self._least),
            max=value(self._greatest),
            quantiles=quantiles,
            exceedance=self._exceedance,
            shortest_interval=self._shortest(reasons, warnings),
            histogram=self._histogram,
            null_reasons=reasons,
        )
        return summary, warnings

    def _wanted_for(self, p: float, ranks: Ranks) -> _Wanted:
        rank = rank_of(p, self._n)
        if self._no_errors:
            return _Wanted(p, rank)
        effect = 1.0
        if self._pairs:
            # The quantile lies somewhere in its cell, so the worse of the two ends is taken.
            cell = int(ranks.cells(np.array([rank]))[0])
            effect = max(self._pairs.effect(ranks, end) for end in (cell - 1, cell))
        return _Wanted(p, rank, rank_interval(p, self._n, effect) or ())

    def _exceedances(self, ranks: Ranks) -> list[Exceedance]:
        grid, n, found = self._selection.census.grid, self._n, []
        up_to = counts_up_to(grid, ranks.counts, self._limits)
        for threshold, within in zip(self._questions.thresholds, up_to, strict=True):
            above = n - within
            cell = int(np.searchsorted(ranks.ends, within)) if within else -1
            effect = self._pairs.effect(ranks, cell) if self._pairs else 1.0
            interval = None if self._no_errors else probability_interval(above, n, effect)
            found.append(Exceedance(threshold=threshold, probability=above / n, interval=interval))
        return found

    def _quantile(self, wanted: _Wanted) -> Quantile:
        found, value = self._selection.found, self._axis.value
        key = found[wanted.rank]
        return Quantile(
            p=wanted.p,
            value=value(key),
            interval=[value(found[rank]) for rank in wanted.interval] or None,
            tail_mean=self._within_range(self._selection.tail_means[wanted.rank], key),
        )

    def _within_range(self, mean: Fraction, least: int) -> float:
        """Rounding must not take a mean past the values that it is the mean of."""
        low, high = (Fraction(self._axis.value(key)) for key in (least, self._greatest))
        return float(min(max(mean, low), high))

    def _largest_share(self) -> float:
        axis, sums = self._axis, self._sums
        if self._least == self._greatest:
            return 0.0
        ends = axis.as_doubles(axis.values(np.array([self._least, self._greatest])))
        factor = 2.0**-sums.exponent
        deviations = ends * factor - axis.centre_as_double * factor - sums.first / sums.count
        return float((deviations**2).max() / (sums.variance(sums.exponent) * (sums.count - 1)))

    def _shortest(self, reasons: list[str], warnings: list[str]) -> list[float] | None:
        search = self._selection.shortest
        too_many = (
            "So many intervals of {} are almost equally short that "
            f"{MOST_PASSES_FOR_SHORTEST} passes could not compare them all."
        )
        if search.ends is None:
            reasons.append(
                f"{too_many.format('this column')} Lower 'n', or summarise fewer columns."
            )
            return None
        if len(search.wanted):
            warnings.append(
                f"{too_many} 'shortest_interval' is the best that was found, and none is shorter "
                f"than {search.least_width!r}."
            )
        return [self._axis.value(key) for key in search.ends]
