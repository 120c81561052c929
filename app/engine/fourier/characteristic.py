"""A formula as a characteristic function: its scale, and the checks that need no inversion."""

import math
from typing import Any, NoReturn

import numpy as np

from app.engine.arrays import Array, Doubles
from app.engine.errors import InvalidRequestError
from app.engine.formulas import Formula

# Sixteen points an octave, at no rational multiples of one another.
_SCAN_STEP = 0.0433
_SCAN = np.exp(np.arange(-14_000, 14_000) * _SCAN_STEP)
_NEGLIGIBLE = 1e-13
# Terms that cancel near t = 0 leave this much noise.
_SLACK = 1e-6
# A law with a density has fallen to nothing long before this.
_FAR = 1e135


def not_a_cf(reason: str) -> NoReturn:
    raise InvalidRequestError(f"This is not a characteristic function: {reason}.")


class Characteristic:
    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        values = formula(_SCAN)
        self._sizes = np.nan_to_num(np.abs(values), nan=0.0)
        at_zero = complex(formula(0.0))
        if np.isnan(at_zero):
            # As in sin(t)/t.
            at_zero = 1 if (np.abs(values - 1) < _SLACK).any() else complex(values[0])
        if not abs(at_zero - 1) < 1e-12:
            not_a_cf(f"it must be 1 at t = 0, and is {_shown(at_zero)}")
        self._check_size(_SCAN[_SCAN > _FAR], self._sizes[_SCAN > _FAR])
        high = np.flatnonzero(self._sizes >= 0.5)
        # The last t at which it is still large, and that past which it is negligible.
        self.scale = float(_SCAN[high[-1] if len(high) else 0])
        self.reach = 1.5 * float(_SCAN[np.flatnonzero(self._sizes > _NEGLIGIBLE).max(initial=0)])
        if self.reach > _FAR or not len(high):
            raise InvalidRequestError(
                "This function does not fall to 0 as t grows, so its law has an atom, and no "
                "density. Use from_pmf for a discrete law, or a mixture for one with both parts."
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
        lost = -np.expm1(-((_SCAN * width) ** 2) / 2)
        # The scan meets an oscillation at random phases, hence the margin.
        return 1.25 * float(np.sum(np.minimum(self._sizes, 1) * lost)) * _SCAN_STEP / math.pi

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


def _shown(value: Any) -> str:
    if np.isnan(value):
        return "undefined"
    return f"{value.real:.6g}" + (f"{value.imag:+.6g}i" if value.imag else "")
