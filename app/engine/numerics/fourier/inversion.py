"""Fourier inversion, one band of frequencies at a time.

Smooth windows cut the characteristic function into bands, each four times as high as the last. A
band's part of the cdf is smooth and dies away quickly in x, so one short FFT gives it. Low bands
carry heavy tails and high ones carry kinks and poles, so neither needs a long grid.
"""

import math

import numpy as np
from scipy import special

from app.engine.core.arrays import Array, Doubles
from app.engine.core.errors import InvalidRequestError
from app.engine.numerics.fourier.bands import Band
from app.engine.numerics.fourier.characteristic import Characteristic
from app.engine.numerics.fourier.splines import Spline, SplineSum

_RATIO = 4
_TOLERANCE = 2e-13
# A band that is not good to this at the most frequencies is given up, and the distribution is
# blurred.
_LOOSEST = 1e-9
_LOWEST_FREQUENCIES, _FEWEST_FREQUENCIES, _MOST_FREQUENCIES = 64, 256, 2**16
_MOST_BANDS = 300
# More places than this are followed as one.
_MOST_PLACES = 12
# The lowest band is the cdf less that of a normal distribution, with this deviation over the band's
# top.
_REFERENCE_WIDTH = 9.0
# A blur's transform is negligible this many of its deviations out.
_BLUR_REACH = 6.0


def _window(share: Doubles) -> Doubles:
    """Falls smoothly from 1 at 0 to 0 at 1, both to the last digit."""
    return np.asarray(special.erfc(12 * (np.abs(share) - 0.5)) / 2)


class _TooFineError(Exception):
    def __init__(self, reach: float) -> None:
        self.reach = reach


class Inversion:
    """The cdf and density of a characteristic function's distribution, after a normal blur of
    `width`.
    """

    def __init__(self, cf: Characteristic, width: float = 0.0) -> None:
        self._cf, self.width = cf, width
        self._reach = _BLUR_REACH / width if width else cf.reach
        self._splines: list[Spline] = []
        # The numerical error of the cdf, apart from the blur.
        self.error = _TOLERANCE
        self._places: tuple[float, ...] = (0.0,)
        lowest = self._lowest()
        self._reference = _REFERENCE_WIDTH / lowest.top
        self._higher(lowest.top)
        self._sum = SplineSum(self._splines)
        self._splines.clear()

    def _blurred(self, t: Doubles) -> Array:
        return self._cf(t) * np.exp(-((t * self.width) ** 2) / 2)

    def _lowest(self) -> Band:
        """The highest cut-off under which the distribution's tails and its shift are too small to
        see.
        """
        tried: list[tuple[float, Band]] = []
        top = min(_RATIO * self._cf.scale, self._reach / _RATIO)
        while len(tried) < _MOST_BANDS and top > 1e-290:

            def integrand(t: Doubles, top: float = top) -> Array:
                reference = np.exp(-((_REFERENCE_WIDTH * t / top) ** 2) / 2)
                return 1j * (self._blurred(t) * _window(t / top) - reference) / t

            lowest = Band(integrand, top, self._places, self._cf.finest_step)
            tried.append((lowest.error(_LOWEST_FREQUENCIES)[0], lowest))
            error, best = min(tried, key=lambda each: each[0])
            # Terms that cancel near t = 0 make noise, which only grows from here.
            if error <= _TOLERANCE or (error < 100 * _LOOSEST and tried[-1][0] > 2 * error):
                self._keep(best, _LOWEST_FREQUENCIES, error)
                return best
            top /= _RATIO
        raise InvalidRequestError(
            "This function nears 1 too slowly, or too noisily, as t nears 0. Its distribution may "
            "have tails too heavy for doubles."
        )

    def _higher(self, bottom: float) -> None:
        affordable = 0.0
        while bottom < self._reach:
            if bottom * math.ulp(max(map(abs, self._places))) >= 1:
                # Detail finer than the doubles around it changes nothing. Another place may have
                # finer doubles, but this one's rounding would drown it.
                if len(self._places) > 1:
                    self.error += self._cf.blur_error(_BLUR_REACH / bottom)
                return
            last = _RATIO * bottom >= self._reach
            top = self._reach if last else _RATIO * bottom

            def integrand(t: Doubles, bottom: float = bottom, last: bool = last) -> Array:
                below = 1.0 if last else _window(t / (_RATIO * bottom))
                return 1j * self._blurred(t) * (below - _window(t / bottom)) / t

            band = Band(integrand, top, self._places, self._cf.finest_step)
            least, before = _FEWEST_FREQUENCIES, math.inf
            while True:
                count = band.roomiest(least) if least < _MOST_FREQUENCIES else least
                error, rounding = band.error(count)
                stalled = before / 2 < error < _LOOSEST / 100
                if error <= _TOLERANCE + rounding or stalled or count == _MOST_FREQUENCIES:
                    break
                least, before = 2 * least, error
            if error > max(_TOLERANCE + rounding, _LOOSEST):
                raise _TooFineError(min(affordable, top / 2) or bottom)
            self._keep(band, count, error)
            bottom, affordable = top, top * _MOST_FREQUENCIES / count

    def _keep(self, band: Band, count: int, error: float) -> None:
        splines = band.splines(count, error)
        self._splines += splines
        self.error += 2 * error
        # The next band is looked for where this one lies.
        places = [place for each in splines for place in each.places(max(4 * error, 1e-14))]
        if len(places) > _MOST_PLACES:
            places = [min(places) / 2 + max(places) / 2]
        self._places = tuple(places) or self._places

    def cdf(self, x: Doubles) -> Doubles:
        return np.asarray(special.ndtr(x / self._reference) + self._sum(x))

    def pdf(self, x: Doubles) -> Doubles:
        reference = np.exp(-((x / self._reference) ** 2) / 2) / math.sqrt(math.tau)
        return np.asarray(reference / self._reference + self._sum(x, slope=True))

    def probes(self) -> Doubles:
        """Ascending points that show every band, and run past all the mass."""
        return np.union1d(self._sum.probes(), self._reference * np.linspace(-30, 30, 61))


def inverted(cf: Characteristic) -> Inversion:
    """With no blur if that can be afforded, and otherwise with the least that can."""
    width = 0.0
    while True:
        try:
            return Inversion(cf, width)
        except _TooFineError as error:
            # Each round at least doubles the blur, and a wide one leaves no band to fail.
            width = max(2 * width, _BLUR_REACH / error.reach)
