"""Solving cdf(x) = p, in whichever tail keeps the accuracy."""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import LARGEST_DOUBLE, Doubles, Flags
from app.engine.budget import checkpoint
from app.engine.errors import InvalidRequestError
from app.engine.kernels.quantile_table import SMALLEST_TAIL
from app.engine.tabulation.doubles import finite_range, first_where, halfway
from app.engine.tabulation.search import Function
from app.engine.tabulation.table import Source

_RUNGS_A_STEP = 8
_GRID_RATIO = 1.04
_MOST_GRID_POINTS = 2**15
_RESIDUAL = 2.0**-46
_MOST_STEPS = 256


@dataclass(frozen=True)
class Tails:
    """A law's two tail functions, as one that rises with x."""

    cdf: Function
    sf: Function
    support: tuple[float, float]

    def excess(self, x: Doubles, tail: Doubles, upper: Flags) -> Doubles:
        """How far cdf(x) is above its target."""
        found = np.empty(x.shape)
        if not upper.all():
            found[~upper] = self.cdf(x[~upper]) - tail[~upper]
        if upper.any():
            found[upper] = tail[upper] - self.sf(x[upper])
        return found

    def bisect(self, tail: Doubles, upper: Flags) -> Doubles:
        """The quantile to the last bit, in 64 evaluations."""
        low, high = (np.full(tail.shape, end) for end in finite_range(self.support))
        found = first_where(lambda x: self.excess(x, tail, upper) >= 0, low, high)
        found = np.where(tail <= 0, np.where(upper, self.support[1], self.support[0]), found)
        return np.where(np.isnan(tail), np.nan, overflowed(found, self.support))


def overflowed(x: Doubles, support: tuple[float, float]) -> Doubles:
    """Infinite where a search ran into the end of the doubles."""
    ends = np.where(x > 0, support[1], support[0])
    return np.where(np.abs(x) >= np.nextafter(LARGEST_DOUBLE, 0), ends, x)


class Brackets:
    """A cdf on a grid that is even in the logarithm of either tail."""

    def __init__(self, tails: Tails, landmarks: tuple[float, ...] = ()) -> None:
        self.tails = tails
        low, high = finite_range(tails.support)
        centre = min(max(landmarks[0] if landmarks else 0.0, low), high)
        walks = _walk(tails.cdf, centre, low), _walk(tails.sf, centre, high)
        x = np.unique(np.clip(np.concatenate([*walks, [centre], landmarks]), low, high))
        below, above = tails.cdf(x), tails.sf(x)
        while len(x) < _MOST_GRID_POINTS and len(added := _to_add(x, below, above)):
            checkpoint()
            at = np.searchsorted(x, added)
            x = np.insert(x, at, added)
            below = np.insert(below, at, tails.cdf(added))
            above = np.insert(above, at, tails.sf(added))
        known = ~np.isnan(below + above)
        if np.count_nonzero(known) < 2:
            raise InvalidRequestError("This law's cdf is not a number. Check its parameters.")
        self.x, below, above = x[known], below[known], above[known]
        self.below = np.minimum.accumulate(below[::-1])[::-1]
        self.above = np.maximum.accumulate(above[::-1])[::-1]
        self.resolution = _resolution(below), _resolution(above)
        # A cdf that falls, or that gives out before the end of the support, is off by that much.
        self.error = float(
            max(
                (below - self.below).max(),
                (self.above - above).max(),
                self.below[0] if self.x[0] > low else 0,
                self.above[-1] if self.x[-1] < high else 0,
            )
        )

    def around(self, tail: Doubles, upper: Flags) -> tuple[Doubles, Doubles, Doubles, Doubles]:
        """Neighbours on the grid either side of each root, and the excess at each."""
        at = np.where(
            upper, np.searchsorted(-self.above, -tail), np.searchsorted(self.below, tail)
        ).clip(1, len(self.x) - 1)
        short, over = (
            np.where(upper, tail - self.above[i], self.below[i] - tail) for i in (at - 1, at)
        )
        return self.x[at - 1], self.x[at], short, over

    def solve(self, tail: Doubles, upper: Flags) -> Doubles:
        enough = _RESIDUAL * tail + np.where(upper, self.resolution[1], self.resolution[0])
        found, _ = false_position(self.tails, tail, upper, self.around(tail, upper), enough)
        beyond = ~(tail >= SMALLEST_TAIL)
        if beyond.any():
            found[beyond] = self.tails.bisect(tail[beyond], upper[beyond])
        return overflowed(found, self.tails.support)

    def source(self) -> Source:
        error = self.error + _RESIDUAL + max(self.resolution)
        return Source(self.solve, error, self.resolution)


def _walk(mass_beyond: Function, centre: float, end: float) -> Doubles:
    """Points at doubling distances, out to where the tail is too small for a uniform to reach."""
    walked = []
    for first in range(0, 1024 + _RUNGS_A_STEP, _RUNGS_A_STEP):
        checkpoint()
        steps = np.copysign(np.ldexp(1.0, np.arange(first, first + _RUNGS_A_STEP)), end - centre)
        x = np.clip(centre + steps, min(centre, end), max(centre, end))
        walked.append(x)
        if x[-1] == end or not mass_beyond(x[-1:])[0] >= SMALLEST_TAIL / 2:
            break
    return np.concatenate(walked)


def _to_add(x: Doubles, below: Doubles, above: Doubles) -> Doubles:
    most = np.minimum(below[1:], above[:-1])
    least = np.minimum(below[:-1], above[1:])
    step = np.where(_is_stepped(most) & _is_stepped(least), 2.0**-51, 0)
    coarse = (most > _GRID_RATIO * least + step) & (most >= SMALLEST_TAIL)
    low, high = x[:-1][coarse], x[1:][coarse]
    middle = _middle(low, high)
    added: Doubles = middle[(middle > low) & (middle < high)]
    return added


def _middle(low: Doubles, high: Doubles) -> Doubles:
    return np.where((low < 0) & (high > 0), 0.0, halfway(low, high))


def _is_stepped(masses: Doubles) -> Flags:
    """Whether small masses look like differences from 1."""
    stepped: Flags = np.ldexp(masses, 56) % 1 == 0
    return stepped


def _resolution(masses: Doubles) -> float:
    small = masses[(masses > 0) & (masses < 2.0**-30)]
    return 2.0**-52 if len(small) and _is_stepped(small).all() else 0.0


def false_position(
    tails: Tails,
    tail: Doubles,
    upper: Flags,
    brackets: tuple[Doubles, Doubles, Doubles, Doubles],
    enough: Doubles,
) -> tuple[Doubles, int]:
    """Regula falsi with the Illinois rule. Gives the roots, and the number of steps in all.

    Each root stops on its own: when its excess is within `enough`, or its bracket is one double.
    """
    low, high, short, over = brackets
    found = np.where(short >= 0, low, high)
    lanes = np.arange(len(tail))
    moved = np.zeros(len(tail))
    going = (short < 0) & (over > enough)
    steps = 0
    for step in range(_MOST_STEPS):
        checkpoint()
        lanes, low, high, short, over, moved = (
            each[going] for each in (lanes, low, high, short, over, moved)
        )
        if not len(lanes):
            break
        share = short / (short - over)
        x = low + share * (high - low)
        # Halving every other step bounds the work on a cdf that chords can't follow.
        by_chord = np.isfinite(x) & (step < 16 or step % 2 == 0)
        x = np.clip(x, np.nextafter(low, high), np.nextafter(high, low))
        x = np.where(by_chord, x, _middle(low, high))
        excess = tails.excess(x, tail[lanes], upper[lanes])
        steps += len(lanes)
        side = np.where(excess >= 0, 1.0, -1.0)
        damping = np.where(side == moved, 0.5, 1.0)
        low, short = np.where(side < 0, x, low), np.where(side < 0, excess, short * damping)
        high, over = np.where(side > 0, x, high), np.where(side > 0, excess, over * damping)
        settled = np.abs(excess) <= enough[lanes]
        found[lanes] = np.where(np.isnan(excess), np.nan, np.where(settled, x, high))
        moved, going = side, ~settled & ~np.isnan(excess) & (np.nextafter(low, high) < high)
    return found, steps
