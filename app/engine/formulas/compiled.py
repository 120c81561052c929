"""A formula that runs in a kernel wherever its values are ordinary."""

from collections.abc import Callable

import numpy as np

from app.engine.core.arrays import Array, Doubles
from app.engine.formulas.formula import Formula
from app.engine.formulas.program import Step
from app.engine.kernels.arithmetic import INSTRUCTIONS, interpret
from app.engine.kernels.intrinsics import BLOCK

_SQUARE = Step("number", number=2.0)


def compiled(formula: Formula) -> Callable[..., Array]:
    """The same function of arrays, but for the last bits of `exp` and `log`."""
    steps = formula.program.steps
    is_plain = all(
        np.isfinite(step.number) if step.operation == "number" else step.operation in INSTRUCTIONS
        for step in steps
    )
    return _Compiled(formula) if is_plain and formula.uses else formula


class _Compiled:
    def __init__(self, formula: Formula) -> None:
        self.formula, steps = formula, formula.program.steps
        last_use = {each: place for place, step in enumerate(steps) for each in step.arguments}
        numbers = [place for place, step in enumerate(steps) if step.operation == "number"]
        self._numbers = np.array([steps[place].number.real for place in numbers])[:, None]
        registers = {place: register for register, place in enumerate(numbers)}
        self._register_count, free, code = len(numbers), list[int](), []
        for place, step in enumerate(steps):
            if step.operation == "number":
                continue
            if not free:
                free.append(self._register_count)
                self._register_count += 1
            registers[place], operation = free.pop(), step.operation
            arguments = [registers[each] for each in step.arguments] or [int(step.number.real)]
            if operation == "pow" and steps[step.arguments[1]] == _SQUARE:
                operation, arguments = "*", arguments[:1] * 2
            code.append([INSTRUCTIONS.index(operation), registers[place], *arguments, 0, 0][:5])
            spent = {each for each in step.arguments if last_use[each] == place}
            free += [registers[each] for each in spent if steps[each].operation != "number"]
        self._code = np.array(code, np.int64)

    def __call__(self, *inputs: Array | float) -> Doubles:
        shapes = set(map(np.shape, inputs))
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        stacked = np.empty((len(inputs), *shape))
        for index, each in enumerate(inputs):
            stacked[index] = each
        stacked, registers = (
            stacked.reshape(len(inputs), -1),
            np.empty((self._register_count, BLOCK)),
        )
        registers[: len(self._numbers)] = self._numbers
        values = np.empty(stacked.shape[1])
        if interpret(self._code, registers, stacked, values):
            doubtful = np.flatnonzero(np.isnan(values))
            values[doubtful] = self.formula(*stacked[:, doubtful])
        return values.reshape(shape)
