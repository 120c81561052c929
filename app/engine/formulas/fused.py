"""The engine's own NumPy functions, run in one pass by the interpreter of formulas.

    @fused
    def gumbel(u, scale):
        return -scale * np.log(-np.log(u))

The function is called once on stand-ins that record its steps, so it must not branch on its
arguments. It is called on real arrays only for the points that the interpreter finds not ordinary.
"""

import inspect
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import special

from app.engine.core.arrays import Array
from app.engine.formulas.compiled import Compiled
from app.engine.formulas.program import Program, Step

# NumPy's functions by the names of their instructions, where those differ.
_INSTRUCTIONS = {
    **{"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "negative": "negate"},
    **{"less": "<", "less_equal": "<=", "equal": "==", "minimum": "min", "maximum": "max"},
    "absolute": "abs",
}
_MIRRORED = {"greater": "<", "greater_equal": "<="}
_NEVER_NEGATIVE = {"abs", "exp", "expit", "sqrt"}


class _Recorded(NDArrayOperatorsMixin):
    """It stands for an array, and is the result of `step`. `places` has all steps so far."""

    def __init__(self, places: dict[Step, int], step: Step) -> None:
        self.places, self.place = places, places.setdefault(step, len(places))
        self.operation = step.operation

    def apply(self, operation: str, *arguments: Any) -> "_Recorded":
        recorded = [
            each
            if isinstance(each, _Recorded)
            else _Recorded(self.places, Step("number", number=float(each)))
            for each in arguments
        ]
        return _Recorded(self.places, Step(operation, tuple(each.place for each in recorded)))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *arguments: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            return NotImplemented
        name = ufunc.__name__
        if name == "maximum" and self.operation in _NEVER_NEGATIVE and _is_zero(arguments[1]):
            return self
        if name in _MIRRORED:
            return self.apply(_MIRRORED[name], *reversed(arguments))
        return self.apply(_INSTRUCTIONS.get(name, name), *arguments)

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        return self.apply("where", *arguments) if function is np.where else NotImplemented

    def __bool__(self) -> bool:
        raise TypeError("A fused function can't branch on its arguments. Use np.where.")


def _is_zero(argument: Any) -> bool:
    return not isinstance(argument, _Recorded) and bool(argument == 0)


def ndtri(p: Any) -> Any:
    """The normal quantile. SciPy may wrap its own in a function that takes only real arrays."""
    return p.apply("ndtri", p) if isinstance(p, _Recorded) else special.ndtri(p)


def exponential_quantile(u: Any) -> Any:
    return u.apply("exponential_quantile", u) if isinstance(u, _Recorded) else -np.log1p(-u)


def expit(x: Any) -> Any:
    return x.apply("expit", x) if isinstance(x, _Recorded) else special.expit(x)


def sinh(x: Any) -> Any:
    if not isinstance(x, _Recorded):
        return np.sinh(x)
    grown = np.expm1(abs(x))
    return x.apply("copysign", (grown + grown / (grown + 1)) * 0.5, x)


class Fused:
    def __init__(self, plain: Callable[..., Any], careful: Callable[..., Array]) -> None:
        self.plain, self._careful = plain, careful

    @cached_property
    def compiled(self) -> Compiled:
        places: dict[Step, int] = {}
        count = len(inspect.signature(self.plain).parameters)
        result = self.plain(*(_Recorded(places, Step("variable", number=k)) for k in range(count)))
        return Compiled(Program(list(places), result.place), self._careful)

    def __call__(self, *inputs: Any) -> Any:
        return self.compiled(*inputs)


def fused(function: Callable[..., Any]) -> Fused:
    """The same function of arrays and numbers, but for the last bits of `exp` and the like."""
    return Fused(function, function)
