"""Building the table of a quantile function, and measuring its error."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from app.engine.core.arrays import Doubles, Flags, Words
from app.engine.core.batches import in_batches
from app.engine.core.errors import InvalidRequestError
from app.engine.kernels import quantile_table as kernels
from app.engine.kernels.quantile_table import CHILDREN, NODES, SMALLEST_TAIL, TERMS

# (tail, upper): the quantile with mass `tail` below it, or above it where `upper` is set.
AtTail: TypeAlias = Callable[[Doubles, Flags], Doubles]

PROMISED_ERROR = 1e-10
WORST_ERROR = 1e-6
# A cell is split until its error in probability is below both of these.
_ABSOLUTE, _RELATIVE = 2e-11, 1e-9
# The test points need not be where the error peaks.
_MARGIN = 2.0
# A smooth piece's error falls by 8^6 when it is split, and noise does not fall at all.
_LEAST_GAIN = 64.0
_DEEPEST = 13
_MOST_SPARE_SPLITS = 4096
_POINTS_A_CALL = 8192


@dataclass(frozen=True)
class Source:
    """A quantile function that is accurate, but too slow to call for each variate."""

    at_tail: AtTail
    # The most by which its probabilities are off.
    error: float = 0.0
    # The step in which it sees the lower and the upper tail, as when sf is 1 - cdf.
    resolution: tuple[float, float] = (0.0, 0.0)
    # Each takes ten calls.
    most_cells: int = 2**17


@dataclass(frozen=True)
class QuantileTable:
    words: Words
    source: Source
    error_bound: float
    finite: bool

    @property
    def cells(self) -> int:
        return len(self.words) // TERMS

    def at_tail(self, tail: Doubles, upper: Flags) -> Doubles:
        tail, upper = np.array(tail, np.float64), np.array(np.broadcast_to(upper, np.shape(tail)))
        values = np.empty(tail.shape)
        kernels.look_up(self.words, tail.ravel(), upper.ravel(), values.ravel())
        beyond = ~(tail >= SMALLEST_TAIL)
        if beyond.any():
            values[beyond] = self.source.at_tail(tail[beyond], upper[beyond])
        return values


@dataclass(frozen=True)
class _Cells:
    """Ranges of a tail's mass. Values are negated in the upper tail, so that they always rise."""

    upper: Flags
    start: Doubles
    width: Doubles
    first: Doubles
    last: Doubles


def accuracy_warnings(error: float) -> tuple[str, ...]:
    if error <= PROMISED_ERROR:
        return ()
    return (
        f"This distribution is too rough for the usual accuracy of {PROMISED_ERROR:g}: a "
        f"probability may be off by about {error:.1g}.",
    )


@np.errstate(all="ignore")
def build_table(source: Source) -> QuantileTable:
    cells, disorder = _first_cells(source)
    levels: list[Doubles] = []
    worst, count, parents_errors = disorder, 0, None
    for depth in range(_DEEPEST + 1):
        terms, errors = _fit(source, cells)
        count += len(terms)
        room = (source.most_cells - count) // CHILDREN if depth < _DEEPEST else 0
        split = _to_split(source, cells, errors, parents_errors, room)
        # What is left of a jump becomes a step, so that no value falls inside a gap.
        if depth == _DEEPEST:
            terms[errors > 1e-3 * cells.width, 1:] = 0
        terms[cells.upper] *= -1
        terms[split, 0] = np.nan
        terms[split, 1] = count + CHILDREN * np.arange(np.count_nonzero(split))
        levels.append(terms)
        worst = max(worst, errors[~split].max(initial=0))
        if not split.any():
            break
        cells, parents_errors = _children(source, cells, split), errors[split]
    bound = float(_MARGIN * worst + source.error + 2 * SMALLEST_TAIL)
    if not bound <= WORST_ERROR:
        raise InvalidRequestError(
            f"No table fits this distribution: a probability would be off by {bound:.1g}, because "
            "its functions are too rough or too noisy. Choose another method, or a narrower range.",
            "method",
        )
    table = np.concatenate(levels)
    finite = bool(np.nanmax(np.abs(table)) < 1e307)
    return QuantileTable(table.ravel().view(np.uint64), source, bound, finite)


def _rising_values(source: Source, tails: Doubles, upper: Flags) -> Doubles:
    """The signed quantiles at rows of tails, with one flag a row."""
    flat, sides = tails.ravel(), upper.repeat(tails.shape[1])
    values = in_batches(source.at_tail, flat, sides, size=_POINTS_A_CALL)
    return np.where(sides, -values, values).reshape(tails.shape)


def _first_cells(source: Source) -> tuple[_Cells, float]:
    """The cells that the bits name, and the most mass over which the source is out of order."""
    steps = 1 + np.arange(kernels.CELLS_AN_OCTAVE) / kernels.CELLS_AN_OCTAVE
    edges = np.append(np.outer(SMALLEST_TAIL * 2.0 ** np.arange(kernels.OCTAVES), steps), 0.5)
    sides = np.array([False, True])
    found = _rising_values(source, np.stack([edges, edges]), sides)
    found[1, -1] = -found[0, -1]
    values = np.fmin.accumulate(found[:, ::-1], axis=1)[:, ::-1]
    in_order = np.isclose(found, values, rtol=1e-15, atol=1e-307)
    cells = _between(sides, np.stack([edges, edges]), values)
    next_in_order = np.minimum.accumulate(np.where(in_order, edges, 1)[:, ::-1], axis=1)[:, ::-1]
    return cells, float((next_in_order - edges).max())


def _between(upper: Flags, edges: Doubles, values: Doubles) -> _Cells:
    return _Cells(
        upper.repeat(edges.shape[1] - 1),
        edges[:, :-1].ravel(),
        np.diff(edges).ravel(),
        values[:, :-1].ravel(),
        values[:, 1:].ravel(),
    )


def _sampled(source: Source, cells: _Cells, which: Flags | slice, places: Doubles) -> Doubles:
    """The values at places from 0 to 1 in some cells, kept between those at the cell's ends."""
    first, last = cells.first[which, None], cells.last[which, None]
    tails = cells.start[which, None] + cells.width[which, None] * places[1:-1]
    inner = _rising_values(source, tails, cells.upper[which])
    return np.hstack([first, np.fmin(np.fmax(inner, first), last), last])


def _fit(source: Source, cells: _Cells) -> tuple[Doubles, Doubles]:
    values = _sampled(source, cells, slice(None), NODES)
    terms, shares = np.empty((len(values), TERMS)), np.empty(len(values))
    kernels.fit_cells(values, terms, shares)
    return terms, shares * cells.width


def _children(source: Source, cells: _Cells, split: Flags) -> _Cells:
    places = np.arange(CHILDREN + 1) / CHILDREN
    values = np.maximum.accumulate(_sampled(source, cells, split, places), axis=1)
    edges = cells.start[split, None] + cells.width[split, None] * places
    return _between(cells.upper[split], edges, values)


def _to_split(
    source: Source, cells: _Cells, errors: Doubles, parents_errors: Doubles | None, room: int
) -> Flags:
    noise = 8 * np.where(cells.upper, source.resolution[1], source.resolution[0])
    if source.error > PROMISED_ERROR:
        # A table much finer than its source would be no more accurate.
        noise += source.error / 8
    split: Flags = errors > np.minimum(_ABSOLUTE, _RELATIVE * cells.start) + noise
    # A cell that is badly fitted holds a jump, which is pinned down however little mass it has.
    split |= (errors > 1e-2 * cells.width) & (cells.width > 8 * noise)
    if parents_errors is not None:
        # A kink spoils a child or two. Noise spoils them all, and splitting would not help.
        no_better = errors.reshape(-1, CHILDREN) * _LEAST_GAIN > parents_errors[:, None]
        noisy = (no_better & split.reshape(-1, CHILDREN)).sum(axis=1) > CHILDREN // 2
        split &= ~noisy.repeat(CHILDREN) | (errors > max(_ABSOLUTE, source.error))
    # The worst cells go first. Room is kept for their children, and above all from the far tails.
    needed = split & (errors > _ABSOLUTE)
    most = max(min(int(needed.sum()), room // 2), min(room // 8, _MOST_SPARE_SPLITS), 0)
    if np.count_nonzero(split) > most:
        split[np.argsort(np.where(split, -errors, 0), kind="stable")[most:]] = False
    return split
