"""A formula as a characteristic function: its scale, and the checks that need no inversion."""

import math
from typing import Any, NoReturn

import numpy as np

from app.engine.core.arrays import Array, Doubles
from app.engine.core.errors import InvalidRequestError
from app.engine.formulas import Formula

# Sixteen points an octave, at no rational multiples of one another.
_SCAN_STEP = 0.0433
_SCAN = np.exp(np.arange(-14_000, 14_000) * _SCAN_STEP)
_NEGLIGIBLE = 1e-13
# Terms that cancel near t = 0 leave this much noise.
_SLACK = 1e-6
# A distribution with a density has fallen to nothing long before this.
_FAR = 1e135
# A ripple in the density is a peak of the function, as narrow as its first one however far out it
# lies. So a second scan takes even steps, of this many times the t at which that first peak halves.
_EVEN_STEP, _EVEN_STEPS = 3.0, 2**15
# The first peak spans at least this many points of the first scan, and no later one does.
_LONG_RUN = 64
# A peak's area may be this many times what the even scan makes of it.
_PEAK_OVER_SAMPLES = 1.5
_HARMONICS = np.arange(1, 65)
_BACKGROUND = np.geomspace(0.55, 0.95, 32)


def not_a_cf(reason: str) -> NoReturn:
    raise InvalidRequestError(f"This is not a characteristic function: {reason}.")


class Characteristic:
    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        values = formula(_SCAN)
        self._sizes = _sizes_of(values)
        at_zero = complex(formula(0.0))
        if np.isnan(at_zero):
            # As in sin(t)/t.
            at_zero = 1 if (np.abs(values - 1) < _SLACK).any() else complex(values[0])
        if not abs(at_zero - 1) < 1e-12:
            not_a_cf(f"it must be 1 at t = 0, and is {_shown(at_zero)}")
        self._check_size(_SCAN[_SCAN > _FAR], self._sizes[_SCAN > _FAR])
        high = np.flatnonzero(self._sizes >= 0.5)
        # The last t at which it is still large.
        self.scale = float(_SCAN[high[-1] if len(high) else 0])
        runs = np.split(high, np.flatnonzero(np.diff(high) > 1) + 1)
        halves = [float(_SCAN[run[-1]]) for run in runs if len(run) >= _LONG_RUN] or [self.scale]
        self.finest_step = _EVEN_STEP * halves[-1]
        self._even = self.finest_step * np.arange(1, _EVEN_STEPS + 1, dtype=np.float64)
        self._even_sizes = _sizes_of(formula(self._even))
        last = np.flatnonzero(self._sizes > _NEGLIGIBLE).max(initial=0)
        furthest = self._even[self._even_sizes > _NEGLIGIBLE].max(initial=_SCAN[last])
        # The t past which it is negligible.
        self.reach = 1.5 * float(furthest)
        if self.reach > _FAR or not len(high):
            raise InvalidRequestError(
                "This function does not fall to 0 as t grows, so its distribution has an atom, and "
                "no density. Use from_pmf for a discrete distribution, or a mixture for one with "
                "both parts."
            )
        if not np.isfinite(values[last : last + 2]).all():
            raise InvalidRequestError(
                f"This function has no finite value at t = {_SCAN[last + 1]:.6g}, before it has "
                "fallen to 0. Write it so that no step overflows or underflows there."
            )
        t = self.scale * np.geomspace(0.01, 1, 64)
        uneven = ~(np.abs(formula(-t) - np.conj(self(t))) < _SLACK)
        if uneven.any():
            not_a_cf(
                f"its value at -t must be the conjugate of that at t, and is not at t = "
                f"{t[uneven][-1]:.6g}. Where only t > 0 was meant, write abs(t) and sign(t)"
            )

    def __call__(self, t: Doubles) -> Array:
        values = self.formula(t).astype(np.complex128)
        values[np.isnan(values) & (np.abs(t) > self.reach / 2)] = 0
        self._check_size(t, values)
        return values

    def _check_size(self, t: Doubles, values: Array) -> None:
        wrong = np.flatnonzero(~(np.abs(values) <= 1 + _SLACK))
        if len(wrong):
            at = wrong[0]
            not_a_cf(
                f"its size must be at most 1, and it is {_shown(values[at])} at t = {t[at]:.6g}"
            )

    def blur_error(self, width: float) -> float:
        """The most by which the cdf moves when a normal variate with this deviation is added."""

        def lost(t: Array, sizes: Doubles) -> Doubles:
            return np.asarray(-np.expm1(-((t * width) ** 2) / 2) * np.minimum(sizes, 1))

        scanned, near = lost(_SCAN, self._sizes) * _SCAN_STEP, self._even[-1] > _SCAN
        evenly = np.sum(lost(self._even, self._even_sizes) * (self.finest_step / self._even))
        total = max(scanned[near].sum(), evenly * _PEAK_OVER_SAMPLES) + scanned[~near].sum()
        # The scans meet an oscillation at random phases, hence the margin.
        return 1.25 * float(total) / math.pi

    def far_ripples(self) -> float:
        """The most by which the cdf moves for peaks past the even scan, which no band can follow.

        They are looked for where the formula's numbers put them: as frequencies, and as spacings.
        """
        numbers = np.unique(np.abs(np.append(self.formula.constant_values, 1.0)))
        t = np.concatenate([numbers, math.tau / numbers[numbers > 0]])
        t = t[(t > self._even[-1]) & (t < _FAR)]
        around = _sizes_of(self.formula(np.outer(t, _BACKGROUND))).max(axis=1)
        peaks = t[_sizes_of(self.formula(t)) > np.maximum(4 * around, _NEGLIGIBLE)]
        t = np.unique(np.outer(peaks, _HARMONICS))
        heights = np.minimum(_sizes_of(self.formula(t)), 1)
        return 1.25 * float(np.sum(heights * self.finest_step / t)) / math.pi

    def envelope_constants(self, centre: float) -> tuple[float, float]:
        """c1 and c2 in f(x) <= min(c1, c2/(x - centre)^2): the integrals of |cf| and |cf''|."""
        if np.max((self._sizes * _SCAN)[self.reach / 2 < _SCAN], initial=0) > 1e-2 * self.scale:
            return math.inf, math.inf
        start, step = math.log(self.scale * 1e-4), 2e-3
        t = np.exp(np.arange(start, math.log(self.reach * 1e6), step))
        values = self(t) * np.exp(-1j * t * centre)
        area = t[0] + np.trapezoid(np.abs(values) * t, dx=step)
        # The second is the slope's total variation, with its jump at 0 if it has one.
        slopes = np.diff(values) / np.diff(t)
        variation = abs(slopes[0].real) + np.abs(np.diff(slopes)).sum() + abs(slopes[-1])
        return float(area / math.pi), float(variation / math.pi)


def _sizes_of(values: Array) -> Doubles:
    """Far out, a formula has no value where its steps have overflowed."""
    return np.nan_to_num(np.abs(values), nan=0.0)


def _shown(value: Any) -> str:
    if np.isnan(value):
        return "undefined"
    return f"{value.real:.6g}" + (f"{value.imag:+.6g}i" if value.imag else "")
