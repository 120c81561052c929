"""Interval arithmetic: bounds on a formula, and on its logarithm, over whole intervals.

They hold, up to rounding, wherever in the interval the formula has a value. They may be loose, and
an operation with no rule here is bounded by nothing.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import special

from app.engine.formulas.extended_range import (
    HUGE,
    LOG_BASES,
    TINY,
    apply_wide,
    log_cosh,
    log_erfc,
    log_erfcx,
    widened,
)
from app.engine.formulas.operations import OPERATIONS

Range: TypeAlias = tuple[Any, Any]
_INF = math.inf
_ANY: Range = (-_INF, _INF)
# Where the gamma function is least on the positive axis.
_GAMMA_LOW = 1.4616321449683623


class Enclosure(NamedTuple):
    value: Range
    # Of the logarithm of the absolute value.
    log: Range


def _known(bounds: Range) -> Range:
    """With no NaN, and no bound that claims a value is infinite because it overflowed."""
    low, high = np.minimum(bounds[0], HUGE), np.maximum(bounds[1], -HUGE)
    return np.fmax(low, -_INF), np.fmin(high, _INF)


def _hull(*values: Any) -> Range:
    return reduce(np.minimum, values), reduce(np.maximum, values)


def _either(condition: Any, a: Range, b: Range) -> Range:
    return np.where(condition, a[0], b[0]), np.where(condition, a[1], b[1])


def _size(a: Range) -> Range:
    return np.maximum(np.maximum(a[0], -a[1]), 0.0), np.maximum(-a[0], a[1])


def _negated(a: Range) -> Range:
    return -a[1], -a[0]


def _plus(a: Range, b: Range) -> Range:
    return a[0] + b[0], a[1] + b[1]


def _minus(a: Range, b: Range) -> Range:
    return _plus(a, _negated(b))


def _times(a: Range, b: Range) -> Range:
    return _hull(*(np.where((x == 0) | (y == 0), 0.0, x * y) for x in a for y in b))


def _reciprocal(a: Range) -> Range:
    above, below = (1 / a[1], 1 / np.abs(a[0])), (-1 / np.abs(a[1]), 1 / a[0])
    return _either(a[0] >= 0, _either(a[1] > 0, above, _ANY), _either(a[1] <= 0, below, _ANY))


def _power(a: Range, b: Range) -> Range:
    least, most = _hull(*(np.power(x, y) for x in _size(a) for y in b))
    fixed = b[0] == b[1]
    # A negative base gives a negative power only under an odd exponent.
    never_negative = (a[0] >= 0) | (fixed & (np.mod(b[0], 2) != 1))
    rising = (np.power(a[0], b[0]), np.power(a[1], b[0]))
    signed = _either(fixed & (a[1] <= 0), (-most, -least), (-most, most))
    return _either(never_negative, (least, most), _either(fixed & (b[0] > 0), rising, signed))


def _monotone(name: str, low: float = -_INF, high: float = _INF) -> Callable[[Range], Range]:
    """For a function that only rises, or only falls, on its domain."""
    apply = OPERATIONS[name].apply
    return lambda a: _hull(*(apply(np.clip(end, low, high)) for end in a))


def _holds_a(a: Range, point: float, period: float) -> Any:
    """Whether the interval may hold `point` plus a multiple of `period`."""
    slack = 1e-15 * _size(a)[1]
    return ~(np.ceil((a[0] - slack - point) / period) > (a[1] + slack - point) / period)


def _wave(apply: Callable[[Any], Any], crest: float) -> Callable[[Range], Range]:
    def bound(a: Range) -> Range:
        low, high = _hull(*map(apply, a))
        return (
            np.where(_holds_a(a, crest + math.pi, math.tau), -1.0, low),
            np.where(_holds_a(a, crest, math.tau), 1.0, high),
        )

    return bound


def _log_gamma(a: Range) -> Range:
    least = special.gammaln(np.clip(_GAMMA_LOW, *a))
    return _either(a[0] >= 0, (least, np.maximum(*map(special.gammaln, a))), _ANY)


def _log_beta(a: Range, b: Range) -> Range:
    falling = (special.betaln(a[1], b[1]), special.betaln(a[0], b[0]))
    return _either((a[0] > 0) & (b[0] > 0), falling, _ANY)


def _log_choose(n: Range, k: Range) -> Range:
    one = (1.0, 1.0)
    below = _plus(_log_gamma(_plus(k, one)), _log_gamma(_plus(_minus(n, k), one)))
    return _minus(_log_gamma(_plus(n, one)), below)


def _corners(apply: Callable[[Any, Any], Any]) -> Callable[..., Range]:
    """For a function that is monotone in each of its arguments while none is negative."""

    def bound(order: Range, x: Range) -> Range:
        corners = _hull(*(apply(v, end) for v in order for end in x))
        return _either((order[0] >= 0) & (x[0] >= 0), corners, _ANY)

    return bound


def _truth(a: Range) -> Range:
    least, most = _size(a)
    return np.sign(least), np.sign(most)


def _mod(a: Range, b: Range) -> Range:
    one_turn = (b[0] == b[1]) & (b[0] > 0) & ~_holds_a(a, 0.0, b[0])
    return _either(one_turn, (np.mod(a[0], b[0]), np.mod(a[1], b[0])), _hull(*b, 0.0))


def _where(condition: Range, a: Range, b: Range) -> Range:
    surely, maybe = _truth(condition)
    return _either(surely, a, _either(maybe, _hull(*a, *b), b))


def _flags(surely: Any, maybe: Any) -> Range:
    return np.asarray(surely, np.float64), np.asarray(maybe, np.float64)


_WHOLE_LINE = (
    *("sign", "floor", "ceil", "round", "cbrt", "exp", "expm1", "atan", "sinh", "tanh", "asinh"),
    *("expit", "erf", "erfc", "erfcx", "normcdf", "re", "conj"),
)
_MONOTONE_IN_BOTH = ("gammainc", "gammaincc", "besseli", "besselk")
_VALUES: dict[str, Callable[..., Range]] = {
    "+": _plus,
    "-": _minus,
    "*": _times,
    "/": lambda a, b: _times(a, _reciprocal(b)),
    "negate": _negated,
    "pow": _power,
    "abs": _size,
    "<": lambda a, b: _flags(a[1] < b[0], a[0] < b[1]),
    "<=": lambda a, b: _flags(a[1] <= b[0], a[0] <= b[1]),
    "==": lambda a, b: _flags((a[0] == b[1]) & (a[1] == b[0]), (a[0] <= b[1]) & (b[0] <= a[1])),
    "and": lambda a, b: _times(_truth(a), _truth(b)),
    "or": lambda a, b: _truth(_plus(_truth(a), _truth(b))),
    "not": lambda a: _minus((1.0, 1.0), _truth(a)),
    "where": _where,
    "min": lambda a, b: (np.minimum(a[0], b[0]), np.minimum(a[1], b[1])),
    "max": lambda a, b: (np.maximum(a[0], b[0]), np.maximum(a[1], b[1])),
    "mod": _mod,
    "hypot": lambda a, b: _hull(*map(np.hypot, _size(a), _size(b))),
    "sin": _wave(np.sin, math.pi / 2),
    "cos": _wave(np.cos, 0.0),
    "tan": lambda a: _either(_holds_a(a, math.pi / 2, math.pi), _ANY, _hull(*map(np.tan, a))),
    "atan2": lambda a, b: (-math.pi, math.pi),
    "cosh": lambda a: _hull(*map(np.cosh, _size(a))),
    "lgamma": _log_gamma,
    "lbeta": _log_beta,
    "gamma": lambda a: _either(a[0] >= 0, (0.0, _INF), _ANY),
    "factorial": lambda a: _either(a[0] >= -1, (0.0, _INF), _ANY),
    "beta": lambda a, b: _either((a[0] >= 0) & (b[0] >= 0), (0.0, _INF), _ANY),
    "choose": lambda n, k: _either((k[0] >= 0) & (k[1] <= n[0]), (0.0, _INF), _ANY),
    "digamma": lambda a: _either(a[0] > 0, _hull(*map(special.digamma, a)), _ANY),
    "zeta": lambda a: _either(a[0] > 1, _hull(*map(special.zeta, a)), _ANY),
    "betainc": lambda a, b, x: (0.0, 1.0),
    "besselj": lambda order, x: _either(order[0] >= 0, (-1.0, 1.0), _ANY),
    **{name: _corners(OPERATIONS[name].apply) for name in _MONOTONE_IN_BOTH},
    **{name: _monotone(name) for name in _WHOLE_LINE},
    **{name: _monotone(name, 0) for name in ("sqrt", "exp1")},
    **{name: _monotone(name, -1, 1) for name in ("asin", "acos", "atanh", "erfinv")},
    **{name: _monotone(name, 0, 1) for name in ("logit", "norminv")},
    "log1p": _monotone("log1p", -1),
    "acosh": _monotone("acosh", 1),
    "erfcinv": _monotone("erfcinv", 0, 2),
    "lambertw": _monotone("lambertw", -1 / math.e),
}


def _log_sum(a: Enclosure, b: Enclosure) -> Range:
    x, y = a.value, b.value
    # By the sign bit, which a term keeps when it underflows.
    alike = ~(np.signbit(x[0]) | np.signbit(y[0])) | (np.signbit(x[1]) & np.signbit(y[1]))
    low, high = map(np.logaddexp, a.log, b.log)
    return np.where(alike, low, -_INF), high


def _log_extreme(name: str) -> Callable[[Enclosure, Enclosure], Range]:
    return lambda a, b: _either(
        (a.value[0] >= 0) & (b.value[0] >= 0), _VALUES[name](a.log, b.log), _hull(*a.log, *b.log)
    )


def _log_through_zero(name: str, least: float = -_INF) -> Callable[[Enclosure], Range]:
    """For a rising function that is as good as its argument near 0."""

    def bound(a: Enclosure) -> Range:
        low, high = _hull(
            *(apply_wide(name, [widened(np.maximum(end, least))]).log for end in a.value)
        )
        smallest, largest = _size(a.value)
        return np.where(smallest < TINY, -_INF, low), np.where(largest < TINY, a.log[1], high)

    return bound


def _log_at_corners(name: str) -> Callable[[Enclosure, Enclosure], Range]:
    bound = _corners(lambda order, x: apply_wide(name, [widened(order), widened(x)]).log)
    return lambda order, x: _either(x.value[1] < TINY, _ANY, bound(order.value, x.value))


_LOGS: dict[str, Callable[..., Range]] = {
    "+": _log_sum,
    "-": lambda a, b: _log_sum(a, Enclosure(_negated(b.value), b.log)),
    "*": lambda a, b: _plus(a.log, b.log),
    "/": lambda a, b: _minus(a.log, b.log),
    "negate": lambda a: a.log,
    "abs": lambda a: a.log,
    "pow": lambda a, b: _times(a.log, b.value),
    "sqrt": lambda a: _times(a.log, (0.5, 0.5)),
    "cbrt": lambda a: _times(a.log, (1 / 3, 1 / 3)),
    "exp": lambda a: a.value,
    "cosh": lambda a: _hull(*map(log_cosh, _size(a.value))),
    "sinh": _log_through_zero("sinh"),
    "expm1": _log_through_zero("expm1"),
    "log1p": _log_through_zero("log1p", -1),
    **{name: _log_at_corners(name) for name in _MONOTONE_IN_BOTH},
    "exp1": lambda a: _hull(
        *(apply_wide("exp1", [widened(np.maximum(end, 0))]).log for end in a.value)
    ),
    "expit": lambda a: _hull(*map(special.log_expit, a.value)),
    "erfc": lambda a: _hull(*map(log_erfc, a.value)),
    "erfcx": lambda a: _hull(*map(log_erfcx, a.value)),
    "normcdf": lambda a: _hull(*map(special.log_ndtr, a.value)),
    "gamma": lambda a: _log_gamma(a.value),
    "factorial": lambda a: _log_gamma(_plus(a.value, (1.0, 1.0))),
    "beta": lambda a, b: _log_beta(a.value, b.value),
    "choose": lambda n, k: _log_choose(n.value, k.value),
    "where": lambda condition, a, b: _where(condition.value, a.log, b.log),
    "min": _log_extreme("min"),
    "max": _log_extreme("max"),
}
_LOG_TINY, _LOG_HUGE = math.log(TINY), math.log(HUGE)


def enclosed(low: Any, high: Any) -> Enclosure:
    least, most = _size((low, high))
    return Enclosure((low, high), (np.log(least), np.log(most)))


def apply_to_intervals(operation: str, arguments: list[Enclosure]) -> Enclosure:
    ranges = [each.value for each in arguments]
    value = _known(_VALUES[operation](*ranges)) if operation in _VALUES else _ANY
    if operation in LOG_BASES:
        logs = _times(arguments[0].log, (1 / LOG_BASES[operation],) * 2)
        value = _either(ranges[0][0] >= 0, logs, (-_INF, logs[1]))
    plain = enclosed(*value)
    if operation not in _LOGS:
        return plain
    low, high = _LOGS[operation](*arguments)
    low, high = np.fmax(low, -_INF), np.fmin(high, _INF)
    if operation in ("+", "-"):
        # Only the values can see terms cancel, though they know nothing past a double's range.
        low = np.maximum(
            low, np.where(plain.log[0] > _LOG_TINY, plain.log[0], -_INF).clip(max=_LOG_HUGE)
        )
        high = np.minimum(high, np.maximum(plain.log[1], _LOG_TINY))
        return Enclosure(value, (np.minimum(low, high), high))
    if operation in ("exp", "negate", "abs", "where", "min", "max"):
        return Enclosure(value, (low, high))
    # The logarithms know better where an argument was past a double's range.
    lost = reduce(np.logical_or, (_past_range(end) for each in arguments for end in each.log))
    lost = lost | (operation in ("gamma", "factorial", "beta", "choose"))
    least, most = np.exp(low), np.exp(high)
    signed = _either(value[1] < 0, (-most, -least), (-most, most))
    unsigned = reduce(np.logical_and, (each[0] >= 0 for each in ranges), value[0] >= 0)
    unsigned = unsigned | (
        (value[0] >= 0) & (operation not in ("*", "/", "cbrt", "sinh", "expm1", "log1p"))
    )
    return Enclosure(_either(lost, _either(unsigned, (least, most), signed), value), (low, high))


def _past_range(log: Any) -> Any:
    return np.isfinite(log) & (np.abs(log) > _LOG_HUGE)
