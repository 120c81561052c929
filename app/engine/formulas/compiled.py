"""A formula that runs in a kernel wherever its values are ordinary."""

import ctypes
from collections.abc import Callable
from itertools import permutations
from typing import Any

import numpy as np

from app.engine.core.arrays import Array, Doubles
from app.engine.formulas.formula import Formula
from app.engine.formulas.program import Program, Step
from app.engine.kernels.arithmetic import INSTRUCTIONS, REGISTER_LENGTH, interpret

_SQUARE = Step("number", number=2.0)
_RESULTS = 0


def compiled(formula: Formula) -> Callable[..., Array]:
    """The same function of arrays, but for the last bits of `exp`, `log` and the like."""
    is_plain = all(
        np.isfinite(step.number)
        if step.operation == "number"
        else step.operation in ("variable", *INSTRUCTIONS)
        for step in formula.program.steps
    )
    return Compiled(formula.program, formula) if is_plain and formula.uses else formula


def _with_products_added(program: Program) -> Program:
    """A sum with a product takes one pass, with the same two roundings."""
    steps = list(program.steps)
    for place, step in enumerate(steps):
        for product, other in permutations(step.arguments) if step.operation == "+" else ():
            if steps[product].operation == "*":
                steps[place] = Step("*+", (*steps[product].arguments, other))
    return Program(steps, len(steps) - 1)


class Compiled:
    """A program, with a `careful` function of the same inputs for the points that are not ordinary.

    The registers are the results, the inputs, the program's numbers, and then its other steps.
    """

    def __init__(self, program: Program, careful: Callable[..., Array]) -> None:
        self._careful, steps = careful, _with_products_added(program).steps
        last_use = {each: place for place, step in enumerate(steps) for each in step.arguments}
        variables = [place for place, step in enumerate(steps) if step.operation == "variable"]
        numbers = [place for place, step in enumerate(steps) if step.operation == "number"]
        self._inputs = [int(steps[place].number.real) for place in variables]
        self._numbers = np.array(
            [0.0] * (1 + len(variables)) + [steps[place].number.real for place in numbers]
        )
        registers = {place: register for register, place in enumerate(variables + numbers, 1)}
        self._register_count, free, code = len(self._numbers), list[int](), list[list[int]]()
        for place, step in enumerate(steps):
            if not step.arguments:
                continue
            if not free:
                free.append(self._register_count)
                self._register_count += 1
            registers[place] = _RESULTS if place == len(steps) - 1 else free.pop()
            operation, arguments = step.operation, [registers[each] for each in step.arguments]
            if operation in ("pow", "power") and steps[step.arguments[1]] == _SQUARE:
                operation, arguments = "*", arguments[:1] * 2
            code.append([INSTRUCTIONS.index(operation), registers[place], *arguments, 0, 0][:5])
            spent = {each for each in step.arguments if last_use[each] == place}
            free += [registers[each] for each in spent if steps[each].arguments]
        self._code = np.array(code or [[INSTRUCTIONS.index("copy"), _RESULTS, 1, 0, 0]], np.int64)

    def __call__(self, *inputs: Any) -> Doubles:
        values, doubts = self.attempt(*inputs)
        if doubts:
            doubtful = ~np.isfinite(values)
            at = (np.broadcast_to(each, values.shape)[doubtful] for each in inputs)
            values[doubtful] = self._careful(*(each.astype(np.float64) for each in at))
        return values

    def attempt(self, *inputs: Any) -> tuple[Doubles, int]:
        """The kernel's values alone, and how many of them are not finite."""
        shapes = {each.shape for each in inputs if isinstance(each, np.ndarray)}
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        values, numbers = np.empty(shape), self._numbers.copy()
        # The kernel reads them by address, so each is held here and has exactly the results' size.
        arrays, addresses = [], [_address(values)]
        for register, index in enumerate(self._inputs, 1):
            given = inputs[index]
            if isinstance(given, np.ndarray) and given.ndim:
                given = given if given.shape == shape else np.broadcast_to(given, shape)
                arrays.append(np.ascontiguousarray(given, np.float64))
                addresses.append(_address(arrays[-1]))
            else:
                numbers[register] = given
                addresses.append(0)
        space = np.empty((self._register_count + 1) * REGISTER_LENGTH)
        places = np.array(addresses, np.uint64)
        return values, interpret(self._code, places, numbers, space, values.size)


def _address(array: Doubles) -> int:
    if array.size and array.flags.writeable:
        # Several times quicker than NumPy's own way, which small requests would notice.
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    return array.ctypes.data
