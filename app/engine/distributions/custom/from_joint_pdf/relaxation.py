"""Bounds on a graph over boxes: an interval, and a plane with an interval of errors.

The plane's error shrinks with the square of a box's width, and is 0 on one side of a convex or
concave function however large the box is. The bounds hold wherever the graph has a value, up to
rounding. They are first-order Taylor models, with convex functions' remainders in closed form.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from app.engine.core.arrays import Doubles, Flags
from app.engine.distributions.custom.from_joint_pdf.functions import (
    CURVES,
    LEAST_LOG,
    WAVES,
    Curve,
    expit,
)
from app.engine.distributions.custom.from_joint_pdf.graph import (
    REARRANGING,
    Graph,
    Node,
    applied,
    at_any_item,
    rearranged,
    scaled,
)
from app.engine.formulas.extended_range import HUGE
from app.engine.formulas.intervals import Range, apply_to_intervals, enclosed

Slopes: TypeAlias = dict[int, Any]

# What is added for rounding, as a share of the terms of a sum that may cancel.
SLACK = 2.0**-44
_NONE: Range = (0.0, 0.0)
_RAMP = Curve(lambda x: np.maximum(x, 0.0), lambda x, y: 1.0 * (x > 0), CURVES["abs"].bend)


@dataclass
class Form:
    """Within `range`, and within `error` of `centre` plus `slopes` times the offsets in a box."""

    centre: Any
    range: Range
    slopes: Slopes = field(default_factory=dict)
    error: Range = _NONE
    is_tight: bool = False


def _known(low: Any, high: Any) -> Range:
    """With no NaN, and no lower bound that is infinite because it overflowed."""
    return np.fmax(np.minimum(low, HUGE), -np.inf), np.fmin(high, np.inf)


def _plus(a: Range, b: Range) -> Range:
    return b if a is _NONE else a if b is _NONE else (a[0] + b[0], a[1] + b[1])


def _stretched(factor: Any, a: Range) -> Range:
    if a is _NONE:
        return a
    first, second = scaled(factor, a[0]), scaled(factor, a[1])
    return np.minimum(first, second), np.maximum(first, second)


def _times(a: Range, b: Range) -> Range:
    corners = [x * y for x in a for y in b]
    return _known(reduce(np.fmin, corners), reduce(np.fmax, corners))


def _weighted(*terms: tuple[Any, Slopes]) -> Slopes:
    total: Slopes = {}
    for weight, slopes in terms:
        for axis, slope in slopes.items():
            term = slope if weight is None else weight * slope
            total[axis] = total[axis] + term if axis in total else term
    return total


def _sum(a: Form, b: Form) -> Form:
    slopes = _weighted((None, a.slopes), (None, b.slopes))
    return Form(a.centre + b.centre, _plus(a.range, b.range), slopes, _plus(a.error, b.error))


def _negated(a: Form) -> Form:
    error = a.error if a.error is _NONE else (-a.error[1], -a.error[0])
    return Form(-a.centre, (-a.range[1], -a.range[0]), _weighted((-1.0, a.slopes)), error)


def _multiple(factor: Any, a: Form) -> Form:
    slopes, error = _weighted((factor, a.slopes)), _stretched(factor, a.error)
    return Form(scaled(factor, a.centre), _stretched(factor, a.range), slopes, error)


def _flat(bounds: Range) -> Form:
    centre = np.clip(0.5 * bounds[0] + 0.5 * bounds[1], -HUGE, HUGE)
    centre = np.where(np.isfinite(bounds[0] + bounds[1]), centre, np.clip(0.0, *bounds))
    centre = np.where(np.isfinite(centre), centre, 0.0)
    return Form(centre, bounds, {}, (bounds[0] - centre, bounds[1] - centre), is_tight=True)


def _either(condition: Any, a: Form, b: Form) -> Form:
    def pair(x: Range, y: Range) -> Range:
        return np.where(condition, x[0], y[0]), np.where(condition, x[1], y[1])

    slopes = {
        axis: np.where(condition, a.slopes.get(axis, 0.0), b.slopes.get(axis, 0.0))
        for axis in sorted({*a.slopes, *b.slopes})
    }
    centre = np.where(condition, a.centre, b.centre)
    return Form(centre, pair(a.range, b.range), slopes, pair(a.error, b.error))


def _about(a: Form, low: Any, high: Any) -> Form:
    """With its centre between these, where a function of it has a tangent."""
    outside = ~((a.centre >= low) & (a.centre <= high))
    if not outside.any():
        return a
    centre = np.where(outside, _flat((low, high)).centre, a.centre)
    shift = a.centre - centre
    slack = SLACK * np.abs(shift)
    return Form(centre, a.range, a.slopes, _plus(a.error, (shift - slack, shift + slack)))


def _intervals(operation: str, *ranges: Range) -> Range:
    arguments = [enclosed(np.asarray(low), np.asarray(high)) for low, high in ranges]
    return _known(*apply_to_intervals(operation, arguments).value)


def _of_curve(node: Node, curve: Curve, a: Form) -> Form:
    low, high = a.range
    if curve.start > -np.inf:
        low, high = np.maximum(low, curve.start), np.maximum(high, curve.start)
    is_falling_power = node.operation == "power" and node.data < 0
    if is_falling_power:
        low, high = low + 0.0, np.where((high == 0) & (low < 0), -0.0, high)
    ends = [curve.apply(low), curve.apply(high)]
    if curve.least > -np.inf:
        ends[0] = np.minimum(np.maximum(ends[0], curve.least), ends[1])
    bounds = np.minimum(*ends), np.maximum(*ends)
    if curve.turn is not None:
        inside = (low < curve.turn) & (high > curve.turn)
        if is_falling_power:
            floor = -np.inf if node.data % 2 else bounds[0]
            bounds = np.where(inside, floor, bounds[0]), np.where(inside, np.inf, bounds[1])
        else:
            bounds = np.where(inside, curve.apply(curve.turn), bounds[0]), bounds[1]
    if node.operation in WAVES:
        bounds = _intervals(node.operation, a.range)
    a = _about(a, low, high)
    value = curve.apply(a.centre)
    slope = curve.slope(a.centre, value)
    gap = _gap(curve, (low, high), ends, a.centre, value, slope)
    error = _plus(_stretched(slope, a.error), gap)
    return Form(value, _known(*bounds), _weighted((slope, a.slopes)), error)


def _gap(curve: Curve, over: Range, ends: list[Any], at: Any, value: Any, slope: Any) -> Range:
    """Bounds on a curve less its tangent."""
    offsets = [end - at for end in over]
    gaps = [end - value - slope * offset for end, offset in zip(ends, offsets, strict=True)]
    least, most = curve.bend(*over)
    if np.all(least >= 0):
        return 0.0, np.fmin(np.maximum(np.maximum(*gaps), 0.0), np.inf)
    if np.all(most <= 0):
        return np.fmax(np.minimum(np.minimum(*gaps), 0.0), -np.inf), 0.0
    half_square = 0.5 * np.maximum(*map(np.square, offsets))
    below = np.where(most <= 0, np.minimum(*gaps), scaled(np.minimum(least, 0), half_square))
    above = np.where(least >= 0, np.maximum(*gaps), scaled(np.maximum(most, 0), half_square))
    return _known(np.minimum(below, 0.0), np.maximum(above, 0.0))


def _product(a: Form, b: Form) -> Form:
    swings = [(each.range[0] - each.centre, each.range[1] - each.centre) for each in (a, b)]
    error = _plus(_stretched(b.centre, a.error), _stretched(a.centre, b.error))
    slopes = _weighted((b.centre, a.slopes), (a.centre, b.slopes))
    return Form(
        a.centre * b.centre, _times(a.range, b.range), slopes, _plus(error, _times(*swings))
    )


def _choice(condition: Form, a: Form, b: Form) -> Form:
    low, high = condition.range
    surely, maybe = (low > 0) | (high < 0), (low != 0) | (high != 0)
    hull = np.minimum(a.range[0], b.range[0]), np.maximum(a.range[1], b.range[1])
    # Against a density of 0, the other side's plane still bounds from above.
    unsure = _flat(hull)
    for one, other in ((a, b), (b, a)):
        if (is_zero := np.asarray(other.range[1] == -np.inf)).any():
            kept = Form(one.centre, hull, one.slopes, (-np.inf, one.error[1]))
            unsure = _either(is_zero, kept, unsure)
    return _either(surely, a, _either(maybe, unsure, b))


def _sides(graph: Graph) -> dict[Node, int]:
    """1 where only a node's upper bound matters to the result's, -1 for the lower, 0 for both."""
    sides = {graph.result: 1}
    for node in reversed(graph.nodes):
        signs = [0] * len(node.arguments)
        if node.operation in REARRANGING or node.operation in ("+", "signed"):
            signs = [1] * len(signs)
        elif node.operation in ("-", "negate"):
            signs = [1, -1][-len(signs) :]
        elif node.operation == "where":
            signs = [0, 1, 1]
        elif node.operation == "scale":
            factor = node.arguments[0].data
            signs = [0, int((factor >= 0).all()) - int((factor <= 0).all())]
        for each, sign in zip(node.arguments, signs, strict=True):
            side = sign * sides[node]
            sides[each] = side if sides.get(each, side) == side else 0
    return sides


class Relaxation:
    """The bounds over one batch of boxes, which run from `before` to `after` round a point each."""

    def __init__(self, before: Doubles, after: Doubles) -> None:
        self.before, self.after = before, after

    def tight(self, a: Form) -> Form:
        """With its range narrowed by its plane."""
        if not a.is_tight:
            low, high = a.error
            for axis, slope in a.slopes.items():
                first, second = slope * self.before[axis], slope * self.after[axis]
                low, high = low + np.minimum(first, second), high + np.maximum(first, second)
            size = np.abs(a.centre)
            low = a.centre + low - SLACK * (size + np.abs(low))
            high = a.centre + high + SLACK * (size + np.abs(high))
            a.range, a.is_tight = _known(np.fmax(a.range[0], low), np.fmin(a.range[1], high)), True
        return a

    def of_node(self, node: Node, forms: list[Form], side: int = 0) -> Form:
        operation = node.operation
        if node.is_constant:
            return Form(node.data, (node.data, node.data), is_tight=True)
        if operation in REARRANGING:
            return _rearranged(node, forms)
        if operation in _LINEAR:
            return _LINEAR[operation](*forms)
        if operation in ("<", "<=", "=="):
            excess = self.tight(_sum(forms[0], _negated(forms[1])))
            return _flat(_intervals(operation, excess.range, _NONE))
        forms = [self.tight(each) for each in forms]
        if operation == "where":
            return _choice(*forms)
        if operation == "*":
            found = _product(*forms)
        elif operation in ("logaddexp", "max"):
            found = self._greater(node, *forms)
        elif curve := node.curve:
            found = _of_curve(node, curve, *forms)
        else:
            return _flat(_intervals(operation, *(each.range for each in forms)))
        return _flat_where_better(found, side)

    def _greater(self, node: Node, a: Form, b: Form) -> Form:
        """Both operations are a plus a convex function of b - a."""
        curve = _RAMP if node.operation == "max" else CURVES["softplus"]
        excess = self.tight(_sum(b, _negated(a)))
        # Seen from the greater of the two, so that nothing large cancels.
        at, (low, high) = excess.centre, excess.range
        swapped = at > 0
        share = 1.0 * swapped if curve is _RAMP else expit(at)
        rest = 1.0 - share if curve is _RAMP else expit(-at)
        over, at = [np.where(swapped, -end, end) for end in (low, high)], -np.abs(at)
        ends = [curve.apply(end) for end in over]
        gap = _gap(curve, (over[0], over[1]), ends, at, curve.apply(at), np.minimum(share, rest))
        error = _plus(_plus(_stretched(rest, a.error), _stretched(share, b.error)), gap)
        bounds = _known(*(applied(node, pair) for pair in zip(a.range, b.range, strict=True)))
        slopes = _weighted((rest, a.slopes), (share, b.slopes))
        return Form(applied(node, [a.centre, b.centre]), bounds, slopes, error)


def _flat_where_better(a: Form, side: int) -> Form:
    above, below = a.centre + a.error[1] < a.range[1], a.centre + a.error[0] > a.range[0]
    useful = above | below if not side else above if side > 0 else below
    useful = useful & np.isfinite(reduce(np.add, a.slopes.values(), a.centre))
    return a if useful.all() else _either(useful, a, _flat(a.range))


def _rearranged(node: Node, forms: list[Form]) -> Form:
    def moved(part: Callable[[Form], Any]) -> Any:
        return rearranged(node, list(map(part, forms)))

    axes = sorted({axis for each in forms for axis in each.slopes})
    slopes = {axis: rearranged(node, [x.slopes.get(axis, 0.0) for x in forms]) for axis in axes}
    error = _NONE
    if any(each.error is not _NONE for each in forms):
        error = moved(lambda a: a.error[0]), moved(lambda a: a.error[1])
    bounds = moved(lambda a: a.range[0]), moved(lambda a: a.range[1])
    return Form(moved(lambda a: a.centre), bounds, slopes, error)


_LINEAR: dict[str, Callable[..., Form]] = {
    "+": _sum,
    "-": lambda a, b: _sum(a, _negated(b)),
    "negate": _negated,
    "scale": lambda factor, a: _multiple(factor.centre, a),
    "signed": lambda log, sign: replace(log),
}


class Bounder:
    """Upper bounds on one graph."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self._sides = graph, _sides(graph)

    def over(self, variables: list[Form], before: Doubles, after: Doubles) -> Form:
        relaxation = Relaxation(before, after)

        def evaluate(node: Node, forms: list[Form]) -> Form:
            if node.operation == "variable":
                return variables[self.graph.rows[node]]
            return relaxation.of_node(node, forms, self._sides[node])

        return relaxation.tight(self.graph.run(evaluate))

    def may_have_pole(self, variables: list[Form], before: Doubles, after: Doubles) -> Flags:
        """Whether a logarithm's argument may reach 0 in each box, or the bound is infinite."""
        relaxation, found = Relaxation(before, after), np.zeros(before.shape[1], np.bool_)

        def evaluate(node: Node, forms: list[Form]) -> Form:
            if node.operation == "variable":
                return variables[self.graph.rows[node]]
            form = relaxation.of_node(node, forms)
            if node.operation in ("log", "log1p"):
                np.logical_or(found, at_any_item(form.range[0] <= LEAST_LOG), out=found)
            return form

        highest = self.graph.run(evaluate).range[1]
        return np.asarray(found | (highest > HUGE))


def is_concave(graph: Graph, ranges: dict[Node, Range]) -> bool:
    """Whether the rules of composition show it, for nodes that stay within these ranges."""

    # Each node gives (is convex, is concave).
    def evaluate(node: Node, parts: list[tuple[bool, bool]]) -> tuple[bool, bool]:
        operation = node.operation
        if operation in ("-", "negate"):
            parts[-1] = parts[-1][::-1]
        convex, concave = all(each[0] for each in parts), all(each[1] for each in parts)
        if not parts or operation in REARRANGING or operation in ("+", "-", "negate"):
            return convex, concave
        if operation == "scale":
            factor = node.arguments[0].data
            if (convex and concave) or (factor >= 0).all():
                return convex, concave
            return (concave, convex) if (factor <= 0).all() else (False, False)
        if operation in ("logaddexp", "max"):
            return convex, False
        if (curve := node.curve) is None:
            return False, False
        least, most = curve.bend(*map(np.asarray, ranges[node.arguments[0]]))
        if curve.turn is not None or operation == "power":
            convex = concave = convex and concave
        return convex and bool(np.all(least >= 0)), concave and bool(np.all(most <= 0))

    return bool(graph.run(evaluate)[1])
