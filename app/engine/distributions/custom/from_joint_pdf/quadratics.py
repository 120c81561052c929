"""Quadratics in the variables, rewritten as at most one square for each variable.

The bounds on `x^2 - 2*r*x*y + y^2` are poor, because its terms cancel, and a sum of squares over
data is slow. Both become squares of linear forms, the k-th in only the first k variables.
"""

import itertools
import math
from collections import defaultdict
from fractions import Fraction
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.distributions.custom.from_joint_pdf.builder import Builder
from app.engine.distributions.custom.from_joint_pdf.graph import (
    REARRANGING,
    Node,
    rearranged,
    scaled,
)

# The coefficients of terms that are single numbers.
Terms: TypeAlias = dict[Node, float]

# A pivot below this share of its entry is rounding, and the form is flat in that direction.
_FLAT = 1e-14
# A longer sum of products is left as it is.
_MOST_PRODUCTS = 256


class Quadratics:
    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self._linear: dict[Node, Doubles | None] = {}
        self._terms: dict[Node, Terms] = {}

    def linear(self, node: Node) -> Doubles | None:
        """On a last axis, the coefficients of the variables from the last in order, and then of 1.

        None if the node is not linear in them.
        """
        if node not in self._linear:
            self._linear[node] = self._coefficients(node)
        return self._linear[node]

    def _coefficients(self, node: Node) -> Doubles | None:
        order = self.builder.in_order[::-1]
        if node.operation == "variable":
            return np.array([*(each is node for each in order), 0], np.float64)
        if node.is_constant:
            is_finite = np.isfinite(node.data).all()
            return node.data * np.eye(len(order) + 1)[-1] if is_finite else None
        if node.operation not in (*REARRANGING, "+", "-", "negate", "scale"):
            return None
        parts = [each for each in map(self.linear, node.arguments) if each is not None]
        if len(parts) < len(node.arguments):
            return None
        if node.operation in REARRANGING:
            return rearranged(node, parts)
        if node.operation == "scale":
            return parts[0][..., -1:] * parts[1]
        return (
            parts[0] + parts[1]
            if node.operation == "+"
            else (parts[0] - parts[1] if node.operation == "-" else -parts[0])
        )

    def _form(self, coefficients: Any) -> Node:
        builder, (*slopes, intercept) = self.builder, map(float, coefficients)
        pairs = zip(slopes, builder.in_order[::-1], strict=True)
        terms = (builder.times(builder.constant(slope), each) for slope, each in pairs if slope)
        return builder.plus(reduce(builder.plus, terms, builder.zero), builder.constant(intercept))

    def sum_of(self, terms: Terms) -> Node:
        builder = self.builder
        parts = (builder.times(builder.constant(weight), each) for each, weight in terms.items())
        return reduce(builder.plus, parts, builder.zero)

    def total(self, node: Node, weights: Any = 1.0, shape: tuple[int, ...] | None = None) -> Node:
        """The sum of its items times `weights`, with all that they share taken outside."""
        builder, shape = self.builder, node.shape if shape is None else shape
        weights = np.broadcast_to(weights, shape)
        if not node.shape:
            return builder.times(builder.constant(weights.sum()), node)
        if (rows := self._rows(node, shape)) is not None:
            return self._form((rows * weights.reshape(-1, 1)).sum(axis=0))
        if node.is_constant:
            return builder.constant(scaled(weights, node.data[..., 0]).sum())
        first, last = node.arguments[0], node.arguments[-1]
        match node.operation:
            case "+" | "-":
                signed = weights if node.operation == "+" else -weights
                both = self.total(first, weights, shape), self.total(last, signed, shape)
                return self.completed(builder.plus(*both))
            case "negate":
                return self.total(last, -weights, shape)
            case "scale" if np.isfinite(first.data).all():
                return self.total(last, weights * first.data[..., 0], shape)
            case "*" | "power" if found := self._total_of_product(node, weights):
                return found
        factor = builder.one if (weights == 1).all() else builder.constant(weights)
        return builder.node("sum", builder.spread(builder.times(factor, node), shape), shape=())

    def _rows(self, node: Node, shape: tuple[int, ...]) -> Doubles | None:
        found = self.linear(node)
        if found is None:
            return None
        return np.broadcast_to(found, (*shape, found.shape[-1])).reshape(-1, found.shape[-1])

    def _total_of_product(self, node: Node, weights: Doubles) -> Node | None:
        builder, shape = self.builder, weights.shape
        if node.operation == "*":
            a, b = sorted(node.arguments, key=lambda each: len(each.shape))
            if not a.shape:
                return builder.times(a, self.total(b, weights, shape))
            first, second = self._rows(a, shape), self._rows(b, shape)
            if first is None or second is None or weights.size > _MOST_PRODUCTS:
                return None
            terms: Terms = defaultdict(float)
            for weight, *pair in zip(weights.ravel().tolist(), first, second, strict=True):
                terms[builder.times(*map(self._form, pair))] += weight
            return self.completed(self.sum_of(terms))
        (base,) = node.arguments
        if node.data != 2:
            return None
        if base.operation in ("*", "scale") and self.linear(base) is None:
            return self.total(builder.times(*map(builder.square, base.arguments)), weights, shape)
        rows = self._rows(base, shape)
        sign = 1.0 if (weights >= 0).all() else -1.0
        if rows is None or len(rows) <= rows.shape[1] or (sign * weights < 0).any():
            return None
        squares = self._triangular(rows * np.sqrt(np.abs(weights)).reshape(-1, 1))
        return builder.times(builder.constant(sign), squares)

    def _triangular(self, rows: Doubles) -> Node:
        """The sum of the squares of these linear forms, by Gram-Schmidt with no BLAS."""
        builder, columns = self.builder, rows.T.copy()
        sizes, total = np.sqrt(np.square(columns).sum(axis=1)), builder.zero
        for place, column in enumerate(columns):
            length = math.sqrt(np.square(column).sum())
            if length > _FLAT * sizes[place]:
                direction, form = column / length, np.zeros(len(columns))
                form[place:] = (columns[place:] * direction).sum(axis=1)
                columns[place:] -= form[place:, None] * direction
                total = builder.plus(total, builder.square(self._form(form)))
        return total

    def terms_of(self, node: Node) -> Terms:
        """A single number as a weighted sum."""
        if node not in self._terms:
            weights = {"+": [1.0, 1.0], "-": [1.0, -1.0], "negate": [-1.0]}.get(node.operation, [])
            if node.operation == "scale" and np.isfinite(node.arguments[0].data).all():
                weights = [node.arguments[0].data.item()]
            terms: Terms = defaultdict(float, {} if weights else {node: 1.0})
            for weight, part in zip(weights[::-1], node.arguments[::-1], strict=False):
                for each, inner in self.terms_of(part).items():
                    terms[each] += weight * inner
            self._terms[node] = terms
        return self._terms[node]

    def _factors(self, node: Node) -> list[Doubles] | None:
        """Two linear forms whose product it is."""
        is_square = node.operation == "power" and node.data == 2
        pair = node.arguments if node.operation == "*" else (node, self.builder.one)
        found = [self.linear(each) for each in (node.arguments * 2 if is_square else pair)]
        return None if found[0] is None or found[1] is None else [found[0], found[1]]

    def completed(self, node: Node) -> Node:
        """A sum with its squares completed, if it has cross terms and is convex or concave."""
        if node.shape:
            return node
        terms = self.terms_of(node)
        products = {each: pair for each in terms if (pair := self._factors(each))}
        if not any(each.operation == "*" for each in products):
            return node
        # In exact arithmetic, since the terms may cancel to any degree.
        matrix = np.full((len(self.builder.variables) + 1,) * 2, Fraction(0))
        for each, (a, b) in products.items():
            for i, j in itertools.product(np.flatnonzero(a), np.flatnonzero(b)):
                half = Fraction(terms[each]) * Fraction(a[i]) * Fraction(b[j]) / 2
                matrix[i, j] += half
                matrix[j, i] += half
        if (squares := self._eliminated(matrix)) is None:
            return node
        rest = {each: weight for each, weight in terms.items() if each not in products}
        found = self.builder.plus(squares, self.sum_of(rest))
        self._terms.setdefault(found, terms)
        return found

    def _eliminated(self, matrix: Any) -> Node | None:
        builder, sizes = self.builder, np.abs(matrix.diagonal())
        squares: Terms = {}
        for place in range(len(matrix) - 1):
            pivot = matrix[place, place]
            if abs(pivot) > _FLAT * sizes[place]:
                row = matrix[place] / pivot
                squares[builder.square(self._form(row))] = float(pivot)
                matrix = matrix - pivot * np.outer(row, row)
            elif np.count_nonzero(np.delete(matrix[place, :-1], place)):
                return None
        if len({weight > 0 for weight in squares.values()}) != 1:
            return None
        linear = self._form([*(2 * matrix[-1, :-1]), matrix[-1, -1]])
        return builder.plus(self.sum_of(squares), linear)
