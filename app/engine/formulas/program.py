"""A formula as a flat list of steps, and the one loop that runs it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from app.engine.core.budget import checkpoint

Value = TypeVar("Value")
_STEPS_BETWEEN_CHECKS = 8


@dataclass(frozen=True)
class Step:
    # A key of OPERATIONS, or "number", or "variable".
    operation: str
    # The places of earlier steps.
    arguments: tuple[int, ...] = ()
    # A number's value, or a variable's place among the inputs.
    number: complex = 0.0


class Program:
    """The steps that `result` needs, in order."""

    def __init__(self, steps: Sequence[Step], result: int) -> None:
        needed = {result}
        for place in range(result, -1, -1):
            if place in needed:
                needed.update(steps[place].arguments)
        places = {old: new for new, old in enumerate(sorted(needed))}
        self.steps = [
            Step(step.operation, tuple(places[each] for each in step.arguments), step.number)
            for step in (steps[old] for old in places)
        ]
        self._last_use = {
            each: place for place, step in enumerate(self.steps) for each in step.arguments
        }

    def run(self, evaluate: Callable[[Step, list[Value]], Value]) -> Value:
        """Fold `evaluate` over the steps, keeping only the values that are still needed."""
        values: dict[int, Value] = {}
        for place, step in enumerate(self.steps):
            if place % _STEPS_BETWEEN_CHECKS == 0:
                checkpoint()
            values[place] = evaluate(step, [values[each] for each in step.arguments])
            for each in step.arguments:
                if self._last_use[each] == place:
                    values.pop(each, None)
        return values[len(self.steps) - 1]
