"""One band of frequencies, summed by FFT and kept as splines.

A sum over evenly spaced frequencies wraps the line round a circle. A high band lives only near a
few places (the distribution's kinks, jumps and poles), so a short circle will do: each place is
given an arc of its own, and the arcs are unwrapped. Sums over other frequencies wrap differently,
and what they leave unexplained measures the error.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from app.engine.core.arrays import Array, Doubles, Integers
from app.engine.core.budget import checkpoint
from app.engine.kernels.splines import ORDER
from app.engine.numerics.fourier.splines import Spline

# Where in a step of the grid the frequencies lie, for the sum and for its checks.
_OFFSET, _CHECK_OFFSET = 0.5, (3 - math.sqrt(5)) / 4
_MOST_CHECKED = 2**18
# A band is kept as splines, with this many knots in its shortest wave.
_KNOTS_A_WAVE = 16
_COUNTS_TRIED = 32
_ROUNDING = 2e-16

Integrand = Callable[[Doubles], Array]


@dataclass(frozen=True)
class Band:
    """The integral of integrand(t) exp(-itx) / 2 pi over |t| < top, which lives near `places`.

    `count` is the number of steps each way in a sum for it. Points are numbered from the origin.
    """

    integrand: Integrand
    top: float
    places: tuple[float, ...]
    # No peak of the integrand should fit between frequencies this far apart.
    finest_step: float

    @cached_property
    def _origin(self) -> float:
        return min(self.places, key=abs)

    @cached_property
    def _marks(self) -> Integers:
        """The places, in half waves of the top frequency."""
        waves = (np.array(self.places) - self._origin) * self.top / math.pi
        return np.asarray(np.rint(waves), np.int64)

    def roomiest(self, count: int) -> int:
        """Of the counts from this one to its double, that which wraps the places furthest apart."""
        if len(self.places) == 1:
            return count
        counts = count + np.arange(_COUNTS_TRIED) * (count // _COUNTS_TRIED)
        wrapped = np.sort(self._marks[:, None] % (2 * counts), axis=0)
        gaps = np.diff(wrapped, axis=0, append=wrapped[:1] + 2 * counts)
        return int(counts[gaps.min(axis=0).argmax()])

    def _arcs(self, count: int, size: int) -> list[Integers]:
        """Runs of points, one for each place, that together go once round a circle of `size`."""
        marks = self._marks[np.argsort(self._marks % (2 * count), kind="stable")]
        marks = marks * (size // (2 * count))
        after = np.diff(marks % size, append=marks[0] % size + size)
        starts, stops = marks - np.roll(after - after // 2, 1), marks + after // 2
        return [np.arange(*ends) for ends in zip(starts, stops, strict=True)]

    def _wrapped(self, count: int, offset: float, size: int, *, spline: bool = False) -> Array:
        checkpoint()
        index, step = np.arange(-count, count), self.top / count
        t = (index + offset) * step
        terms = np.zeros(size, np.complex128)
        terms[index] = self.integrand(t) * np.exp(-1j * t * self._origin) * (step / math.tau)
        if spline:
            terms[index] /= np.sinc((index + offset) / size) ** ORDER
        return np.asarray(fft.fft(terms))

    @cached_property
    def _finest(self) -> Array | None:
        """The sum that no peak can hide from, if it can be afforded."""
        count = 2 ** max(0, math.ceil(math.log2(self.top / self.finest_step)))
        return self._wrapped(count, _CHECK_OFFSET, 2 * count) if count <= _MOST_CHECKED else None

    def error(self, count: int) -> tuple[float, float]:
        """The sum's error, and the part of it that the rounding of t times x could explain."""
        points = np.concatenate(self._arcs(count, 2 * count))
        values = _unwrapped(self._wrapped(count, _OFFSET, 2 * count), points)
        checks = [self._wrapped(count, _CHECK_OFFSET, 2 * count)]
        if self.top / count > self.finest_step and self._finest is not None:
            checks.append(self._finest)
        error = max(_unexplained(check, points, values) for check in checks)
        # The points themselves are rounded, which no check can see.
        moved = _ROUNDING * math.pi * float(np.abs(values * points).max())
        noise = _ROUNDING * self.top * max(map(abs, self.places)) * float(np.abs(values).max())
        return max(error, moved), max(noise, moved)

    def splines(self, count: int, noise: float) -> list[Spline]:
        size, step = _KNOTS_A_WAVE * count, math.tau / (_KNOTS_A_WAVE * self.top)
        wrapped, found = self._wrapped(count, _OFFSET, size, spline=True), []
        for arc in self._arcs(count, size):
            values = _unwrapped(wrapped, arc)
            live = np.flatnonzero(np.abs(values) > max(noise, 1e-15))
            if len(live):
                kept = np.pad(values[live[0] : live[-1] + 1], 2 * ORDER)
                found.append(Spline(self._origin, step, int(arc[live[0]]) - 2 * ORDER, kept))
        return found


def _twists(points: Integers, offset: float, size: int) -> Array:
    """The phase that frequencies at this offset give each point of the line."""
    laps, rest = np.divmod(points, size)
    return np.asarray(np.exp(1j * math.tau * (offset * laps % 1 + offset * rest / size)))


def _unwrapped(wrapped: Array, points: Integers) -> Doubles:
    size = len(wrapped)
    return np.asarray((wrapped[points % size] * _twists(points, _OFFSET, size).conj()).real)


def _unexplained(check: Array, points: Integers, values: Doubles) -> float:
    """The most by which a check differs from what it would be, were these the only values."""
    left, size = check.copy(), len(check)
    np.subtract.at(left, points % size, values * _twists(points, _CHECK_OFFSET, size))
    return float(np.abs(left).max())
