"""The cumulative rate of a process of events, and its inverse."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy import special

from app.engine.core.arrays import Doubles
from app.engine.core.errors import InvalidRequestError
from app.engine.formulas import Formula
from app.engine.numerics.integration.cumulative_rate import CumulativeRate

_NEGLIGIBLE_SHORTFALL = 1e-12


class TimeChange(ABC):
    error_bound: float | None = None
    # A rough time for `time_at` at one point.
    nanoseconds: float = 1.0
    # Otherwise rounding may swap two events that are a few doubles apart.
    is_monotone: bool = True

    @abstractmethod
    def cumulative_rate(self, t: Doubles) -> Doubles:
        """The integral of the rate from 0 to t."""

    @abstractmethod
    def time_at(self, cumulative: Doubles) -> Doubles: ...


class ConstantRate(TimeChange):
    def __init__(self, rate: float) -> None:
        self.rate = rate

    def cumulative_rate(self, t: Doubles) -> Doubles:
        return self.rate * np.maximum(t, 0.0)

    def time_at(self, cumulative: Doubles) -> Doubles:
        return cumulative / self.rate


class VaryingRate(TimeChange):
    nanoseconds = 150.0
    is_monotone = False

    def __init__(self, integral: CumulativeRate, shortfall: float = 0.0) -> None:
        """`shortfall` is the chance of being asked for more events than the rate ever gives."""
        self.integral = integral
        # No event's time has a density above 1 in changed time, so the error carries over.
        self.error_bound = min(1.0, integral.error + shortfall)

    def cumulative_rate(self, t: Doubles) -> Doubles:
        return self.integral.at(t)

    def time_at(self, cumulative: Doubles) -> Doubles:
        return self.integral.inverse(np.minimum(cumulative, self.integral.total))


def time_change_to_horizon(rate: Formula, points: Sequence[float], horizon: float) -> TimeChange:
    return VaryingRate(CumulativeRate(rate, (0.0, horizon), points=points))


def time_change_for_events(rate: Formula, points: Sequence[float], events: int) -> TimeChange:
    # A gamma variate of shape `events` passes this with a chance under e^-50.
    furthest = events + 10 * math.sqrt(events) + 50
    integral = CumulativeRate(rate, (0.0, math.inf), stages=[furthest], points=points)
    shortfall = float(special.gammaincc(events, integral.total))
    if shortfall > _NEGLIGIBLE_SHORTFALL:
        raise InvalidRequestError(
            f"The rate dies away: it gives {integral.total:.6g} events in all on average, so some "
            f"paths never reach event {events:,}. Give 'horizon' in place of 'events'."
        )
    return VaryingRate(integral, shortfall)
