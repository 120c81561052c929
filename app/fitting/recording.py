"""How true values turn into what a file shows: by rounding, censoring or grouping.

A test of fit must put its resamples through the same, or it would find fault with the recording.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from app.engine.core.arrays import Doubles
from app.fitting.nonparametric import kaplan_meier
from app.fitting.observations import Observations

_MOST_DIGITS = 9
_VALUES_FOR_A_FIRST_LOOK = 50


@dataclass(frozen=True)
class Rounding:
    """To a multiple of `step`, or to some significant `digits`."""

    step: float = 0.0
    digits: int = 0

    def widths(self, x: Doubles) -> Doubles:
        if not self.digits:
            return np.full(x.shape, self.step)
        return np.asarray(10.0 ** (np.floor(np.log10(np.abs(x)) + 1e-9) + 1 - self.digits))

    def rounded(self, x: Doubles) -> Doubles:
        widths = self.widths(x)
        return np.where(widths > 0, np.rint(x / widths) * widths, x)

    def explains(self, x: Doubles) -> bool:
        # Single precision, in which files are often saved, is good to about this share.
        slack = np.minimum(1e-3 * self.widths(x), 1e-7 * np.abs(x))
        return bool(np.all(np.abs(self.rounded(x) - x) <= slack))

    def cells(self, seen: Observations) -> Observations:
        """With each exact value replaced by the interval that rounds to it."""
        half = np.where(seen.is_exact, self.widths(seen.low) / 2, 0.0)
        # Significant digits step ten times as finely just under a power of ten.
        inner = np.where(seen.is_exact, self.widths(seen.low * (1 - 1e-7)) / 2, 0.0)
        below, above = np.where(seen.low > 0, inner, half), np.where(seen.low > 0, half, inner)
        return replace(seen, low=seen.low - below, high=seen.high + above)

    def __str__(self) -> str:
        return f"{self.digits} significant digits" if self.digits else f"steps of {self.step:g}"


def rounding_of(seen: Observations) -> Rounding | None:
    """The coarsest rounding that would give the exact values; None if they are not rounded."""
    values = np.unique(seen.low[seen.is_exact])
    if len(values) < 2:
        return None
    few = values[:: len(values) // _VALUES_FOR_A_FIRST_LOOK + 1]
    top = math.ceil(math.log10(np.abs(values).max()))
    powers = range(min(top, 307), max(top - _MOST_DIGITS - 4, -307), -1)
    steps = (Rounding(float(f"{lead}e{power}")) for power in powers for lead in (5, 2.5, 2, 1))
    digits = (Rounding(digits=count) for count in range(1, _MOST_DIGITS))
    found = [
        next((each for each in kind if each.explains(few) and each.explains(values)), None)
        for kind in (steps, digits)
    ]
    nonzero = few[few != 0]
    # Significant digits must explain clearly more than a step does: a narrow sample suits both.
    return max(
        (each for each in found if each and not (each.digits and 0 in values)),
        key=lambda each: np.log10(each.widths(nonzero)).sum() - (3 if each.digits else 0),
        default=None,
    )


class Recording(ABC):
    @abstractmethod
    def record(self, values: Doubles, random: np.random.Generator) -> tuple[Doubles, Doubles]:
        """The lower and the upper bound that would be written down for each of these values."""


class Exactly(Recording):
    def record(self, values: Doubles, random: np.random.Generator) -> tuple[Doubles, Doubles]:
        return values, values


class RandomCensoring(Recording):
    """Observation ends at a time that is independent of the value (Efron 1981)."""

    def __init__(self, seen: Observations) -> None:
        times, masses = kaplan_meier(seen.low, ~seen.is_exact, events_first=False)
        self._times, self._levels = np.append(times, math.inf), np.cumsum(masses)

    def record(self, values: Doubles, random: np.random.Generator) -> tuple[Doubles, Doubles]:
        ends = self._times[np.searchsorted(self._levels, random.random(values.shape))]
        return np.minimum(values, ends), np.where(values <= ends, values, math.inf)


class Grouping(Recording):
    """Fixed classes, such as those of a frequency table, or the one below a detection limit."""

    def __init__(self, low: Doubles, high: Doubles) -> None:
        self._low, self._high = low, high

    def record(self, values: Doubles, random: np.random.Generator) -> tuple[Doubles, Doubles]:
        at = np.minimum(np.searchsorted(self._high, values), len(self._high) - 1)
        is_in = (self._low[at] <= values) & (values <= self._high[at])
        return np.where(is_in, self._low[at], values), np.where(is_in, self._high[at], values)


def recording_of(seen: Observations) -> Recording | None:
    """None where intervals overlap, since the data then don't show how they came about."""
    if not seen.has_bounds:
        return Exactly()
    if seen.is_right_censored:
        return RandomCensoring(seen)
    pairs = np.unique(np.column_stack([seen.low, seen.high])[~seen.is_exact], axis=0)
    low, high, exact = pairs[:, 0], pairs[:, 1], seen.low[seen.is_exact]
    at = np.minimum(np.searchsorted(high, exact, "right"), len(high) - 1)
    if np.any(low[1:] < high[:-1]) or np.any((low[at] < exact) & (exact < high[at])):
        return None
    if len(exact):
        return Grouping(low, high)
    # The classes that stayed empty are classes too.
    gaps = np.column_stack([np.append(-math.inf, high), np.append(low, math.inf)])
    classes = np.unique(np.concatenate([pairs, gaps[gaps[:, 0] < gaps[:, 1]]]), axis=0)
    return Grouping(classes[:, 0], classes[:, 1])
