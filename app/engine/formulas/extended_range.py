"""Arithmetic past the range of a double: each value goes with the logarithm of its size."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import special

from app.engine.formulas import log_special
from app.engine.formulas.operations import LARGEST_ORDER, OPERATIONS, choose, of_bounded_order

# Between these a double has all its digits, with room to spare.
TINY, HUGE = 1e-300, 1e300
_LOG_2 = math.log(2)
# It gives a number with the result's sign, and the logarithm of the result's size.
_Rule: TypeAlias = Callable[..., tuple[Any, Any]]


class Wide(NamedTuple):
    # It may have underflowed or overflowed, but it keeps its sign: -0.0 counts.
    value: Any
    log: Any


def widened(value: Any) -> Wide:
    return Wide(value, np.log(np.abs(value)))


def out_of_range(value: Any) -> Any:
    size = np.abs(value)
    return ~((size >= TINY) & (size <= HUGE))


def _sign(a: Wide) -> Any:
    return np.copysign(1.0, a.value)


def _negative(a: Wide) -> Any:
    return np.signbit(a.value) & (a.log > -np.inf)


def _sum(a: Wide, b: Wide) -> tuple[Any, Any]:
    high, gap = np.maximum(a.log, b.log), -np.abs(a.log - b.log)
    apart = high + np.log(-np.expm1(np.where(high == -np.inf, 0, gap)))
    log = np.where(_sign(a) == _sign(b), np.logaddexp(a.log, b.log), apart)
    return np.where(a.log >= b.log, _sign(a), _sign(b)), log


def _power(a: Wide, b: Wide) -> tuple[Any, Any]:
    sign = np.where(_negative(a), OPERATIONS["pow"].apply(-1.0, b.value), 1.0)
    log = np.where((b.value == 0) | (a.log == 0), 0.0, b.value * a.log)
    return sign, np.where(np.isnan(sign), np.nan, log)


def _log_gamma(x: Any) -> tuple[Any, Any]:
    return special.gammasgn(x), special.gammaln(x)


def _log_choose(n: Wide, k: Wide) -> tuple[Any, Any]:
    inside = (k.value >= 0) & (k.value <= n.value)
    log = -np.log1p(n.value) - special.betaln(n.value - k.value + 1, k.value + 1)
    plain = special.binom(n.value, k.value)
    return np.where(inside, 1.0, plain), np.where(inside, log, np.log(np.abs(plain)))


def log_cosh(x: Any) -> Any:
    return np.logaddexp(x, -x) - _LOG_2


def _log_sinh(x: Any) -> Any:
    return np.abs(x) + np.log(-np.expm1(-2 * np.abs(x))) - _LOG_2


def log_erfc(x: Any) -> Any:
    return special.log_ndtr(-math.sqrt(2) * x) + _LOG_2


def log_erfcx(x: Any) -> Any:
    return np.where(x < 0, x * x + log_erfc(x), np.log(special.erfcx(x)))


def _log_bessel(scaled_by: Callable[..., Any], far: Callable[..., Any], sign: int) -> _Rule:
    """From the function over exp(sign * x), unless SciPy has no value in range for that either."""

    def rule(order: Wide, x: Wide) -> tuple[Any, Any]:
        scaled = of_bounded_order(scaled_by)(order.value, x.value)
        log = np.log(np.abs(scaled)) + sign * np.abs(x.value)
        lost = out_of_range(scaled) & (np.abs(order.value) <= LARGEST_ORDER)
        if not lost.any():
            return scaled, log
        found = far(order.value, x.value, x.log)
        lost &= ~np.isnan(found)
        return np.where(lost, 1.0, scaled), np.where(lost, found, log)

    return rule


_RULES: dict[str, _Rule] = {
    "+": _sum,
    "-": lambda a, b: _sum(a, Wide(-b.value, b.log)),
    "*": lambda a, b: (_sign(a) * _sign(b), a.log + b.log),
    "/": lambda a, b: (_sign(a) * _sign(b), a.log - b.log),
    "negate": lambda a: (-_sign(a), a.log),
    "abs": lambda a: (1.0, a.log),
    "pow": _power,
    "sqrt": lambda a: (1.0, np.where(_negative(a), np.nan, a.log / 2)),
    "cbrt": lambda a: (a.value, a.log / 3),
    "exp": lambda a: (1.0, a.value),
    "expm1": lambda a: (a.value, np.where(a.value > 1, a.value, np.minimum(a.log, 0))),
    "cosh": lambda a: (1.0, log_cosh(a.value)),
    "sinh": lambda a: (a.value, np.where(a.log < -20, a.log, _log_sinh(a.value))),
    "expit": lambda a: (1.0, special.log_expit(a.value)),
    "erfc": lambda a: (1.0, log_erfc(a.value)),
    "erfcx": lambda a: (1.0, log_erfcx(a.value)),
    "normcdf": lambda a: (1.0, special.log_ndtr(a.value)),
    "gamma": lambda a: _log_gamma(a.value),
    "factorial": lambda a: _log_gamma(a.value + 1),
    "beta": lambda a, b: (special.beta(a.value, b.value), special.betaln(a.value, b.value)),
    "choose": _log_choose,
    "besseli": _log_bessel(special.ive, log_special.bessel_i, 1),
    "besselk": _log_bessel(special.kve, log_special.bessel_k, -1),
}
# Those that only underflow, and are positive when they do.
_FADING: dict[str, Callable[..., Any]] = {
    "gammainc": log_special.lower_gamma,
    "gammaincc": log_special.upper_gamma,
    "betainc": log_special.lower_beta,
    "exp1": log_special.exponential_integral,
    "besselj": log_special.bessel_j,
}
# Those that can leave the range of a double from ordinary arguments.
STEEP = frozenset(_RULES | _FADING) - {"+", "-", "*", "/", "negate", "abs", "sqrt", "cbrt"}
LOG_BASES = {"log": 1.0, "log2": _LOG_2, "log10": math.log(10)}


def _lost(a: Wide) -> Any:
    """Where the logarithm knows more than the value does."""
    return out_of_range(a.value) & np.isfinite(a.log)


def _order(a: Wide, b: Wide) -> Any:
    """A number with the sign of a - b."""
    sign, log = _sum(a, Wide(-b.value, b.log))
    plain = np.where(a.value == b.value, 0.0, a.value - b.value)
    return np.where(_lost(a) | _lost(b), sign * np.heaviside(log + HUGE, 0), plain)


def _picked(condition: Any, a: Wide, b: Wide) -> Wide:
    return Wide(choose(condition, a.value, b.value), choose(condition, a.log, b.log))


def apply_wide(operation: str, arguments: list[Wide]) -> Wide:
    first = arguments[0]
    if operation == "where":
        return _picked(first.value, *arguments[1:])
    if operation in ("min", "max"):
        less = OPERATIONS["<"].apply(_order(*arguments), 0.0)
        return _picked(less if operation == "min" else 1 - less, *arguments)
    if operation in ("<", "<=", "=="):
        return widened(OPERATIONS[operation].apply(_order(*arguments), 0.0))
    plain = OPERATIONS[operation].apply(*(each.value for each in arguments))
    if operation in LOG_BASES:
        usable = _lost(first) & ~_negative(first)
        return widened(np.where(usable, first.log / LOG_BASES[operation], plain))
    if operation == "log1p":
        plain = np.where(first.value > HUGE, first.log, plain)
        return Wide(plain, np.where(np.abs(first.value) < TINY, first.log, np.log(np.abs(plain))))
    if operation in _FADING and (faint := np.abs(plain) < TINY).any():
        log = _FADING[operation](*(each.value for each in arguments), arguments[-1].log)
        return _picked(faint & np.isfinite(log), Wide(np.exp(log), log), widened(plain))
    if operation not in _RULES:
        return widened(plain)
    sign, log = _RULES[operation](*arguments)
    # A sum of ordinary numbers is right as it is, even when it is 0.
    doubtful = out_of_range(plain) & (operation not in ("+", "-") or np.isinf(plain))
    for each in arguments:
        doubtful = doubtful | _lost(each)
    if operation not in ("*", "/", "pow", "sqrt", "cbrt"):
        # Only these bring a number that was lost back into range.
        doubtful = doubtful & out_of_range(plain)
    return Wide(
        np.where(doubtful, np.copysign(np.exp(log), sign), plain),
        np.where(doubtful, log, np.log(np.abs(plain))),
    )
