"""Finding and summing the mass of any function on the integers.

Near each place of interest every term is summed. The long stretches between and beyond are summed
through polynomials, whose fit is measured.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import chebyshev

from app.engine.bases.counting import check_mass_past_int64
from app.engine.bases.finite import Finite
from app.engine.bases.summed_masses import Blocks, SummedMasses, floor_to_integers
from app.engine.core.arrays import LARGEST_INTEGER, LARGEST_SAFE_INTEGER, Doubles, Flags, Integers
from app.engine.core.budget import limits
from app.engine.core.errors import InvalidRequestError
from app.engine.core.memory import memory_ahead
from app.engine.formulas.precise import PreciseFormula
from app.engine.kernels.panels import NODES, ORDER
from app.engine.numerics import libm
from app.engine.numerics.integration.points_of_interest import around
from app.engine.numerics.integration.search import Search, defined
from app.engine.numerics.integration.summary import MOST_LISTED
from app.engine.numerics.peaks import peaks, summits
from app.engine.numerics.quantile_table import WORST_ERROR

# Each probe is this many neighbours, in case only every so-manyth integer has mass.
_RUN = 16
_NEARBY = 1024
_SHORT_RANGE, _WIDEST_WINDOW, _ALL_WINDOWS = 2**18, 2**15, 2**21
_SLOW_WINDOW = 2**12
_LOG_UNDERFLOW, _LOG_NO_MASS = -745.0, -50.0
_MOST_PEAKS = 32
_MOST_STEADIED = 4096
_BYTES_A_TERM = 76
# Within this, a term neither overflows nor loses digits to underflow.
_LOG_NORMAL = 700.0
_SMOOTH_STEP = 0.05
# With an error above this, the terms are listed if they can be.
_ROUNDING = 1e-15
# An error up to this in the terms themselves passes for rounding.
_SLIGHT = 1e-11
_EPSILON = 2.0**-52


@dataclass(frozen=True)
class Summed:
    # In ascending order, with the share of the mass in each.
    pieces: list[Finite | SummedMasses]
    shares: Doubles
    log_total: float
    # The mass past the 64-bit integers, and the error of the polynomials; None if all is exact.
    error: float | None
    modes: list[int]


class _Terms:
    def __init__(self, search: Search, marks: Doubles | None = None) -> None:
        """`marks` are more places to probe."""
        self.search, self.marks = search, np.empty(0) if marks is None else marks
        low, high = search.support
        self.low = -LARGEST_INTEGER if low < -LARGEST_INTEGER else math.ceil(low)
        self.high = LARGEST_INTEGER if high > LARGEST_INTEGER else math.floor(high)
        if low > LARGEST_INTEGER or high < -LARGEST_INTEGER:
            check_mass_past_int64(1.0)
        if self.low > self.high:
            raise InvalidRequestError("The support holds no whole number. Widen it.")
        self.anchors = sorted(
            {min(max(round(at), self.low), self.high) for at in (0, *search.points)}
        )
        self.k, self.logs = self._probed()
        if found := self._peaks():
            self.anchors = sorted({*self.anchors, *found})
            self.k, self.logs = self._probed()
        self.top = float(self.logs.max())
        # The logarithm of the most that the terms from each probe to the next may add up to.
        k = self.k.astype(np.float64)
        heights = np.maximum(self.logs[:-1], self.logs[1:])
        # Between two zeros there may be terms that no probe hit, as when every hundredth has mass.
        blind = (heights == -np.inf) & (self.k[:-1] + 1 < self.k[1:])
        heights[blind] = defined(search.log_ceiling(k[:-1][blind] + 1, k[1:][blind] - 1))
        self.gaps = heights - self.top + np.log(np.maximum(np.diff(k), 1))

    def checked(self, k: Integers, top: float | None = None) -> Doubles:
        """The terms' logarithms. One with no value is refused, unless it is far out in a tail."""
        logs = self.search.logs(k.astype(np.float64))
        bad, logs = ~(logs < np.inf), defined(logs)
        if bad.any():
            heavy = logs > (logs.max() if top is None else top) + _LOG_NO_MASS
            beside = np.convolve(heavy, [1, 1, 1])[1:-1] > 0 if heavy.any() or top else bad
            if (bad & beside).any():
                at = int(k[np.argmax(bad & beside)])
                raise InvalidRequestError(
                    f"The pmf has no finite value at k = {at}. Correct it, or give a 'support' on "
                    "which it has one."
                )
        return logs

    def _probed(self) -> tuple[Integers, Doubles]:
        centres = around([float(at) for at in self.anchors], (self.low - 0.5, self.high + 0.5))
        starts = np.unique(floor_to_integers(centres)).clip(
            -LARGEST_INTEGER, LARGEST_INTEGER - _RUN
        )
        runs = [(starts[:, None] + np.arange(_RUN)).ravel()]
        marks = floor_to_integers(self.marks).clip(1 - LARGEST_INTEGER, LARGEST_INTEGER - 2)
        runs.append((marks[:, None] + np.arange(-1, 3)).ravel())
        for at in (*self.anchors, self.low, self.high):
            runs.append(_range(max(at - _NEARBY, self.low), min(at + _NEARBY, self.high)))
        k = np.unique(np.concatenate(runs).clip(self.low, self.high))
        return k, self.checked(k)

    def _peaks(self) -> list[int]:
        """The highest few, each pinned down between its neighbours among the probes."""
        k, logs = self.k[self.logs > -np.inf], self.logs[self.logs > -np.inf]
        first, last = peaks(np.concatenate([[-np.inf], logs, [-np.inf]]))
        if not len(first):
            return []
        tallest = np.argsort(-logs[first - 1], kind="stable")[:_MOST_PEAKS]
        # Far out, neighbouring terms differ by less than rounding, so go a whole run further.
        low = k[np.maximum(first[tallest] - 2 - _RUN, 0)].astype(np.float64)
        high = k[np.minimum(last[tallest] + _RUN, len(k) - 1)].astype(np.float64)
        far = high - low > 2 * _NEARBY
        found = summits(lambda x: defined(self.search.logs(np.rint(x))), low[far], high[far], 14)
        heights = defined(self.search.logs(np.rint(found)))
        found = found[heights > max(heights.max(initial=-np.inf), logs.max()) + _LOG_UNDERFLOW]
        return [min(max(round(at), self.low), self.high) for at in found.tolist()]

    def hull(self, log_depth: float) -> tuple[int, int]:
        """The range outside which the probes show less mass than this."""
        held = np.flatnonzero(self.gaps > log_depth)
        return (int(self.k[held[0]]), int(self.k[held[-1] + 1])) if len(held) else (self.low,) * 2

    def is_short(self) -> bool:
        first, last = self.hull(_LOG_UNDERFLOW)
        return last - first < min(_SHORT_RANGE, limits().max_table_size)

    def roughness(self, first: int, last: int) -> tuple[float, int] | None:
        """Where the terms in a range jump about: the logarithm of its mass, and a place."""
        inside = (self.k[:-1] >= first) & (self.k[1:] <= last) & (self.gaps > _LOG_UNDERFLOW)
        steps = np.abs(np.diff(self.logs))
        allowed = np.where(self.k[:-1] + 1 == self.k[1:], _SMOOTH_STEP, np.inf)
        rough = np.flatnonzero(inside & ~(steps < allowed))
        if not len(rough):
            return None
        worst = int(self.k[rough[self.gaps[rough].argmax()]])
        return float(np.logaddexp.reduce(self.gaps[inside])), worst

    def log_beyond(self) -> float:
        """The sum of the terms past the 64-bit integers, from the power at which they fall."""
        log_sum = -math.inf
        for end in self.search.support:
            if abs(end) > LARGEST_INTEGER:
                k = np.add.outer(np.copysign([2.0**40, 2.0**50, 2.0**63], end), np.arange(_RUN))
                near, middle, far = defined(self.search.logs(k)).max(axis=1)
                power = max((near - middle) / math.log(2**10), (middle - far) / math.log(2**13))
                if far + math.log(2.0**63) - self.top < _LOG_UNDERFLOW:
                    continue
                if not power > 1 + 1e-9:
                    raise InvalidRequestError(
                        f"The pmf has no finite sum: it falls too slowly as k goes to "
                        f"{end * math.inf}. Correct it, or give a 'support' that stops sooner."
                    )
                log_sum = np.logaddexp(log_sum, far + math.log(2.0**63 / min(power - 1, 2.0**63)))
        return float(log_sum)


def _range(first: int, last: int) -> Integers:
    return first + np.arange(last - first + 1)


@np.errstate(all="ignore")
def sum_terms(search: Search) -> Summed:
    terms = _Terms(search)
    if (terms.top == -math.inf or not terms.is_short()) and (waves := search.waves(terms.top)):
        terms = _Terms(search, waves.marks)
    if terms.top == -math.inf:
        raise InvalidRequestError(
            "The pmf is 0 at every k that was tried. Name one that has mass in 'points', or give "
            "a narrower 'support'."
        )
    log_beyond = terms.log_beyond()
    windows = [terms.hull(_LOG_UNDERFLOW)] if terms.is_short() else _windows(terms)
    summed, rough_at = _summed(terms, windows, log_beyond)
    if (summed.error or 0.0) > _ROUNDING:
        first, last = terms.hull(_LOG_NO_MASS)
        if last - first < limits().max_table_size:
            memory_ahead(_BYTES_A_TERM * (last - first))
            summed = _summed(terms, [(first, last)], log_beyond, stretches=False)[0]
    if not (summed.error or 0.0) <= WORST_ERROR:
        raise InvalidRequestError(
            f"The pmf has mass on over {limits().max_table_size:,} integers, and near k = "
            f"{rough_at} it is not smooth enough to sum without listing them. Give a narrower "
            "'support'."
        )
    return _with_rounding(summed, terms)


def _with_rounding(summed: Summed, terms: _Terms) -> Summed:
    """Count what doubles lose of a huge logarithm, and of a k past 2^53."""
    error = 4 * _EPSILON * abs(terms.top)
    for share, piece in zip(summed.shares, summed.pieces, strict=True):
        if isinstance(piece, Finite):
            k = piece.points[np.abs(piece.points) > LARGEST_SAFE_INTEGER]
            x = k.astype(np.float64)
            here, beside = (defined(terms.search.logs(at)) for at in (x, np.nextafter(x, np.inf)))
            error += share * float(np.sum(piece.pmf(k) * -np.expm1(-np.abs(here - beside))))
    if not error <= WORST_ERROR:
        raise InvalidRequestError(
            f"Near k = {summed.modes[0]} the pmf's terms, or k itself, are too extreme for doubles "
            "to compare neighbours. Write it in terms of the distance from there."
        )
    return replace(summed, error=(summed.error or 0.0) + error) if error > _SLIGHT else summed


def _windows(terms: _Terms) -> list[tuple[int, int]]:
    centres = sorted({*terms.anchors, *(e for e in (terms.low, terms.high) if abs(e) < 2**62)})
    is_slow = isinstance(terms.search.formula, PreciseFormula)
    reach = min(_SLOW_WINDOW if is_slow else _WIDEST_WINDOW, _ALL_WINDOWS // (2 * len(centres)))
    windows: list[tuple[int, int]] = []
    for centre in centres:
        first, last = max(centre - reach, terms.low), min(centre + reach, terms.high)
        if windows and first <= windows[-1][1] + reach:
            first = windows.pop()[0]
        windows.append((first, last))
    return windows


def _summed(
    terms: _Terms, windows: list[tuple[int, int]], log_beyond: float, *, stretches: bool = True
) -> tuple[Summed, int]:
    """The sum, and where its polynomials fit worst."""
    found: list[tuple[int, Finite | SummedMasses, float]] = []
    tops: list[tuple[float, int]] = []
    for first, last in windows:
        k = _range(first, last)
        logs = terms.checked(k, terms.top) - terms.top
        weights = np.exp(logs - logs.max())
        if logs.max() == 0:
            _steady_last_bits(terms, k, weights)
        if logs.max() > _LOG_UNDERFLOW:
            listed = Finite(k[weights > 0], weights[weights > 0])
            found.append((first, listed, logs.max() + math.log(weights.sum())))
            tops += _modes(k, logs, terms)
    misfits = [(-math.inf, 0)]
    cuts = [terms.low - 1, *itertools.chain(*windows), terms.high + 1]
    for before, after in zip(cuts[::2], cuts[1::2], strict=True) if stretches else ():
        inside = terms.logs[(terms.k > before) & (terms.k < after)] - terms.top
        if rough := terms.roughness(before + 1, after - 1):
            misfits.append(rough)
        elif inside.max(initial=-np.inf) > _LOG_UNDERFLOW:
            stretch, misfit = _stretch(terms, before + 1, after - 1)
            found.append((before + 1, stretch, stretch.log_mass))
            misfits.append(misfit)
    found.sort(key=lambda each: each[0])
    logs = np.array([log_mass for _, _, log_mass in found])
    log_total = float(np.logaddexp.reduce(logs))
    beyond = math.exp(min(log_beyond - terms.top - log_total, 0))
    check_mass_past_int64(beyond)
    lost = beyond + sum(math.exp(min(log_error - log_total, 0)) for log_error, _ in misfits)
    error = lost if lost > 2.0**-64 else None
    modes = [at for log, at in sorted(tops, reverse=True)[:MOST_LISTED] if log > _LOG_NO_MASS]
    modes = modes or [int(terms.k[terms.logs.argmax()])]
    pieces, shares = [piece for _, piece, _ in found], np.exp(logs - log_total)
    return Summed(pieces, shares, log_total + terms.top, error, sorted(modes)), max(misfits)[1]


def _steady_last_bits(terms: _Terms, k: Integers, weights: Doubles) -> None:
    """Redo the logarithms and exponentials of a short list, alike on every processor."""
    heavy = np.flatnonzero(weights > _EPSILON)
    if len(heavy) > _MOST_STEADIED or terms.search.formula is None:
        return
    values = terms.search.formula(k[heavy].astype(np.float64))
    logs = libm.log(values)
    if np.all(np.abs(logs) < _LOG_NORMAL):
        weights[heavy] = libm.exp(logs - logs.max())


def _modes(k: Integers, logs: Doubles, terms: _Terms) -> list[tuple[float, int]]:
    ends = np.where([k[0] == terms.low, k[-1] == terms.high], -np.inf, np.inf)
    first, last = peaks(np.round(np.concatenate([ends[:1], logs, ends[1:]]), 3))
    tallest = np.argsort(-logs[first - 1], kind="stable")[:MOST_LISTED]
    at = [
        a + int(logs[a:b].argmax()) for a, b in zip(first[tallest] - 1, last[tallest], strict=True)
    ]
    return list(zip(logs[at].tolist(), k[at].tolist(), strict=True))


def _stretch(terms: _Terms, first: int, last: int) -> tuple[SummedMasses, tuple[float, int]]:
    """The sums from first to last, with the logarithm of their error and where most of it is."""

    def log_weight(k: Integers) -> Doubles:
        return defined(terms.search.logs(k.astype(np.float64))) - terms.top

    stretch = SummedMasses(log_weight, first, last)
    wide = stretch.blocks.take(stretch.blocks.widths > ORDER * 3)
    spans = (wide.widths - 1).astype(np.float64)[:, None]
    offsets = np.minimum(np.rint(spans * NODES).astype(np.int64), wide.widths[:, None] - 1)
    # In the narrowest blocks, the nodes next to the ends would round onto them.
    offsets[:, 1], offsets[:, -2] = (
        offsets[:, 1].clip(1),
        np.minimum(offsets[:, -2], wide.widths - 2),
    )
    heights = np.exp(log_weight(wide.starts[:, None] + offsets))
    series = np.linalg.solve(
        chebyshev.chebvander(2 * offsets / spans - 1, ORDER - 1), heights[..., None]
    )
    probes = terms.k[(terms.k >= first) & (terms.k <= last)]
    misfits = np.abs(series[:, -4:, 0]).sum(axis=1)
    # A probe may be on a peak that lies between the nodes, or in a range that was left out.
    at, held = _block_of(wide, probes)
    places = 2 * (probes[held] - wide.starts[at]) / spans[at, 0] - 1
    fitted = chebyshev.chebval(places, series[at, :, 0].T, tensor=False)
    np.maximum.at(misfits, at, np.abs(np.exp(log_weight(probes[held])) - fitted) / 8)
    strays = probes[~_block_of(stretch.blocks, probes)[1]]
    errors = np.concatenate([misfits * wide.widths, np.exp(log_weight(strays)), [0.0]])
    worst = int(np.concatenate([wide.starts, strays, [first]])[np.argmax(errors)])
    return stretch, (float(np.log(errors.sum())), worst)


def _block_of(blocks: Blocks, k: Integers) -> tuple[Integers, Flags]:
    """The block of each k that is in one, and which those are."""
    at = np.searchsorted(blocks.starts, k, side="right") - 1
    held = at >= 0
    held[held] = k[held] <= blocks.starts[at[held]] + (blocks.widths[at[held]] - 1)
    return at[held], held
