"""Distributions on the line that can be drawn from, and whose functions are not known."""

import copy
import math
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from app.engine.core.arrays import Array, Doubles, Flags
from app.engine.core.distribution import Univariate
from app.engine.core.errors import InvalidRequestError
from app.engine.generators.lanes import Lanes
from app.engine.generators.philox import private_lanes
from app.engine.methods.by_density.density import most_trials
from app.engine.methods.rejection import Trial

# Set-up tries a condition in rounds of these sizes, until it has held often enough to judge.
PILOTS = (2048, 16_384, *[32_768] * 4)
_ENOUGH_HITS = 50
_FIRST_ROUND_NANOSECONDS = 1e8


class Redrawn:
    """A distribution that is drawn again until its value is in an interval, and perhaps not 0."""

    interval: tuple[float, float] = (-math.inf, math.inf)
    skips_zero = False

    @property
    def redraws(self) -> bool:
        return self.skips_zero or self.interval != Redrawn.interval

    def accepts(self, values: Array) -> Flags:
        inside = (values >= self.interval[0]) & (values <= self.interval[1])
        return np.asarray(inside & (values != 0) if self.skips_zero else inside)


class WithoutFunctions(Redrawn, Univariate):
    """It serves in mixtures and under truncation, and refuses whatever needs its functions."""

    family: str
    quantile_is_fast = False

    def _refuse(self, *_: object) -> NoReturn:
        raise InvalidRequestError(
            f"A {self.family} distribution can be drawn from, but its cdf, density and quantiles "
            "are not known. Give the distribution by from_pdf or from_cdf, or draw a sample and "
            "use it as an empirical distribution."
        )

    cdf = sf = quantile = upper_quantile = _refuse  # type: ignore[assignment]

    @property
    def support(self) -> tuple[float, float]:
        return self.interval

    def without_zero(self) -> Univariate | None:
        dist = copy.copy(self)
        dist.skips_zero = True
        return dist.restricted(*self.interval)

    def reference_cdf(self, x: Array) -> Doubles:
        """Unknown, so that diagnostics report the cost and pass no verdict."""
        return np.full(np.shape(x), np.nan)


def tried_out(
    trial: Callable[[Lanes], Trial], *path: str, nanoseconds: float = 1.0
) -> tuple[float, float]:
    """A trial's chance, estimated on a fixed stream, and the largest value that it accepted."""
    hits, tried, largest = 0, 0, 0.0
    first = max(2 * _ENOUGH_HITS, int(_FIRST_ROUND_NANOSECONDS / nanoseconds))
    for size in (first, *PILOTS) if first < PILOTS[0] else PILOTS:
        outcome = trial(private_lanes(size, tried))
        hits, tried = hits + int(np.count_nonzero(outcome.accepted)), tried + size
        largest = max(largest, np.abs(outcome.values[outcome.accepted]).max(initial=0))
        if hits >= _ENOUGH_HITS:
            break
    least = min(1.0, 1 / most_trials())
    if hits / tried < least:
        raise InvalidRequestError(
            f"The condition almost never holds: {hits} times in {tried:,} tries, where a "
            f"share of {least:g} is needed. Loosen it, or 'truncate' the variables themselves.",
            *path,
        )
    return hits / tried, float(largest)
