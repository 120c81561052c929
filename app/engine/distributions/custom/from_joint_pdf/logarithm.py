"""From a typed density to the graph of its logarithm.

Logarithms are pushed through products, powers and sums of exponentials. Then nothing underflows,
and the bounds see that `log(1 + exp(u))` is convex.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.core.errors import InvalidRequestError
from app.engine.distributions.custom.from_joint_pdf.builder import Builder
from app.engine.distributions.custom.from_joint_pdf.density import Density
from app.engine.distributions.custom.from_joint_pdf.graph import Graph, Node
from app.engine.distributions.custom.from_joint_pdf.quadratics import Quadratics
from app.engine.distributions.custom.from_joint_pdf.relaxation import is_concave
from app.engine.formulas import Constant, Kind, items
from app.engine.formulas.expression_parser import OF_A_ROW, ExpressionReader
from app.engine.formulas.operations import CONDITIONS
from app.engine.formulas.program import Step

_FOLDS = {"prod": "*", "min": "min", "max": "max", "any": "or", "all": "and"}


class _Translator(Builder):
    def __init__(self, low: Doubles, high: Doubles) -> None:
        super().__init__(low, high)
        self._logs: dict[Node, tuple[Node, Node]] = {}
        self.quadratics = Quadratics(self)

    def apply(self, operation: str, *arguments: Node) -> Node:
        """An operation of the formula language, in the graph's own terms."""
        apply, number = self.apply, self.constant
        match operation, arguments:
            case "+", (a, b):
                return self.quadratics.completed(self.plus(a, b))
            case "*", (a, b):
                return self.times(a, b)
            case "/", (a, b):
                return self._quotient(a, b)
            case "-", (a, b) if a is self.one and b.operation in ("expit", "normcdf"):
                return apply(b.operation, apply("negate", *b.arguments))
            case "-", (a, b):
                return self.quadratics.completed(self.node("-", a, b))
            case "negate", (a,) if a.operation == "negate":
                return a.arguments[0]
            case "pow", (a, b):
                return self._power(a, b)
            case "sqrt", (a,):
                return self._power(a, number(0.5))
            case "hypot", (a, b):
                return apply("sqrt", apply("+", apply("*", a, a), apply("*", b, b)))
            case "min", (a, b):
                return apply("negate", apply("max", apply("negate", a), apply("negate", b)))
            case "cosh", (a,):
                both = apply("+", apply("exp", a), apply("exp", apply("negate", a)))
                return apply("*", number(0.5), both)
            case "erfc", (a,):
                return apply("*", number(2), apply("normcdf", apply("*", number(-(2**0.5)), a)))
            case "factorial", (a,):
                return apply("gamma", apply("+", a, self.one))
            case "lgamma", (a,) if not self.is_never_negative(a):
                return self.node("signed", self.node("lgamma", a), a)
            case "lbeta", (a, b):
                both = apply("+", apply("lgamma", a), apply("lgamma", b))
                return apply("-", both, apply("lgamma", apply("+", a, b)))
            case "beta", (a, b) if all(map(self.is_never_negative, arguments)):
                return apply("exp", apply("lbeta", a, b))
            case "log", (a,):
                return self.log(a)
            case "log2" | "log10", (a,):
                base = self.log(number(float(operation[3:])))
                return apply("/", self.log(a), base)
            case "log1p", (a,) if a.operation == "negate" and a in self.steep:
                return self.log(apply("-", self.one, *a.arguments))
            case "log1p", (a,) if a in self.steep and self.is_never_negative(a):
                return self.node("softplus", self.log(a))
        return self.node(operation, *arguments)

    def _quotient(self, a: Node, b: Node) -> Node:
        if a.is_constant and b.is_constant and not b.data.all():
            return self.node("/", a, b)
        if b.operation == "+" and self.one in b.arguments:
            other = b.arguments[b.arguments[0] is self.one]
            if other.operation == "exp" and (a is other or a is self.one):
                (u,) = other.arguments
                return self.apply("expit", u if a is other else self.apply("negate", u))
        return self.apply("*", a, self._power(b, self.constant(-1.0)))

    def _power(self, base: Node, exponent: Node) -> Node:
        if exponent.is_constant and not exponent.shape:
            number = exponent.data.item()
            if number == 1:
                return base
            if base.operation == "exp":
                return self.apply("exp", self.apply("*", exponent, *base.arguments))
            if number != 0 and math.isfinite(number):
                return self.node("power", base, data=number)
        if not exponent.is_constant or self.is_never_negative(base):
            return self.apply("exp", self.apply("*", exponent, self.log(base)))
        size, sign = self.log_and_sign(base)
        sign = self.node("pow", self.node("sign", sign), exponent)
        return self.apply("*", sign, self.apply("exp", self.apply("*", exponent, size)))

    def log(self, node: Node) -> Node:
        """NaN where the node is negative."""
        size, sign = self.log_and_sign(node)
        if size.operation == "log" and sign is node:
            return self.node("log", node)
        return size if self.is_never_negative(sign) else self.node("signed", size, sign)

    def log_and_sign(self, node: Node) -> tuple[Node, Node]:
        """The logarithm of its size, and a number of its sign that does not underflow."""
        if node not in self._logs:
            size, sign = self._log_by_rule(node) or (self._plain_log(node), node)
            sign = self.one if self.is_never_negative(sign) else sign
            self._logs[node] = self.spread(size, node.shape), sign
        return self._logs[node]

    def _plain_log(self, node: Node) -> Node:
        return self.node("log", node if self.is_never_negative(node) else self.node("abs", node))

    def _log_by_rule(self, node: Node) -> tuple[Node, Node] | None:
        apply, parts, one = self.apply, self.log_and_sign, self.one
        is_positive = all(map(self.is_never_negative, node.arguments))
        match node.operation, node.arguments:
            case "exp", (a,):
                return a, one
            case "expit", (a,):
                return apply("negate", self.node("softplus", apply("negate", a))), one
            case "normcdf", (a,):
                return self.node("log_normcdf", a), one
            case "gamma", (a,) if is_positive:
                return apply("lgamma", a), one
            case "negate", (a,):
                return parts(a)[0], apply("negate", parts(a)[1])
            case "abs", (a,):
                return parts(a)[0], one
            case "*" | "scale", (a, b):
                signs = (self._unit_sign(parts(each)[1]) for each in (a, b))
                return apply("+", parts(a)[0], parts(b)[0]), apply("*", *signs)
            case "power", (a,):
                size = parts(a)[0] if node.data.is_integer() else self.log(a)
                sign = parts(a)[1] if node.data % 2 == 1 else one
                return apply("*", self.constant(node.data), size), sign
            case "where", (condition, a, b):
                size, sign = (
                    apply("where", condition, *x) for x in zip(parts(a), parts(b), strict=True)
                )
                return size, sign
            case "+", (a, b) if is_positive and node in self.steep:
                a, b = (b, a) if b.is_constant else (a, b)
                if a.is_constant and a.data.all():
                    excess = apply("+", self.log(b), apply("negate", self.log(a)))
                    return apply("+", self.log(a), self.node("softplus", excess)), one
                return self.node("logaddexp", self.log(a), self.log(b)), one
            case "list", members if is_positive:
                return self.node("list", *map(self.log, members), shape=node.shape), one
            case "max", (a, b) if is_positive and node in self.steep:
                return self.node("max", self.log(a), self.log(b)), one
            case "sum", (a,) if is_positive and node in self.steep:
                return self.fold(partial(self.node, "logaddexp"), self.log(a)), one
            case "take", (a,):
                size, sign = parts(a)
                sign = sign if sign is one else self.take(self.spread(sign, a.shape), node.data)
                return self.take(size, node.data), sign
            case operation, _ if operation in CONDITIONS:
                return apply("where", node, self.zero, self.constant(-math.inf)), one
        return None

    def _unit_sign(self, sign: Node) -> Node:
        return sign if sign is self.one else self.node("sign", sign)

    def reduction(self, name: str, node: Node) -> Node:
        apply, count = self.apply, self.constant(node.size)
        if name == "prod" and self.is_never_negative(node):
            return apply("exp", self.quadratics.total(self.log(node)))
        if name in _FOLDS:
            is_logical = name in ("any", "all")
            return self.fold(
                partial(apply, _FOLDS[name]), apply("and", node, node) if is_logical else node
            )
        if name in ("first", "last"):
            return self.take(node, 0 if name == "first" else node.size - 1)
        if name in ("sum", "length"):
            return self.quadratics.total(node) if name == "sum" else count
        mean = apply("/", self.quadratics.total(node), count)
        if name == "mean":
            return mean
        squares = self.quadratics.total(self.square(apply("-", node, mean)))
        return apply("sqrt", apply("/", squares, apply("-", count, self.one)))

    def independent_parts(self, root: Node) -> list[tuple[list[int], Node]]:
        """The groups of variables that share no term of a sum, each with the sum of its terms."""
        uses: dict[Node, set[int]] = {}
        for node in self.ranges:
            own = {node.data} if node.operation == "variable" else set()
            uses[node] = own.union(*(uses[each] for each in node.arguments))
        terms, groups = self.quadratics.terms_of(root), [uses[each] for each in self.variables]
        for used in filter(None, map(uses.get, terms)):
            joined = used.union(*(group for group in groups if group & used))
            groups = [joined, *(group for group in groups if not group & used)]
        if len(groups) == 1:
            return [(sorted(groups[0]), root)]
        parts = []
        for group in sorted(groups, key=min):
            # A constant goes with the first variable.
            own_terms = {
                each: x for each, x in terms.items() if min(uses[each], default=0) in group
            }
            parts.append((sorted(group), self.quadratics.sum_of(own_terms)))
        return parts

    def item(self, node: Node, index: Node) -> Node:
        if not index.is_constant:
            raise InvalidRequestError("An index in a density can't depend on the variables.")
        places = np.arange(node.size, dtype=np.float64).reshape(1, *node.shape)
        found = items.item(places, index.data[None, ..., 0])[0]
        if np.isnan(found).any():
            raise InvalidRequestError(
                f"An index names no item. They are counted from 0 to {node.shape[0] - 1}."
            )
        return self.take(node, found)


@np.errstate(all="ignore")
def read_density(
    text: str,
    names: Sequence[str],
    constants: Mapping[str, Constant],
    support: tuple[Doubles, Doubles],
    *,
    is_log: bool,
) -> tuple[Density, list[Density]]:
    """The density, and its factors in independent groups of variables."""
    reader = ExpressionReader(text, dict.fromkeys(names, Kind()), constants)
    result = reader.read(reader.tree(), 0)
    if (kind := reader.kinds[result]).labels or not kind.is_single:
        raise InvalidRequestError(
            f"The formula gives {kind}, and a density is one number. Reduce a list with "
            f"{'sum' if is_log else 'prod'}(...)."
        )
    builder, nodes = _Translator(*support), list[Node]()

    def made(step: Step, arguments: list[Node]) -> Node:
        operation, number = step.operation, step.number.real
        if operation == "variable":
            return builder.variables[names.index(reader.variables[int(number)])]
        if operation in ("number", "text"):
            return builder.constant(number)
        if operation == "constant":
            given = constants[reader.lists[int(number)]]
            codes = [reader.labels[each] for each in given.kind.labels or ()]
            return builder.constant(np.array(codes)[given.row[0]] if codes else given.row[0])
        if operation == "list":
            return builder.node("list", *arguments, shape=(len(arguments), *arguments[0].shape))
        if operation == "index":
            return builder.item(*arguments)
        if operation.startswith(OF_A_ROW):
            return builder.reduction(operation.removeprefix(OF_A_ROW), *arguments)
        return builder.apply(operation, *arguments)

    for step in reader.steps:
        nodes.append(made(step, [nodes[each] for each in step.arguments]))
    root = nodes[result]
    if not is_log:
        size, sign = builder.log_and_sign(root)
        root = size if sign is builder.one else builder.node("signed", size, sign)

    def density(axes: list[int], node: Node) -> Density:
        graph = Graph(list(builder.ranges), node, [builder.variables[each] for each in axes])
        own, (low, high) = [names[each] for each in axes], support
        return Density(own, graph, low[axes], high[axes], is_log, is_concave(graph, builder.ranges))

    factors = [density(*each) for each in builder.independent_parts(root)]
    return density(list(range(len(names))), root), factors
