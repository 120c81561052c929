"""Solving cdf(x) = p, in whichever tail keeps the accuracy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from app.engine.core.arrays import LARGEST_DOUBLE, Doubles, Flags
from app.engine.core.budget import checkpoint
from app.engine.core.errors import InvalidRequestError
from app.engine.kernels.quantile_table import SMALLEST_TAIL
from app.engine.numerics.doubles import finite_range, first_where, halfway
from app.engine.numerics.integration.search import Function
from app.engine.numerics.quantile_table import Source

_DOUBLINGS_A_STEP = 8
_GRID_RATIO = 1.04
_MOST_GRID_POINTS = 2**15
_RESIDUAL = 2.0**-46
# After this many steps every other one halves the bracket's doubles, which bounds the rest.
_TRUSTED_STEPS = 72
_MOST_STEPS = _TRUSTED_STEPS + 2 * 66


@dataclass(frozen=True)
class Tails:
    """A distribution's two tail functions, as one that rises with x."""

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


@dataclass(frozen=True)
class Progress:
    """The roots that are still being sought."""

    low: Doubles
    high: Doubles
    # The excess at each end. That of an end which stays put is halved: the Illinois rule.
    short: Doubles
    over: Doubles
    # The last guess, and the excess there; NaN before the first.
    x: Doubles
    excess: Doubles


Rule: TypeAlias = Callable[[Progress], Doubles]


def by_chord(progress: Progress) -> Doubles:
    share = progress.short / (progress.short - progress.over)
    return progress.low + share * (progress.high - progress.low)


@dataclass(frozen=True)
class Brackets:
    """A cdf on a grid, whose neighbouring points bracket each root."""

    tails: Tails
    x: Doubles
    below: Doubles
    above: Doubles
    # The most by which a root's probability is off, and the step in which each tail is seen.
    error: float
    resolution: tuple[float, float]

    def on(self, x: Doubles) -> "Brackets":
        """The same distribution on another grid, which keeps the ends of this one."""
        x = np.unique(np.clip(np.concatenate([x, self.x[[0, -1]]]), self.x[0], self.x[-1]))
        below, above = _in_order(self.tails.cdf(x), self.tails.sf(x))
        return replace(self, x=x, below=below, above=above)

    def search(
        self, tail: Doubles, upper: Flags, rule: Rule, tolerance: float = 0.0
    ) -> tuple[Doubles, int]:
        """The roots, and the number of steps in all.

        Each stops on its own: when it is within `tolerance`, when its probability is right to 14
        digits, or when its bracket is two neighbouring doubles.
        """
        enough = _RESIDUAL * tail + np.where(upper, self.resolution[1], self.resolution[0])
        state, lanes, steps = self._start(tail, upper), np.arange(len(tail)), 0
        found = np.where(state.short >= 0, state.low, state.high)
        going = (state.short < 0) & (state.over > enough)
        for step in range(_MOST_STEPS):
            checkpoint()
            close = going & (state.high / 2 - state.low / 2 <= tolerance) & (tolerance > 0)
            found[lanes[close]] = state.low[close] / 2 + state.high[close] / 2
            going &= ~close & (np.nextafter(state.low, np.inf) < state.high)
            if not going.all():
                lanes = lanes[going]
                state = Progress(*(column[going] for column in vars(state).values()))
            if not len(lanes):
                break
            x = _safe(rule(state), state, trusted=step < _TRUSTED_STEPS or step % 2 == 0)
            excess = self.tails.excess(x, tail[lanes], upper[lanes])
            state, steps = _narrowed(state, x, excess), steps + len(lanes)
            going = np.abs(excess) > enough[lanes]
            found[lanes] = np.where(going, state.high, np.where(np.isnan(excess), np.nan, x))
        return overflowed(found, self.tails.support), steps

    def _start(self, tail: Doubles, upper: Flags) -> Progress:
        from_above = np.searchsorted(-self.above, -tail)
        at = np.where(upper, from_above, np.searchsorted(self.below, tail)).clip(1, len(self.x) - 1)
        short, over = (
            np.where(upper, tail - self.above[i], self.below[i] - tail) for i in (at - 1, at)
        )
        unknown = np.full(len(tail), np.nan)
        return Progress(self.x[at - 1], self.x[at], short, over, unknown, unknown)

    def solve(self, tail: Doubles, upper: Flags) -> Doubles:
        found, _ = self.search(tail, upper, by_chord)
        beyond = ~(tail >= SMALLEST_TAIL)
        if beyond.any():
            found[beyond] = self.tails.bisect(tail[beyond], upper[beyond])
        return found

    def source(self) -> Source:
        return Source(self.solve, self.error, self.resolution)


def _safe(x: Doubles, state: Progress, *, trusted: bool) -> Doubles:
    """The guess if it is in the bracket; otherwise the middle one of the doubles there."""
    usable = (x >= state.low) & (x <= state.high) & trusted
    x = np.clip(x, np.nextafter(state.low, np.inf), np.nextafter(state.high, -np.inf))
    if not usable.all():
        x[~usable] = _middle(state.low[~usable], state.high[~usable])
    return x


def _narrowed(state: Progress, x: Doubles, excess: Doubles) -> Progress:
    passed = excess >= 0
    damping = np.where(np.where(passed, state.excess >= 0, state.excess < 0), 0.5, 1.0)
    return Progress(
        np.where(passed, state.low, x),
        np.where(passed, x, state.high),
        np.where(passed, state.short * damping, excess),
        np.where(passed, excess, state.over * damping),
        x,
        excess,
    )


def _in_order(below: Doubles, above: Doubles) -> tuple[Doubles, Doubles]:
    return np.fmin.accumulate(below[::-1])[::-1], np.fmin.accumulate(above)


def fine_brackets(
    tails: Tails, landmarks: Sequence[float] = (), steps: tuple[float, float] = (0.0, 0.0)
) -> Brackets:
    """On a grid that is even in the logarithm of either tail, which may be seen in `steps`."""
    low, high = finite_range(tails.support)
    centre = min(max(landmarks[0] if landmarks else 0.0, low), high)
    walks = _walk(tails.cdf, centre, low), _walk(tails.sf, centre, high)
    x = np.unique(np.clip(np.concatenate([*walks, [centre], landmarks]), low, high))
    below, above = tails.cdf(x), tails.sf(x)
    while len(x) < _MOST_GRID_POINTS and len(added := _to_add(x, below, above, steps)):
        checkpoint()
        at = np.searchsorted(x, added)
        x = np.insert(x, at, added)
        below = np.insert(below, at, tails.cdf(added))
        above = np.insert(above, at, tails.sf(added))
    known = ~np.isnan(below + above)
    if np.count_nonzero(known) < 2:
        raise InvalidRequestError("This distribution's cdf is not a number. Check its parameters.")
    x, below, above = x[known], below[known], above[known]
    rising, falling = _in_order(below, above)
    resolution = max(_resolution(below), steps[0]), max(_resolution(above), steps[1])
    # A cdf that falls, or that gives out before the end of the support, is off by that much.
    falls = max((below - rising).max(), (above - falling).max())
    short = max(rising[0] if x[0] > low else 0, falling[-1] if x[-1] < high else 0)
    error = float(max(falls, short) + _RESIDUAL + max(resolution))
    return Brackets(tails, x, rising, falling, error, resolution)


def _walk(mass_beyond: Function, centre: float, end: float) -> Doubles:
    """Points at doubling distances, out to where the tail is too small for a uniform to reach."""
    walked = []
    for first in range(0, 1024 + _DOUBLINGS_A_STEP, _DOUBLINGS_A_STEP):
        checkpoint()
        steps = np.copysign(
            np.ldexp(1.0, np.arange(first, first + _DOUBLINGS_A_STEP)), end - centre
        )
        x = np.clip(centre + steps, min(centre, end), max(centre, end))
        walked.append(x)
        if x[-1] == end or not mass_beyond(x[-1:])[0] >= SMALLEST_TAIL / 2:
            break
    return np.concatenate(walked)


def _to_add(x: Doubles, below: Doubles, above: Doubles, steps: tuple[float, float]) -> Doubles:
    most = np.minimum(below[1:], above[:-1])
    least = np.minimum(below[:-1], above[1:])
    step = np.where(_is_stepped(most) & _is_stepped(least), 2.0**-51, 0)
    step = np.maximum(step, 2 * np.where(below[1:] < above[:-1], *steps))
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
