"""Distributions on a finite list of outcomes."""

import math
from functools import cached_property
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import PlainValidator

from app.engine.core.arrays import LARGEST_INTEGER, Array, Doubles
from app.engine.core.budget import limits
from app.engine.core.distribution import Discrete, Label, MassTable, Moments
from app.engine.core.errors import InvalidRequestError, LimitError
from app.engine.core.names import quoted


def _outcomes(values: Any) -> list[Label]:
    if not isinstance(values, list) or not values:
        raise ValueError(f"must be a list of numbers or strings, not {quoted(values)}")
    for index, value in enumerate(values):
        is_number = (type(value) is int and abs(value) <= LARGEST_INTEGER) or (
            type(value) is float and math.isfinite(value)
        )
        # A .npy file pads strings with NUL, and so could not hold one that has it.
        if not is_number and not (type(value) is str and "\0" not in value):
            raise ValueError(
                f"has a bad item at index {index}: it must be a finite number that fits in 64 "
                f"bits, or a string with no NUL, not {quoted(value)}"
            )
    return values


Outcomes: TypeAlias = Annotated[
    list[Label], PlainValidator(_outcomes, json_schema_input_type=list[int | float | str])
]


def coded_outcomes(
    outcomes: list[Label], name: str = "values"
) -> tuple[Array, tuple[Label, ...] | None]:
    """Numbers as an array; or, if there is a string among them, indices into distinct labels."""
    kinds = set(map(type, outcomes))
    if str in kinds:
        codes: dict[Label, int] = {}
        return np.array([codes.setdefault(each, len(codes)) for each in outcomes]), tuple(codes)
    array = np.array(outcomes, dtype=np.int64 if kinds == {int} else np.float64)
    if array.tolist() != outcomes:
        raise InvalidRequestError(
            "Integers past 2^53 can't share a list with fractions: a double would round them. "
            "Give them as strings.",
            name,
        )
    return array, None


def _scaled(weights: Doubles) -> Doubles:
    """By a power of two, so that sums can't overflow, and those of whole weights stay exact."""
    return np.ldexp(weights, 1 - math.frexp(weights.max())[1])


class Finite(Discrete):
    """Weights on distinct points in ascending order."""

    def __init__(
        self, points: Array, weights: Doubles, labels: tuple[Label, ...] | None = None
    ) -> None:
        self.points, self.weights, self.labels = points, weights, labels
        self.dtype = points.dtype.type

    def default_method(self) -> str:
        return "alias"

    def table_size(self) -> float:
        return len(self.points)

    def longest_run(self) -> float:
        return 0

    def mass_table(self) -> MassTable:
        return MassTable(self.points, self.weights)

    @cached_property
    def _masses(self) -> Doubles:
        scaled = _scaled(self.weights)
        masses: Doubles = scaled / scaled.sum()
        return masses

    @cached_property
    def _below(self) -> Doubles:
        """The mass of the first i points."""
        sums = np.concatenate([[0.0], np.cumsum(_scaled(self.weights))])
        below: Doubles = sums / sums[-1]
        return below

    @cached_property
    def _above(self) -> Doubles:
        """The mass of all but the first i points, summed from the right."""
        sums = np.concatenate([np.cumsum(_scaled(self.weights)[::-1])[::-1], [0.0]])
        above: Doubles = sums / sums[0]
        return above

    @cached_property
    def _ends(self) -> tuple[int, int]:
        held = np.flatnonzero(self.weights)
        return held[0], held[-1]

    @property
    def support(self) -> tuple[float, float]:
        return self.points[self._ends[0]].item(), self.points[self._ends[1]].item()

    def pmf(self, k: Array) -> Doubles:
        at = np.minimum(np.searchsorted(self.points, k), len(self.points) - 1)
        return np.where(self.points[at] == k, self._masses[at], 0.0)

    def cdf(self, x: Array) -> Doubles:
        return self._below[np.searchsorted(self.points, x, side="right")]

    def sf(self, x: Array) -> Doubles:
        return self._above[np.searchsorted(self.points, x, side="right")]

    def far_log_tail(self, x: Array, upper: bool) -> Doubles:
        logs = np.log(self.weights) - np.log(self.weights.max())
        sums = np.append(-np.inf, np.logaddexp.accumulate(logs[::-1] if upper else logs))
        count = np.searchsorted(self.points, x, side="right")
        return np.asarray(sums[len(logs) - count if upper else count] - sums[-1])

    def quantile(self, p: Doubles) -> Array:
        return self.points[np.clip(np.searchsorted(self._below[1:], p), *self._ends)]

    def upper_quantile(self, p: Doubles) -> Array:
        return self.points[np.clip(np.searchsorted(-self._above[1:], -p), *self._ends)]

    def moments(self) -> Moments:
        if self.labels is not None:
            return Moments()
        mean = np.sum(self._masses * self.points)
        second, third, fourth = (
            np.sum(self._masses * (self.points - mean) ** k) for k in (2, 3, 4)
        )
        found = (mean, second, third / second**1.5, fourth / second**2 - 3)
        return Moments(*(float(moment) if np.isfinite(moment) else None for moment in found))


def finite_of(outcomes: list[Label] | None, weights: Doubles, name: str = "values") -> Finite:
    """The distribution with these weights. Equal outcomes pool theirs."""
    if len(weights) > limits().max_table_size:
        most = limits().max_table_size
        raise LimitError(
            f"A distribution has at most {most:,} outcomes. Pool some.",
            "weights" if outcomes is None else name,
        )
    if outcomes is None:
        return Finite(np.arange(len(weights)), weights)
    numbers, labels = coded_outcomes(outcomes, name)
    return pooled_finite(numbers, weights, labels)


def pooled_finite(
    numbers: Array, weights: Doubles, labels: tuple[Label, ...] | None = None
) -> Finite:
    points, places = np.unique(numbers, return_inverse=True)
    pooled = np.bincount(places, _scaled(weights)).astype(np.float64)
    return Finite(points, pooled, labels)


def check_some_weight(weights: Doubles, name: str) -> None:
    if not weights.any():
        raise InvalidRequestError("Every weight is 0. Make at least one positive.", name)
