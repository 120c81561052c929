"""Formulas that keep their digits where doubles cancel.

A running bound on the rounding error (Wilkinson 1963) picks out the points that are in doubt. Those
are worked out again in ball arithmetic (Johansson 2017), with more and more bits until the result
is right to a double's last place.
"""

import math
from collections.abc import Callable, Collection
from fractions import Fraction
from functools import cache
from importlib import import_module
from threading import Lock
from typing import Any

import numpy as np

from app.engine.core.arrays import Array, Doubles
from app.engine.core.budget import checkpoint
from app.engine.formulas.formula import Formula
from app.engine.formulas.operations import FUNCTIONS, LARGEST_ORDER, MAKE_WHOLE, OPERATIONS
from app.engine.formulas.program import Program, Step

_EPSILON, _SMALLEST = 2.0**-52, 5e-324
# A value is in doubt if rounding may have moved it by this share of itself.
_TOLERANCE = 2.0**-40
_UNDERFLOW = 1e-320
_BITS = (128, 256, 512, 1536, 4096)
_POINTS_AT_ONCE = 128
# The library has one precision for all threads.
_PRECISION_LOCK = Lock()


class PreciseFormula(Formula):
    """A real formula in one variable, right to 12 digits however much cancels in it.

    A typed number means its decimal digits, so that 0.3 + 0.7 is 1. Those in `doubles`, such as
    the ends of a support, mean the very double.
    """

    def __init__(self, formula: Formula, doubles: Collection[float] = ()) -> None:
        super().__init__(formula.text, formula.variables, formula.program, has_complex=False)
        self._doubles = frozenset(abs(each) for each in doubles)
        self.nanoseconds *= 5

    def with_program(self, program: Program) -> "PreciseFormula":
        return PreciseFormula(super().with_program(program), self._doubles)

    def __call__(self, *inputs: Any) -> Array:
        return self._corrected(inputs[0], super().__call__(*inputs), _value)

    def log(self, *inputs: Any) -> Doubles:
        return self._corrected(inputs[0], super().log(*inputs), _logarithm)

    @np.errstate(all="ignore")
    def less(self, x: Doubles, levels: Doubles) -> Doubles:
        """The values less `levels`, with the right sign even where they round to the same."""
        differences = np.asarray(self(x) - levels)
        close = np.abs(differences) <= _TOLERANCE * np.abs(levels)
        differences[close] = self._in_balls(x[close], differences[close], _value, levels[close])
        return differences

    @np.errstate(all="ignore")
    def _corrected(self, x: Any, plain: Doubles, read: "_Reader") -> Doubles:
        x, found = np.asarray(x, np.float64).ravel(), np.array(plain).ravel()
        value, error = self.in_doubles(x)
        sure = np.isfinite(value) & (error <= _TOLERANCE * np.abs(value) + _UNDERFLOW)
        doubtful = ~sure & np.isfinite(x) & (error != 0)
        if doubtful.any():
            at, first, back = np.unique(x[doubtful], return_index=True, return_inverse=True)
            plainly = found[doubtful][first]
            found[doubtful] = self._in_balls(at, plainly, read, np.zeros(len(at)))[back]
        return found.reshape(np.shape(plain))

    @np.errstate(all="ignore")
    def in_doubles(self, x: Doubles) -> tuple[Doubles, Doubles]:
        """The values that doubles give step by step, and a bound on their rounding errors.

        The bound is 0 where the formula is plainly outside a function's domain.
        """
        undefined = np.zeros(x.shape, bool)

        def evaluate(step: Step, arguments: list[tuple[Any, Any]]) -> tuple[Any, Any]:
            if arguments:
                values, errors = zip(*arguments, strict=True)
                value, error = _with_error(step.operation, values, errors)
                if step.operation in FUNCTIONS and np.isnan(value).any():
                    undefined[_is_outside_domain(step.operation, values, errors)] = True
                return value, error
            if step.operation == "variable":
                return x, 0.0
            number = step.number.real
            return np.array(number), 0.0 if self._is_exact(number) else _EPSILON * abs(number)

        value, error = self.program.run(evaluate)
        undefined &= not any(step.operation == "where" for step in self.program.steps)
        return np.broadcast_to(value, x.shape), np.where(undefined & np.isnan(value), 0.0, error)

    def _is_exact(self, number: float) -> bool:
        if abs(number) in self._doubles or not math.isfinite(number):
            return True
        return Fraction(repr(float(number))) == number

    def _in_balls(self, x: Doubles, plain: Doubles, read: "_Reader", levels: Doubles) -> Doubles:
        found, flint = plain.copy(), _flint()
        for start in range(0, len(x), _POINTS_AT_ONCE):
            pending = np.arange(start, min(start + _POINTS_AT_ONCE, len(x)))
            for bits in _BITS:
                checkpoint()
                with _PRECISION_LOCK, flint.ctx.workprec(bits):
                    balls = self._balls(x[pending]) - levels[pending].astype(object)
                    settled = np.array([_is_settled(ball) for ball in balls])
                    done = settled | (bits == _BITS[-1])
                    found[pending[done]] = list(map(read, balls[done], plain[pending[done]]))
                pending = pending[~done]
                if not len(pending):
                    break
        return found

    def _balls(self, x: Doubles) -> Array:
        """Doubles go along, to take every step and branch just where the plain formula does."""
        to_balls = np.frompyfunc(_flint().arb, 1, 1)

        def evaluate(step: Step, arguments: list[tuple[Any, Any]]) -> tuple[Any, Any]:
            name = step.operation
            if name == "variable":
                return x, to_balls(x)
            if not arguments:
                return np.array(step.number.real), _boxed(self._number(step.number.real))
            values, balls = zip(*arguments, strict=True)
            value = OPERATIONS[name].apply(*values)
            if name == "where":
                return value, np.where(values[0] != 0, *balls[1:])
            if name == "mod":
                turns = to_balls(np.rint((values[0] - value) / values[1]))
                return value, _boxed(balls[0] - balls[1] * _boxed(turns))
            if name in MAKE_WHOLE:
                return value, _boxed(to_balls(value))
            return value, _boxed(_ball_functions()[name](*balls))

        return np.broadcast_to(self.program.run(evaluate)[1], x.shape)

    def _number(self, number: float) -> Any:
        arb = _flint().arb
        if self._is_exact(number):
            return arb(number)
        named = {math.pi: arb.pi, math.e: arb.const_e}.get(number)
        return named() if named else arb(repr(float(number)))


def _boxed(balls: Any) -> Array:
    return np.asarray(balls, object)


def _with_error(name: str, values: tuple[Any, ...], errors: tuple[Any, ...]) -> tuple[Any, Any]:
    """One step's value, and how far rounding may have moved it."""
    apply = OPERATIONS[name].apply
    value = apply(*values)
    if name in MAKE_WHOLE:
        return value, 0.0
    if name == "where":
        return value, np.where(values[0] != 0, *errors[1:])
    error = _EPSILON * np.abs(value) + _SMALLEST
    if name in ("+", "-", "negate", "abs"):
        return value, error + sum(errors)
    for index, moved in enumerate(errors):
        if np.any(moved != 0):
            shifted = [*values[:index], values[index] + moved, *values[index + 1 :]]
            error = error + np.abs(apply(*shifted) - value)
    return value, error


def _is_outside_domain(name: str, values: tuple[Any, ...], errors: tuple[Any, ...]) -> Any:
    outside = np.isfinite(sum(values) + sum(errors))
    for way in (-4, 4):
        moved = values[0] + way * errors[0]
        outside = outside & np.isnan(OPERATIONS[name].apply(moved, *values[1:]))
    return outside


# From a ball, and the double that plain evaluation gave, the double to use.
_Reader = Callable[[Any, float], float]


def _is_accurate(ball: Any) -> bool:
    return bool(ball.is_finite() and ball.rel_accuracy_bits() > 54)


def _is_settled(ball: Any) -> bool:
    return _is_accurate(ball) or bool(ball.is_finite() and float(ball.abs_upper()) <= _SMALLEST)


def _value(ball: Any, plain: float) -> float:
    if _is_accurate(ball):
        return float(ball)
    return 0.0 if _is_settled(ball) else math.nan if ball.is_finite() else plain


def _logarithm(ball: Any, plain: float) -> float:
    if _is_accurate(ball):
        return -math.inf if ball.is_zero() else float(ball.log())
    if _is_settled(ball):
        return plain if plain < math.log(_SMALLEST) else -math.inf
    return math.nan if ball.is_finite() else plain


@cache
def _flint() -> Any:
    """Few requests need it, so start-up does not load it."""
    return import_module("flint")


@cache
def _ball_functions() -> dict[str, Any]:
    arb = _flint().arb

    def of_bounded_order(function: Callable[..., Any]) -> Callable[..., Any]:
        """Series in a huge parameter would take too long."""
        return lambda *balls: (
            function(*balls) if all(abs(each) < LARGEST_ORDER for each in balls[:-1]) else arb.nan()
        )

    def beta(a: Any, b: Any) -> Any:
        return a.gamma() * b.gamma() * (a + b).rgamma()

    same_name = (
        "sqrt exp expm1 log log1p sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh "
        "atanh gamma lgamma digamma erf erfc erfinv erfcinv zeta lambertw min max"
    )
    functions: dict[str, Callable[..., Any]] = {
        **{name: getattr(arb, name) for name in same_name.split()},
        "+": arb.__add__,
        "-": arb.__sub__,
        "*": arb.__mul__,
        "/": arb.__truediv__,
        "negate": arb.__neg__,
        "abs": arb.__abs__,
        "pow": arb.__pow__,
        "cbrt": lambda a: a.sgn() * abs(a).root(3),
        "hypot": lambda a, b: (a * a + b * b).sqrt(),
        "log2": lambda a: a.log_base(2),
        "log10": lambda a: a.log_base(10),
        "expit": lambda a: 1 / (1 + (-a).exp()),
        "logit": lambda a: a.log() - (-a).log1p(),
        "factorial": lambda k: (k + 1).gamma(),
        "choose": lambda n, k: (n + 1).gamma() * (k + 1).rgamma() * (n - k + 1).rgamma(),
        "beta": beta,
        "lbeta": lambda a, b: abs(beta(a, b)).log(),
        "gammainc": of_bounded_order(lambda a, x: x.gamma_lower(a, regularized=1)),
        "gammaincc": of_bounded_order(lambda a, x: x.gamma_upper(a, regularized=1)),
        "betainc": of_bounded_order(lambda a, b, x: x.beta_lower(a, b, regularized=1)),
        "erfcx": lambda a: (a * a).exp() * a.erfc(),
        "normcdf": lambda a: (-a / arb(2).sqrt()).erfc() / 2,
        "norminv": lambda p: -arb(2).sqrt() * (2 * p).erfcinv(),
        "besselj": of_bounded_order(lambda order, x: x.bessel_j(order)),
        "bessely": of_bounded_order(lambda order, x: x.bessel_y(order)),
        "besseli": of_bounded_order(lambda order, x: x.bessel_i(order)),
        "besselk": of_bounded_order(lambda order, x: x.bessel_k(order)),
        "exp1": lambda a: a.expint(1),
        "expi": arb.ei,
        "re": lambda a: a,
        "conj": lambda a: a,
        "im": lambda _: arb(0),
    }
    return {
        name: np.frompyfunc(function, OPERATIONS[name].arity, 1)
        for name, function in functions.items()
    }
