"""Making the nodes of a graph: each only once, with constants worked out and ranges known."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.core.budget import checkpoint
from app.engine.distributions.custom.from_joint_pdf.graph import Node, applied
from app.engine.distributions.custom.from_joint_pdf.relaxation import Form, Relaxation
from app.engine.formulas.extended_range import out_of_range
from app.engine.formulas.intervals import Range

# The operations that may underflow or overflow from ordinary arguments.
_STEEP = frozenset({"exp", "expit", "normcdf", "gamma", "power"})


def elimination_order(low: Doubles, high: Doubles) -> tuple[int, ...]:
    """The variables with ends come first, so that a shear leaves those parallel to the boxes."""
    ends = np.isfinite(low).astype(int) + np.isfinite(high)
    return tuple(sorted(range(len(low)), key=lambda axis: (2, 0, 1)[ends[axis]]))


class Builder:
    def __init__(self, low: Doubles, high: Doubles) -> None:
        # Over the whole support, for every node, in the order in which they were made.
        self.ranges: dict[Node, Range] = {}
        # Those that hold a steep operation.
        self.steep: set[Node] = set()
        self._made: dict[Any, Node] = {}
        self.variables = [Node("variable", data=place) for place in range(len(low))]
        self.in_order = [self.variables[place] for place in elimination_order(low, high)]
        for place, node in enumerate(self.variables):
            self.ranges[node] = low[place : place + 1], high[place : place + 1]
        self.zero, self.one = self.constant(0.0), self.constant(1.0)

    def constant(self, value: Any) -> Node:
        data = np.array(value, np.float64)[..., None] + 0.0
        key = (data.shape, data.tobytes())
        if key not in self._made:
            self._made[key] = node = Node("constant", (), data.shape[:-1], data)
            self.ranges[node] = data, data
        return self._made[key]

    def node(self, operation: str, *arguments: Node, data: Any = None, shape: Any = None) -> Node:
        key = (operation, arguments, np.shape(data), data is None or np.asarray(data).tobytes())
        if key not in self._made:
            checkpoint()
            if shape is None:
                shape = np.broadcast_shapes(*(each.shape for each in arguments))
            self._made[key] = self._new(Node(operation, arguments, shape, data))
        return self._made[key]

    def _new(self, node: Node) -> Node:
        arguments = node.arguments
        if all(each.is_constant for each in arguments):
            value = applied(node, [each.data for each in arguments])
            # A constant past the range of a double may still have a logarithm.
            if node.operation not in (*_STEEP, "scale") or _is_ordinary(value, arguments):
                return self.constant(np.broadcast_to(value, (*node.shape, 1))[..., 0])
        forms = [
            Form(each.data if each.is_constant else np.array([np.nan]), self.ranges[each])
            for each in arguments
        ]
        self.ranges[node] = Relaxation(np.empty(0), np.empty(0)).of_node(node, forms).range
        is_square = node.operation == "power" and node.data == 2
        if (node.operation in _STEEP and not is_square) or self.steep.intersection(arguments):
            self.steep.add(node)
        return node

    def is_never_negative(self, node: Node) -> bool:
        return bool(np.all(self.ranges[node][0] >= 0))

    def plus(self, a: Node, b: Node) -> Node:
        return b if a is self.zero else a if b is self.zero else self.node("+", a, b)

    def times(self, a: Node, b: Node) -> Node:
        if a is self.one or b is self.one:
            return b if a is self.one else a
        if a is b:
            return self.square(a)
        if a.is_constant or b.is_constant:
            return self.node("scale", *((a, b) if a.is_constant else (b, a)))
        return self.node("*", a, b)

    def square(self, a: Node) -> Node:
        return self.node("power", a, data=2.0)

    def take(self, node: Node, indices: Any) -> Node:
        """By flat indices."""
        indices = np.asarray(indices, np.int64)
        if node.operation == "list" and len(node.shape) == 1 and not indices.ndim:
            return node.arguments[int(indices)]
        return self.node("take", node, data=indices, shape=indices.shape)

    def spread(self, node: Node, shape: tuple[int, ...]) -> Node:
        return node if node.shape == shape else self.node("+", node, self.constant(np.zeros(shape)))

    def fold(self, join: Callable[[Node, Node], Node], node: Node) -> Node:
        """Join all of its items, half with half."""
        if node.size == 1:
            return self.take(node, 0)
        half = np.arange(node.size // 2)
        joined = self.fold(join, join(self.take(node, half), self.take(node, half + len(half))))
        return join(joined, self.take(node, node.size - 1)) if node.size % 2 else joined


def _is_ordinary(value: Any, arguments: Sequence[Node]) -> bool:
    has_zero = any((each.data == 0).any() for each in arguments)
    return bool((~out_of_range(value) | ((value == 0) & has_zero)).all())
