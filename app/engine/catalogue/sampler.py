"""What a method's set-up gives: an immutable way to turn lanes into variates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from app.engine.core.arrays import Doubles
from app.engine.generators.lanes import Lanes


@dataclass(frozen=True)
class Expected:
    """The theoretical cost of one variate; None where theory gives none."""

    trials: float | None = None
    # Needed only where it is not 1 / trials, as when a variate takes two accepted trials.
    acceptance_rate: float | None = None
    density_evaluations: float | None = None
    squeeze_hits: float | None = None
    comparisons: float | None = None
    uniforms: float | None = None


@dataclass(frozen=True)
class Sampler:
    # One variate for each lane, as a new array (or `Ragged`) of the distribution's dtype and shape.
    draw: Callable[[Lanes], Any]
    expected: Expected = Expected()
    # None for an exact method; else the most by which a probability can be off.
    error_bound: float | None = None
    # A rough time for one variate. It chooses between event loop and thread, sizes chunks and
    # counts against limits; it never changes a value.
    nanoseconds: float = 200.0
    # True where no value can be NaN or infinite, which spares the check.
    finite: bool = False
    # Variates that share randomness come in aligned groups of this size (a pair, a block).
    # A session rounds its offset up to a whole group before and after it draws.
    group: int = 1
    # Whether `draw` must be handed whole groups, from the start of one.
    whole_groups: bool = False
    # For plots: the envelope and squeezes at x, by name, on the scale of the normalised density.
    curves: Callable[[Doubles], Mapping[str, Doubles]] | None = None
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
