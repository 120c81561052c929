"""A density to be integrated, and how hard to look at it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.core.batches import in_batches
from app.engine.formulas import Formula
from app.engine.numerics.integration.periodicity import MOST_TURNS, Waves, waves_in

Function: TypeAlias = Callable[[Doubles], Doubles]

_POINTS_A_CALL = 16_384


@dataclass(frozen=True)
class Effort:
    # Whether to look at every magnitude, and not just until the density has died away.
    thorough: bool
    # The least mass of a tail that is still known to ten digits.
    depth: float
    # Panels to spend on what is only nice to have, and on accuracy in probability.
    spare_panels: int
    most_panels: int
    most_turns: int = MOST_TURNS


# For a formula, which is cheap to evaluate and may hold anything.
THOROUGH = Effort(True, 1e-300, 6000, 80_000)
# For a density that is costly, and has no mass but what `points` lead to.
FRUGAL = Effort(False, 1e-30, 400, 4000)


@dataclass(frozen=True)
class Search:
    # The logarithm of the density, on any scale.
    log_density: Function
    support: tuple[float, float]
    # Modes, poles and jumps, the surest first.
    points: tuple[float, ...] = ()
    effort: Effort = THOROUGH
    # What to call the function and its variable in a refusal.
    subject: str = "The density"
    variable: str = "x"
    # Whether the upper end is a place to stop, even if the function is rising to a pole there.
    cut_short: bool = False
    # Where it was typed: the density, or one that is nowhere less; or else the logarithm of that.
    formula: Formula | None = None
    formula_is_log: bool = False

    @property
    def log_depth(self) -> float:
        return math.log(self.effort.depth)

    def logs(self, x: Doubles) -> Doubles:
        return in_batches(self.log_density, x, size=_POINTS_A_CALL)

    def log_ceiling(self, low: Doubles, high: Doubles) -> Doubles:
        """A bound on the logarithm over each range, which may be loose."""
        assert self.formula is not None
        bounds = self.formula.bounds if self.formula_is_log else self.formula.log_bounds
        return bounds(low, high)[1]

    def waves(self, log_total: float) -> Waves | None:
        def log_mass(low: Doubles, high: Doubles) -> Doubles:
            return self.log_ceiling(low, high) + np.log(high - low)

        if self.formula is None:
            return None
        turns = self.effort.most_turns
        return waves_in(self.formula, self.support, self.points, log_mass, log_total, turns)

    def place(self, x: float) -> str:
        return f"{self.variable} = {x + 0.0:.9g}"


def defined(logs: Doubles) -> Doubles:
    """With the density taken as 0 where it is infinite or not a number."""
    return np.where(logs < np.inf, logs, -np.inf)
