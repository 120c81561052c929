"""The distribution that data show by themselves, with no family assumed."""

import math
from dataclasses import dataclass

import numpy as np

from app.engine.core.arrays import Doubles, Flags
from app.engine.core.budget import checkpoint
from app.fitting.observations import Observations

_MOST_INTERVALS = 20_000
_TURNBULL_ROUNDS = 500


@dataclass(frozen=True)
class Empirical:
    """Masses at ascending points. What lies past the first or the last is only counted."""

    points: Doubles
    masses: Doubles
    mass_below: float = 0.0

    def quantiles(self, count: int) -> tuple[Doubles, Doubles]:
        """Evenly spaced chances, as far as the data reach, and the points at them."""
        levels = self.mass_below + np.cumsum(self.masses)
        shares = (np.arange(count) + 0.5) / count
        chances = self.mass_below + shares * self.masses.sum()
        return chances, self.points[np.minimum(np.searchsorted(levels, chances), len(levels) - 1)]


def empirical(seen: Observations) -> Empirical:
    if not seen.has_bounds:
        return Empirical(seen.points, np.full(len(seen), 1 / len(seen)))
    if seen.is_right_censored:
        return Empirical(*kaplan_meier(seen.low, seen.is_exact))
    return _turnbull(seen.thinned(_MOST_INTERVALS))


def kaplan_meier(
    times: Doubles, is_event: Flags, *, events_first: bool = True
) -> tuple[Doubles, Doubles]:
    """The events' times and masses (Kaplan and Meier 1958). `events_first` breaks ties."""
    order = np.lexsort((is_event != events_first, times))
    times, is_event = times[order], is_event[order]
    surviving = np.cumprod(1 - is_event / np.arange(len(times), 0, -1))
    return times[is_event], -np.diff(surviving, prepend=1.0)[is_event]


def _turnbull(seen: Observations) -> Empirical:
    """Turnbull's (1976) estimate, with the mass of each innermost interval at its middle."""
    lows = np.where(seen.is_exact, seen.low, np.nextafter(seen.low, math.inf))
    ends = np.concatenate([lows, seen.high])
    is_high = np.arange(len(ends)) >= len(lows)
    order = np.lexsort((is_high, ends))
    turns = np.flatnonzero(~is_high[order][:-1] & is_high[order][1:])
    starts, stops = ends[order][turns], ends[order][turns + 1]
    first, past = np.searchsorted(starts, lows), np.searchsorted(stops, seen.high, "right")
    masses = np.full(len(starts), 1 / len(starts))
    for _ in range(_TURNBULL_ROUNDS):
        checkpoint()
        levels = np.append(0, np.cumsum(masses))
        shares = 1 / (len(seen) * (levels[past] - levels[first]))
        steps = np.bincount(first, shares, len(levels)) - np.bincount(past, shares, len(levels))
        masses = masses * np.cumsum(steps)[:-1]
    is_below = starts <= np.nextafter(-math.inf, 0)
    kept = ~is_below & np.isfinite(stops)
    return Empirical((starts / 2 + stops / 2)[kept], masses[kept], float(masses[is_below].sum()))
