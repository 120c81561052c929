"""Pick-freeze samples of a model's output, from which Sobol indices are estimated."""

from dataclasses import dataclass

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.core.errors import InvalidRequestError, UnknownNameError, located
from app.engine.core.names import quoted, suggestion
from app.engine.generators.lanes import Lanes
from app.engine.models.evaluation import Evaluator
from app.engine.models.lines import Line
from app.engine.models.model import Model
from app.engine.models.steps import Streams


@dataclass(frozen=True)
class PickFreeze:
    evaluator: Evaluator
    # The output's independent sources of randomness. Columns that are drawn jointly, correlated or
    # tied by `given` are one.
    inputs: list[tuple[str, ...]]
    # Columns whose parameters use other columns: the input is the line's own randomness.
    noise_only: list[str]
    _streams: list[frozenset[str]]

    @property
    def nanoseconds(self) -> float:
        return (2 + len(self.inputs)) * self.evaluator.nanoseconds

    @np.errstate(all="ignore")
    def draw(self, lanes: Lanes) -> Doubles:
        """A row a lane: f(A), f(B), and then f(A with one input from B) for each input.

        A is the model's own sample. The lanes must be Philox's, which can be read again.
        """
        base, out = lanes.anchored(), np.empty((2 + len(self.inputs), lanes.size))
        picks = [frozenset[str](), frozenset[str]().union(*self._streams), *self._streams]
        with located("params"):
            for row, second in zip(out, picks, strict=True):
                (values,) = self.evaluator.table(Streams(base, second)).columns.values()
                row[:] = np.asarray(values)
        return out.T


def pick_freeze(model: Model, output: str) -> PickFreeze:
    """Errors carry no path."""
    column = model.columns.get(output)
    if column is None:
        raise UnknownNameError(
            f"The model has no output {quoted(output)}.{suggestion(output, model.columns)}"
        )
    if column.gives != "numbers":
        raise InvalidRequestError(
            f"Sobol indices are for one number a row, and {quoted(output)} gives {column.gives}."
        )
    evaluator = model.evaluator_of([output])
    steps = sorted(
        (step for step in evaluator.steps if step.streams),
        key=lambda step: step.line.number if isinstance(step.line, Line) else 0,
    )
    return PickFreeze(
        evaluator,
        [tuple(name for each in step.streams for name in each.split(",")) for step in steps],
        [name for step in steps if step.reads for name in step.makes],
        [frozenset(step.streams) for step in steps],
    )
