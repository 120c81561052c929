"""A parsed formula, and the ways to evaluate it."""

from collections.abc import Collection, Sequence
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np

from app.engine.core.arrays import Array, Doubles
from app.engine.formulas.extended_range import STEEP, TINY, Wide, apply_wide, out_of_range, widened
from app.engine.formulas.intervals import Enclosure, apply_to_intervals, enclosed
from app.engine.formulas.operations import KEEP_WHOLE, MAKE_WHOLE, OPERATIONS, PIECEWISE
from app.engine.formulas.program import Program, Step

# Long inputs go through in slices, which bounds the memory and the time between checkpoints.
_SLICE = 16_384
_COMPLEX_SLOWDOWN = 5
# An error of TINY times this is far below the last digit of 1.
_UNFELT = 2.0**-70 / TINY


class Formula:
    """Immutable. Its functions take one array or number for each of `variables`, in order.

    Each point's result depends on that point alone. It is NaN where the formula has no value, and
    no warning is raised.
    """

    def __init__(
        self, text: str, variables: tuple[str, ...], program: Program, *, has_complex: bool
    ) -> None:
        self.text, self.variables = text, variables
        self.program, self._has_complex = program, has_complex
        steps = program.steps
        # The variables that it really holds.
        self.uses = frozenset(
            variables[int(step.number.real)] for step in steps if step.operation == "variable"
        )
        # A rough time for one point.
        self.nanoseconds = (_COMPLEX_SLOWDOWN if has_complex else 1) * sum(
            OPERATIONS[step.operation].nanoseconds if step.arguments else 1 for step in steps
        )

    def with_program(self, program: Program) -> "Formula":
        """A real formula that is derived from this one, and is evaluated in the same way."""
        return Formula(self.text, self.variables, program, has_complex=False)

    def __call__(self, *inputs: Any) -> Array:
        """The values. A step that overflows or underflows does not spoil one that fits."""
        return self._sliced(inputs, logarithm=False)

    def log(self, *inputs: Any) -> Doubles:
        """The logarithm, even of values past the range of a double: NaN where they are negative."""
        return self._sliced(inputs, logarithm=True)

    def bounds(self, low: Doubles, high: Doubles) -> tuple[Doubles, Doubles]:
        """Bounds on a real formula in one variable over each [low, high]. They may be loose."""
        return self._enclosure(low, high).value

    def log_bounds(self, low: Doubles, high: Doubles) -> tuple[Doubles, Doubles]:
        """The same for the logarithm of its absolute value."""
        return self._enclosure(low, high).log

    def is_whole(self, whole_variables: Collection[str]) -> bool:
        """Whether its form shows that it gives whole numbers, when those variables do."""
        return bool(self.program.run(partial(self._keeps_whole, whole_variables)))

    def is_piecewise_in(self, variable: str) -> bool:
        """Whether its form lets it jump or bend as that variable moves."""
        breaks = []

        def moves(step: Step, arguments: list[bool]) -> bool:
            if step.operation in PIECEWISE:
                breaks.extend(arguments[:1] if step.operation == "where" else arguments)
            if step.operation == "variable":
                return self.variables[int(step.number.real)] == variable
            return any(arguments)

        self.program.run(moves)
        return any(breaks)

    @np.errstate(all="ignore")
    def largest_count(self, whole_variables: Collection[str], inputs: Sequence[Any]) -> float:
        """The largest size of those variables, and of the sums and products of whole numbers."""
        sizes = [0.0]

        def evaluate(step: Step, arguments: list[tuple[Any, bool]]) -> tuple[Any, bool]:
            value = _plain(step, [each for each, _ in arguments], inputs)
            whole = self._keeps_whole(whole_variables, step, [each for _, each in arguments])
            if whole and np.ndim(value) and step.operation in ("variable", "+", "-", "*"):
                sizes.append(np.fmax.reduce(np.abs(value), initial=0))
            return value, whole

        self.program.run(evaluate)
        return max(sizes)

    def _keeps_whole(self, variables: Collection[str], step: Step, arguments: list[bool]) -> bool:
        if step.operation == "variable":
            return self.variables[int(step.number.real)] in variables
        if step.operation == "number":
            return step.number.real.is_integer()
        if step.operation == "where":
            return all(arguments[1:])
        return step.operation in MAKE_WHOLE or (step.operation in KEEP_WHOLE and all(arguments))

    @cached_property
    @np.errstate(all="ignore")
    def constant_values(self) -> Doubles:
        """The finite values of its constant subexpressions, ascending: likely modes and scales."""
        found: list[Any] = []

        def evaluate(step: Step, arguments: list[Any]) -> Any:
            if step.operation == "variable" or any(each is None for each in arguments):
                return None
            found.append(_plain(step, arguments, ()))
            return found[-1]

        self.program.run(evaluate)
        values = np.real(np.array(found))
        return np.unique(values[np.isfinite(values)])

    @np.errstate(all="ignore")
    def _sliced(self, inputs: Sequence[Any], *, logarithm: bool) -> Array:
        arrays = [np.asarray(each, np.float64) for each in inputs]
        shape = np.broadcast_shapes(*(each.shape for each in arrays))
        flat = [np.broadcast_to(each, shape).ravel() if each.ndim else each for each in arrays]
        size = int(np.prod(shape))
        parts = [
            self._slice(_some(flat, slice(at, at + _SLICE)), min(_SLICE, size - at), logarithm)
            for at in range(0, max(size, 1), _SLICE)
        ]
        return np.concatenate(parts).reshape(shape)

    def _slice(self, inputs: list[Array], size: int, logarithm: bool) -> Array:
        doubtful = np.zeros(size, np.bool_)

        def settle(value: Any, lost: Any) -> None:
            if lost is not None:
                felt = (lost != 0) & ~(lost < _UNFELT * np.abs(value))
                np.logical_or(doubtful, felt, out=doubtful)

        # Each value goes with what underflow may have cost it, as a multiple of TINY, or None.
        def evaluate(step: Step, arguments: list[tuple[Any, Any]]) -> tuple[Any, Any]:
            value = _plain(step, [each for each, _ in arguments], inputs)
            lost = _carried(step.operation, arguments)
            if lost is None:
                for each in arguments:
                    settle(*each)
            if step.operation in STEEP and (outside := out_of_range(value)).any():
                lost = np.where(np.abs(value) < TINY, 1.0, np.where(outside, np.inf, 0.0))
            elif step.operation in ("*", "/") and (overflowed := np.isinf(value)).any():
                np.logical_or(doubtful, overflowed, out=doubtful)
            return value, lost

        result = self.program.run(evaluate)
        settle(*result)
        values = np.broadcast_to(result[0], (size,))
        doubtful |= out_of_range(values) if logarithm else ~np.isfinite(values)
        values = np.log(values) if logarithm else values
        if self._has_complex or not doubtful.any():
            return values
        value, log = self._wide(_some(inputs, doubtful))
        values = values.copy()
        negative = np.signbit(value) & (log > -np.inf)
        values[doubtful] = np.where(negative, np.nan, log) if logarithm else value
        return values

    def _wide(self, inputs: list[Array]) -> Wide:
        def evaluate(step: Step, arguments: list[Wide]) -> Wide:
            if arguments:
                return apply_wide(step.operation, arguments)
            return widened(_plain(step, [], inputs))

        return self.program.run(evaluate)

    @np.errstate(all="ignore")
    def _enclosure(self, low: Doubles, high: Doubles) -> Enclosure:
        def evaluate(step: Step, arguments: list[Enclosure]) -> Enclosure:
            if not arguments:
                return enclosed(_plain(step, [], [low]), _plain(step, [], [high]))
            if all(np.ndim(each.value[0]) == 0 for each in arguments):
                # A constant stays one point, so that x^(1+1) is known to be a square.
                points = [Wide(each.value[0], each.log[0]) for each in arguments]
                value, log = apply_wide(step.operation, points)
                if not np.isnan(value):
                    return Enclosure((value, value), (log, log))
                return _spread(enclosed(-np.inf, np.inf), shape)
            found = apply_to_intervals(step.operation, arguments)
            return _spread(found, shape)

        low, high = np.atleast_1d(low).astype(np.float64), np.atleast_1d(high).astype(np.float64)
        shape = low.shape
        return _spread(self.program.run(evaluate), shape)


def _plain(step: Step, arguments: list[Any], inputs: Sequence[Array]) -> Any:
    if arguments:
        return OPERATIONS[step.operation].apply(*arguments)
    return inputs[int(step.number.real)] if step.operation == "variable" else np.array(step.number)


def _carried(operation: str, arguments: list[tuple[Any, Any]]) -> Any:
    """The error of a step that is linear in those of its arguments; otherwise None."""
    errors = [lost for _, lost in arguments if lost is not None]
    if errors and operation in ("+", "-", "negate"):
        return reduce(np.add, errors)
    if len(errors) != 1 or operation not in ("*", "/"):
        return None
    (a, first), (b, _) = arguments
    if operation == "/":
        return None if first is None else _at_least_one(first, first / np.abs(b))
    return _at_least_one(errors[0], errors[0] * np.abs(a if first is None else b))


def _at_least_one(before: Any, after: Any) -> Any:
    """A product may underflow afresh."""
    return np.where(before == 0, 0.0, np.maximum(after, 1.0))


def _some(inputs: list[Array], which: Any) -> list[Array]:
    return [each[which] if each.ndim else each for each in inputs]


def _spread(found: Enclosure, shape: tuple[int, ...]) -> Enclosure:
    value, log = (
        (np.broadcast_to(low, shape), np.broadcast_to(high, shape)) for low, high in found
    )
    return Enclosure(value, log)
