"""What a draw really cost."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(slots=True)
class Tally:
    """Counts for one thread's part of a draw."""

    variates: int = 0
    uniforms: int = 0
    trials: int = 0
    accepted: int = 0
    density_evaluations: int = 0
    squeeze_hits: int = 0
    comparisons: int = 0
    _depth: int = 0

    def count(
        self,
        *,
        trials: int = 0,
        accepted: int = 0,
        density_evaluations: int = 0,
        squeeze_hits: int = 0,
        comparisons: int = 0,
    ) -> None:
        if not self._depth:
            self.trials += trials
            self.accepted += accepted
            self.density_evaluations += density_evaluations
            self.squeeze_hits += squeeze_hits
            self.comparisons += comparisons

    @contextmanager
    def as_input(self) -> Iterator[None]:
        """Count only uniforms inside: a proposal's own trials are not its user's."""
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1
