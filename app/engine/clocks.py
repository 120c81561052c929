"""The cumulative rate of a process of events, and its inverse."""

from abc import ABC, abstractmethod

import numpy as np

from app.engine.arrays import Doubles


class Clock(ABC):
    error_bound: float | None = None
    # A rough time for `time_at` at one point.
    nanoseconds: float = 1.0

    @abstractmethod
    def cumulative_rate(self, t: Doubles) -> Doubles:
        """The integral of the rate from 0 to t."""

    @abstractmethod
    def time_at(self, cumulative: Doubles) -> Doubles: ...


class SteadyClock(Clock):
    def __init__(self, rate: float) -> None:
        self.rate = rate

    def cumulative_rate(self, t: Doubles) -> Doubles:
        return self.rate * np.maximum(t, 0.0)

    def time_at(self, cumulative: Doubles) -> Doubles:
        return cumulative / self.rate
