"""What a summary is asked for, beyond what it always gives."""

from collections.abc import Sequence
from dataclasses import dataclass

DEFAULT_QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


@dataclass(frozen=True)
class Questions:
    quantiles: Sequence[float] = DEFAULT_QUANTILES
    thresholds: Sequence[float] = ()
    # The output of a model whose Sobol indices are wanted.
    sensitivity: str | None = None
