"""A formula in several variables as a graph of the few operations that can be bounded well.

A node's array has its items on the first axes and the points on the last. A constant has one point,
which stands for all.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from app.engine.core.arrays import Doubles, Flags
from app.engine.distributions.custom.from_joint_pdf.functions import CURVES, WAVES, Curve, power
from app.engine.formulas.operations import OPERATIONS
from app.engine.formulas.program import Program, Step
from app.engine.kernels.boxes import softplus
from app.engine.kernels.linear import column_sums

# Each item of their result is a sum of items of their arguments.
REARRANGING = frozenset({"list", "take", "sum", "cumsum"})
# Their NaN comes of overflow, and not of an argument outside their domain.
_ARITHMETIC = REARRANGING | {"+", "-", "*", "scale", "logaddexp", "constant"}
_ITEMS_AT_ONCE = 2**15
_FEWEST_POINTS_AT_ONCE = 16


@dataclass(frozen=True, eq=False)
class Node:
    operation: str
    arguments: tuple["Node", ...] = ()
    shape: tuple[int, ...] = ()
    # A constant's values, a variable's place, an exponent, or the flat indices to take.
    data: Any = None

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_constant(self) -> bool:
        return self.operation == "constant"

    @property
    def curve(self) -> Curve | None:
        if self.operation == "power":
            return power(self.data)
        return CURVES.get(self.operation) or WAVES.get(self.operation)


def scaled(factor: Any, x: Any) -> Any:
    """A product in which a factor of 0 outweighs infinity."""
    return factor * x if np.all(factor) else np.where(factor == 0, 0.0, factor * x)


def rearranged(node: Node, arrays: Sequence[Any]) -> Doubles:
    points = max(np.shape(each)[-1] if np.ndim(each) else 1 for each in arrays)
    source = node.arguments[0]
    full = [np.broadcast_to(each, (*source.shape, points)) for each in arrays]
    if node.operation == "list":
        return np.stack(full)
    if node.operation == "cumsum":
        return np.cumsum(full[0], axis=-2)
    flat = full[0].reshape(source.size, points)
    if node.operation == "take":
        return np.asarray(flat[node.data])
    return column_sums(np.require(flat, np.float64, ["C", "W"]))


def _logaddexp(a: Any, b: Any) -> Any:
    return np.maximum(a, b) + softplus(np.fmin(-np.abs(a - b), 0.0))


_OWN: dict[str, Callable[..., Any]] = {
    "scale": scaled,
    "logaddexp": _logaddexp,
    # The logarithm of a size, and a number with the sign that goes with it.
    "signed": lambda log, sign: np.where((sign >= 0) | (log == -np.inf), log, np.nan),
}


def applied(node: Node, arrays: Sequence[Any]) -> Any:
    if node.operation in REARRANGING:
        return rearranged(node, arrays)
    if curve := node.curve:
        return curve.apply(*arrays)
    return (_OWN.get(node.operation) or OPERATIONS[node.operation].apply)(*arrays)


class Graph:
    """The nodes that `result` needs, in order. Immutable."""

    def __init__(self, nodes: Sequence[Node], result: Node, variables: Sequence[Node]) -> None:
        # The row of each variable in an array of points.
        self.rows = {node: row for row, node in enumerate(variables)}
        self.result, self._nodes = result, list(nodes)
        places = {node: place for place, node in enumerate(nodes)}
        steps = [
            Step(node.operation, tuple(places[each] for each in node.arguments), place)
            for node, place in places.items()
        ]
        self._program = Program(steps, places[result])
        self.nodes = [self._nodes[int(step.number.real)] for step in self._program.steps]
        computed = [node for node in self.nodes if node.arguments]
        sizes = [max(each.size for each in (node, *node.arguments)) for node in computed]
        self.points_at_once = max(_ITEMS_AT_ONCE // max(sizes, default=1), _FEWEST_POINTS_AT_ONCE)
        # A rough time for one point.
        self.nanoseconds = 5.0 + sum(map(_nanoseconds, computed, sizes))

    def run(self, evaluate: Callable[[Node, list[Any]], Any]) -> Any:
        return self._program.run(
            lambda step, arguments: evaluate(self._nodes[int(step.number.real)], arguments)
        )

    @np.errstate(all="ignore")
    def __call__(self, x: Doubles) -> Doubles:
        """The values at the columns of `x`."""
        values = np.empty(x.shape[1])
        for start in range(0, len(values), self.points_at_once):
            part = slice(start, start + self.points_at_once)
            values[part] = self._watched(x[:, part])
        return values

    def _watched(
        self, x: Doubles, watch: Callable[[Node, list[Any], Any], None] | None = None
    ) -> Any:
        def evaluate(node: Node, arguments: list[Any]) -> Any:
            if not arguments:
                return node.data if node.is_constant else x[self.rows[node]]
            value = applied(node, arguments)
            if watch:
                watch(node, arguments, value)
            return value

        return self.run(evaluate)

    @np.errstate(all="ignore")
    def where_any(self, x: Doubles, holds: Callable[[Node, list[Any], Any], Any]) -> Flags:
        """The columns at which `holds(node, arguments, value)` for some item of some node."""
        found = np.zeros(x.shape[1], np.bool_)

        def watch(node: Node, arguments: list[Any], value: Any) -> None:
            np.logical_or(found, at_any_item(holds(node, arguments, value)), out=found)

        self._watched(x, watch)
        return found


def at_any_item(flags: Any) -> Flags:
    flags = np.atleast_1d(flags)
    return np.asarray(flags.any(axis=tuple(range(flags.ndim - 1))))


def is_outside_domain(node: Node, arguments: list[Any], value: Any) -> Any:
    if node.operation in _ARITHMETIC:
        return False
    return reduce(np.logical_and, map(np.isfinite, arguments), np.isnan(value))


def _nanoseconds(node: Node, size: int) -> float:
    known = OPERATIONS.get(node.operation)
    usual = 1.0 if node.operation in _ARITHMETIC or node.data == 2.0 else 10.0
    return size * (known.nanoseconds if known else usual)
