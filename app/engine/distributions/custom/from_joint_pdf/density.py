"""A typed density on its support, and the refusal of a point at which it has no value."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.engine.core.arrays import Doubles, Flags
from app.engine.core.errors import InvalidRequestError
from app.engine.distributions.custom.from_joint_pdf.graph import Graph, Node, is_outside_domain
from app.engine.formulas.extended_range import TINY

_MOST_POINTS_EXAMINED = 64


@dataclass(frozen=True)
class Density:
    """Points are the columns of an array."""

    names: Sequence[str]
    graph: Graph
    low: Doubles
    high: Doubles
    is_log: bool
    is_concave: bool

    def holds(self, x: Doubles) -> Flags:
        return np.asarray(((x > self.low[:, None]) & (x < self.high[:, None])).all(axis=0))

    def log(self, x: Doubles) -> Doubles:
        """Up to a constant. It is NaN where the density is negative or has no value."""
        return np.where(self.holds(x), self.graph(x), -np.inf)

    def checked_log(self, x: Doubles) -> Doubles:
        """Refuses a fault of the formula. A NaN that is left comes of overflow."""
        logs = self.log(x)
        if (missing := np.isnan(logs)).any():
            suspects = x[:, missing]
            nearest = np.argsort(np.abs(suspects).max(axis=0), kind="stable")
            suspects = suspects[:, nearest[:_MOST_POINTS_EXAMINED]]
            faulty = self.graph.where_any(suspects, is_outside_domain)
            if faulty.any():
                raise InvalidRequestError(self.fault_at(suspects[:, faulty.argmax()]))
        return logs

    def fault_at(self, point: Doubles) -> str:
        def is_negative(node: Node, arguments: list[Any], value: Any) -> Any:
            is_sign = node is self.graph.result and node.operation == "signed"
            return is_sign and not self.is_log and arguments[1] < 0

        fault = (
            "is negative" if self.graph.where_any(point[:, None], is_negative) else "has no value"
        )
        cure = "write where(condition, ..., -inf)" if self.is_log else "multiply it by a condition"
        return (
            f"The density {fault} at {self.said(point)}. Give a 'support' that leaves such points "
            f"out, or {cure} to make it 0 there."
        )

    def underflows(self, x: Doubles) -> Flags:
        """Where a logarithm is taken of a number that is next to the least double."""
        return self.graph.where_any(
            x[:, : self.graph.points_at_once],
            lambda node, arguments, _: (
                node.operation == "log"
                and node.arguments[0].operation != "variable"
                and (arguments[0] > 0) & (arguments[0] < TINY * 1e10)
            ),
        )

    def said(self, point: Doubles) -> str:
        return ", ".join(f"{name} = {x:.6g}" for name, x in zip(self.names, point, strict=True))
