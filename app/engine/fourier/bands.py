"""Fourier inversion, one band of frequencies at a time.

Smooth windows cut the characteristic function into bands, each four times as high as the last. A
band's part of the cdf is smooth and dies away quickly in x, so one short FFT gives it. Low bands
carry heavy tails and high ones carry kinks and poles, so neither needs a long grid. Each band is
summed on two grids of frequencies, and the difference measures its error.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft, interpolate, special

from app.engine.arrays import Array, Doubles
from app.engine.budget import checkpoint
from app.engine.errors import InvalidRequestError
from app.engine.fourier.characteristic import Characteristic

_RATIO = 4
_TOLERANCE = 2e-13
# A band that is not good to this at the most frequencies is given up, and the law is blurred.
_LOOSEST = 1e-9
_LOWEST_FREQUENCIES, _FEWEST_FREQUENCIES, _MOST_FREQUENCIES = 64, 256, 2**16
_MOST_BANDS = 300
# Where in a step of the grid the frequencies lie, for the sum and for its check.
_OFFSETS = (0.5, (3 - math.sqrt(5)) / 4)
# The lowest band is the cdf less that of a normal law, with this deviation over the band's top.
_REFERENCE_WIDTH = 9.0
# A blur's transform is negligible this many of its deviations out.
_BLUR_REACH = 6.0
# A band is kept as a spline of this order, with this many knots in its shortest wave.
_ORDER, _KNOTS_A_WAVE = 10, 16
_PROBES_A_BAND = 512


def _spline_pieces() -> Doubles:
    """Row j: the polynomial, highest power first, that weighs the j-th knot near a point."""
    basis = interpolate.BSpline.basis_element(np.arange(_ORDER + 1))
    starts = np.arange(_ORDER)[::-1]
    return np.array([basis(starts, k) / math.factorial(k) for k in range(_ORDER)][::-1]).T


_PIECES = _spline_pieces()
_SLOPES = _PIECES[:, :-1] * np.arange(_ORDER - 1, 0, -1)
Integrand = Callable[[Doubles], Array]


@dataclass(frozen=True)
class Band:
    centre: float
    step: float
    # The first coefficient's place, in steps from the centre.
    first: int
    coefficients: Doubles

    def place(self, index: Array | float) -> Array:
        return np.asarray(self.centre + (self.first + index) * self.step)

    def add(self, x: Doubles, total: Doubles, *, slope: bool) -> None:
        """Add its values, or its slopes, at ascending points."""
        ends = self.place(np.array([_ORDER, len(self.coefficients) - _ORDER]))
        start, stop = np.searchsorted(x, ends)
        if start == stop:
            return
        steps = (x[start:stop] - self.centre) / self.step
        whole = np.floor(steps)
        knots = whole.astype(np.int64) + (np.arange(_ORDER) - self.first - _ORDER // 2 + 1)[:, None]
        pieces = _SLOPES / self.step if slope else _PIECES
        weights, part = np.zeros(knots.shape), steps - whole
        for column in pieces.T:
            weights *= part
            weights += column[:, None]
        # Row by row, since NumPy's sum would order its terms by the batch's size.
        total[start:stop] += sum(weights * self.coefficients.take(knots, mode="clip"))


@dataclass(frozen=True)
class _Sum:
    """The integral of integrand(t) exp(-itx) / 2 pi over |t| < top, by `count` steps each way."""

    integrand: Integrand
    top: float
    count: int
    centre: float

    def _on_grid(self, offset: float, size: int, *, spline: bool = False) -> Array:
        """At `size` points over one period."""
        checkpoint()
        index, step = np.arange(-self.count, self.count), self.top / self.count
        t = (index + offset) * step
        terms = np.zeros(size, np.complex128)
        terms[index] = self.integrand(t) * np.exp(-1j * t * self.centre) * (step / math.tau)
        if spline:
            terms[index] /= np.sinc((index + offset) / size) ** _ORDER
        turns = np.arange(-size // 2, size // 2) / size
        return np.asarray(fft.fftshift(fft.fft(terms)) * np.exp(-1j * math.tau * offset * turns))

    def error(self) -> tuple[float, float]:
        """Its error, and the least that is possible with the rounding of t times the centre."""
        first, second = (self._on_grid(offset, 2 * self.count) for offset in _OFFSETS)
        noise = 2e-16 * abs(self.centre) * self.top * float(np.abs(first).max())
        return float(np.abs(first - second).max()), _TOLERANCE + noise

    def band(self, noise: float) -> Band | None:
        size = _KNOTS_A_WAVE * self.count
        values = self._on_grid(_OFFSETS[0], size, spline=True).real
        live = np.flatnonzero(np.abs(values) > max(noise, 1e-15))
        if not len(live):
            return None
        kept = np.pad(values[live[0] : live[-1] + 1], 2 * _ORDER)
        step = math.tau / (_KNOTS_A_WAVE * self.top)
        return Band(self.centre, step, int(live[0]) - 2 * _ORDER - size // 2, kept)


def _window(share: Doubles) -> Doubles:
    """Falls smoothly from 1 at 0 to 0 at 1, both to the last digit."""
    return np.asarray(special.erfc(12 * (np.abs(share) - 0.5)) / 2)


class _TooFineError(Exception):
    def __init__(self, reach: float) -> None:
        self.reach = reach


class Inversion:
    """The cdf and density of a characteristic function's law, after a normal blur of `width`."""

    def __init__(self, cf: Characteristic, width: float = 0.0) -> None:
        self._cf, self.width = cf, width
        self._reach = _BLUR_REACH / width if width else cf.reach
        self.bands: list[Band] = []
        # The numerical error of the cdf, apart from the blur.
        self.error = _TOLERANCE
        self._centre = 0.0
        lowest = self._lowest()
        self._reference = _REFERENCE_WIDTH / lowest.top
        self._higher(lowest.top)

    def _blurred(self, t: Doubles) -> Array:
        return self._cf(t) * np.exp(-((t * self.width) ** 2) / 2)

    def _lowest(self) -> _Sum:
        """The highest cut-off under which the law's tails and its shift are too small to see."""
        tried: list[tuple[float, _Sum]] = []
        top = min(_RATIO * self._cf.scale, self._reach / _RATIO)
        while len(tried) < _MOST_BANDS and top > 1e-290:

            def integrand(t: Doubles, top: float = top) -> Array:
                reference = np.exp(-((_REFERENCE_WIDTH * t / top) ** 2) / 2)
                return 1j * (self._blurred(t) * _window(t / top) - reference) / t

            lowest = _Sum(integrand, top, _LOWEST_FREQUENCIES, 0.0)
            tried.append((lowest.error()[0], lowest))
            error, best = min(tried, key=lambda each: each[0])
            # Terms that cancel near t = 0 make noise, which only grows from here.
            if error <= _TOLERANCE or (error < 100 * _LOOSEST and tried[-1][0] > 2 * error):
                self._keep(best, error)
                return best
            top /= _RATIO
        raise InvalidRequestError(
            "This function nears 1 too slowly, or too noisily, as t nears 0. Its law may have "
            "tails too heavy for doubles."
        )

    def _higher(self, bottom: float) -> None:
        affordable = 0.0
        # Detail finer than the doubles around it changes nothing.
        while bottom < self._reach and bottom * math.ulp(self._centre) < 1:
            last = _RATIO * bottom >= self._reach
            top = self._reach if last else _RATIO * bottom

            def integrand(t: Doubles, bottom: float = bottom, last: bool = last) -> Array:
                below = 1.0 if last else _window(t / (_RATIO * bottom))
                return 1j * self._blurred(t) * (below - _window(t / bottom)) / t

            count, before = _FEWEST_FREQUENCIES, math.inf
            while True:
                part = _Sum(integrand, top, count, self._centre)
                error, enough = part.error()
                stalled = before / 2 < error < _LOOSEST / 100
                if error <= enough or stalled or count == _MOST_FREQUENCIES:
                    break
                count, before = 2 * count, error
            if error > max(enough, _LOOSEST):
                raise _TooFineError(min(affordable, top / 2) or bottom)
            self._keep(part, error)
            bottom, affordable = top, top * _MOST_FREQUENCIES / count

    def _keep(self, part: _Sum, error: float) -> None:
        band = part.band(error)
        self.error += 2 * error
        if band is not None:
            self.bands.append(band)
            # The next band is looked for where this one lies.
            live = np.flatnonzero(
                np.abs(band.coefficients) > 1e-6 * np.abs(band.coefficients).max()
            )
            self._centre = float(band.place((live[0] + live[-1]) / 2))

    def _total(self, x: Doubles, *, slope: bool) -> Doubles:
        order = np.argsort(x, axis=None)
        ascending, total = x.ravel()[order], np.zeros(x.size)
        for band in self.bands:
            checkpoint()
            band.add(ascending, total, slope=slope)
        total[order] = total.copy()
        return total.reshape(x.shape)

    def cdf(self, x: Doubles) -> Doubles:
        return np.asarray(special.ndtr(x / self._reference) + self._total(x, slope=False))

    def pdf(self, x: Doubles) -> Doubles:
        reference = np.exp(-((x / self._reference) ** 2) / 2) / math.sqrt(math.tau)
        return np.asarray(reference / self._reference + self._total(x, slope=True))

    def probes(self) -> Doubles:
        """Ascending points that show every band, and run past all the mass."""
        each = [
            band.place(np.linspace(0, len(band.coefficients), _PROBES_A_BAND))
            for band in self.bands
        ]
        return np.unique(np.concatenate([*each, self._reference * np.linspace(-30, 30, 61)]))


def inverted(cf: Characteristic) -> Inversion:
    """With no blur if that can be afforded, and otherwise with the least that can."""
    width = 0.0
    while True:
        try:
            return Inversion(cf, width)
        except _TooFineError as error:
            # Each round at least doubles the blur, and a wide one leaves no band to fail.
            width = max(2 * width, _BLUR_REACH / error.reach)
