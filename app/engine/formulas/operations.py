"""Every operation that a formula can hold. Each takes a bounded time, whatever its arguments."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from app.engine.kernels.arctangent import arctangent

# Past these, SciPy's recurrences and continued fractions take time that grows with the argument.
LARGEST_ORDER = 1e4
LARGEST_SHAPE = 1e8


@dataclass(frozen=True)
class Operation:
    apply: Callable[..., Any]
    arity: int = 1
    # A rough time for one point.
    nanoseconds: float = 1.0
    takes_complex: bool = False


def _power(base: Any, exponent: Any) -> Any:
    # NumPy has short cuts for a lone exponent, whose last bit would depend on the batch.
    if np.ndim(exponent) and np.size(exponent) == 1:
        return np.power(base, np.repeat(exponent, 2))[:1]
    return np.power(base, exponent)


def _comparison(holds: Callable[[Any, Any], Any]) -> Operation:
    # NaN must not pass for "false": it would bias a sample unseen.
    return Operation(lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, holds(a, b)), 2, 3)


def _truth(a: Any) -> Any:
    return np.abs(np.sign(a))


def _and(a: Any, b: Any) -> Any:
    return np.where((a == 0) | (b == 0), 0.0, _truth(a) * _truth(b))


def _or(a: Any, b: Any) -> Any:
    return 1 - _and(1 - _truth(a), 1 - _truth(b))


def choose(condition: Any, a: Any, b: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, a, b))


def of_bounded_order(bessel: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def apply(order: Any, x: Any) -> Any:
        usable = (np.abs(order) <= LARGEST_ORDER) & ~np.isnan(x)
        return np.where(usable, bessel(np.where(usable, order, 0), np.where(usable, x, 1)), np.nan)

    return apply


def _betainc(a: Any, b: Any, x: Any) -> Any:
    return special.betainc(np.where(np.maximum(a, b) <= LARGEST_SHAPE, a, np.nan), b, x)


def _lgamma(x: Any) -> Any:
    return special.loggamma(x) if np.iscomplexobj(x) else special.gammaln(x)


def _lambertw(x: Any) -> Any:
    w = special.lambertw(x)
    return w if np.iscomplexobj(x) else np.where(w.imag == 0, w.real, np.nan)


def _analytic(apply: Callable[..., Any], nanoseconds: float, arity: int = 1) -> Operation:
    return Operation(apply, arity, nanoseconds, takes_complex=True)


OPERATORS = {
    "+": _analytic(np.add, 1, 2),
    "-": _analytic(np.subtract, 1, 2),
    "*": _analytic(np.multiply, 1, 2),
    "/": _analytic(np.divide, 1, 2),
    "negate": _analytic(np.negative, 1),
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    "==": _comparison(np.equal),
    "and": Operation(_and, 2, 6),
    "or": Operation(_or, 2, 12),
    "not": Operation(lambda a: 1 - _truth(a), 1, 3),
}

FUNCTIONS = {
    "where": _analytic(choose, 6, 3),
    "min": Operation(np.minimum, 2),
    "max": Operation(np.maximum, 2),
    "abs": _analytic(np.abs, 1),
    "sign": Operation(np.sign),
    "floor": Operation(np.floor),
    "ceil": Operation(np.ceil),
    "round": Operation(np.rint),
    "mod": Operation(np.mod, 2, 30),
    "pow": _analytic(_power, 10, 2),
    "sqrt": _analytic(np.sqrt, 2),
    "cbrt": Operation(np.cbrt, 1, 10),
    "hypot": Operation(np.hypot, 2, 15),
    "exp": _analytic(np.exp, 6),
    "expm1": _analytic(np.expm1, 8),
    "log": _analytic(np.log, 6),
    "log1p": _analytic(special.log1p, 12),
    "log2": _analytic(np.log2, 6),
    "log10": _analytic(np.log10, 6),
    "sin": _analytic(np.sin, 15),
    "cos": _analytic(np.cos, 15),
    "tan": _analytic(np.tan, 15),
    "asin": _analytic(np.arcsin, 15),
    "acos": _analytic(np.arccos, 15),
    "atan": _analytic(arctangent, 15),
    "atan2": Operation(np.arctan2, 2, 20),
    "sinh": _analytic(np.sinh, 15),
    "cosh": _analytic(np.cosh, 15),
    "tanh": _analytic(np.tanh, 15),
    "asinh": _analytic(np.arcsinh, 20),
    "acosh": _analytic(np.arccosh, 20),
    "atanh": _analytic(np.arctanh, 20),
    "expit": Operation(special.expit, 1, 12),
    "logit": Operation(special.logit, 1, 15),
    "gamma": _analytic(special.gamma, 50),
    "lgamma": _analytic(_lgamma, 40),
    "digamma": Operation(special.digamma, 1, 40),
    "factorial": Operation(lambda k: special.gamma(k + 1), 1, 50),
    "choose": Operation(special.binom, 2, 150),
    "beta": Operation(special.beta, 2, 150),
    "lbeta": Operation(special.betaln, 2, 150),
    "gammainc": Operation(special.gammainc, 2, 300),
    "gammaincc": Operation(special.gammaincc, 2, 300),
    "betainc": Operation(_betainc, 3, 600),
    "erf": _analytic(special.erf, 25),
    "erfc": _analytic(special.erfc, 25),
    "erfcx": _analytic(special.erfcx, 25),
    "erfinv": Operation(special.erfinv, 1, 30),
    "erfcinv": Operation(special.erfcinv, 1, 30),
    "normcdf": _analytic(special.ndtr, 25),
    "norminv": Operation(special.ndtri, 1, 30),
    "besselj": _analytic(of_bounded_order(special.jv), 1000, 2),
    "bessely": _analytic(of_bounded_order(special.yv), 1500, 2),
    "besseli": _analytic(of_bounded_order(special.iv), 500, 2),
    "besselk": _analytic(of_bounded_order(special.kv), 500, 2),
    "exp1": _analytic(special.exp1, 200),
    "expi": Operation(special.expi, 1, 200),
    "zeta": Operation(special.zeta, 1, 150),
    "lambertw": _analytic(_lambertw, 400),
    "re": _analytic(np.real, 1),
    "im": _analytic(np.imag, 1),
    "conj": _analytic(np.conj, 1),
}
OPERATIONS = OPERATORS | FUNCTIONS

ALIASES = {
    "ln": "log",
    "power": "pow",
    "minimum": "min",
    "maximum": "max",
    "ifelse": "where",
    "gammaln": "lgamma",
    "loggamma": "lgamma",
    "betaln": "lbeta",
    "psi": "digamma",
    "binom": "choose",
    "comb": "choose",
    "ndtr": "normcdf",
    "Phi": "normcdf",
    "ndtri": "norminv",
    "jv": "besselj",
    "yv": "bessely",
    "iv": "besseli",
    "kv": "besselk",
    "real": "re",
    "imag": "im",
    **{
        f"arc{name[1:]}": name
        for name in ("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh")
    },
}
# Short for a Bessel function of a fixed order.
FIXED_ORDERS = {f"{kind}{order}": (f"bessel{kind}", order) for kind in "jyik" for order in (0, 1)}
RECIPROCALS = {
    "sec": "cos",
    "csc": "sin",
    "cot": "tan",
    "sech": "cosh",
    "csch": "sinh",
    "coth": "tanh",
}
NUMBERS = {"pi": math.pi, "e": math.e, "inf": math.inf}

# Their values are 0 or 1.
CONDITIONS = frozenset({"<", "<=", "==", "and", "or", "not"})
MAKE_WHOLE = CONDITIONS | {"floor", "ceil", "round", "sign"}
PIECEWISE = MAKE_WHOLE | {"abs", "min", "max", "mod", "where", "atan2"}
KEEP_WHOLE = frozenset({"+", "-", "*", "negate", "abs", "min", "max", "mod"})
REAL_VALUED = frozenset({"abs", "re", "im"})
# Their first argument is real even where the others are complex.
REAL_FIRST = frozenset({"where", "besselj", "bessely", "besseli", "besselk"})
