"""The functions of one argument whose curvature is known, so that tangents can bound them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from app.engine.kernels.boxes import exp, log, log1p, softplus

# The logarithm of the least double. That of 0 is lower, but only on a set of no volume.
LEAST_LOG = -745.0
_ROOT_TAU = math.sqrt(math.tau)
_MOST_PRODUCTS = 16


@dataclass(frozen=True)
class Curve:
    apply: Callable[[Any], Any]
    # From the argument and the value.
    slope: Callable[[Any, Any], Any]
    # Bounds on the second derivative between two points. They may be infinite.
    bend: Callable[[Any, Any], tuple[Any, Any]]
    # The start of its domain.
    start: float = -math.inf
    # Its one minimum or pole; None if it is monotone.
    turn: float | None = None
    least: float = -math.inf


def _convex(low: Any, high: Any) -> tuple[float, float]:
    return 0.0, math.inf


def _concave(low: Any, high: Any) -> tuple[float, float]:
    return -math.inf, 0.0


def _by_side(left: float, right: float) -> Callable[[Any, Any], tuple[Any, Any]]:
    """For a second derivative that is between 0 and `left` below 0, and 0 and `right` above."""

    def bend(low: Any, high: Any) -> tuple[Any, Any]:
        below, above = np.where(low < 0, left, 0.0), np.where(high > 0, right, 0.0)
        return np.minimum(below, above), np.maximum(below, above)

    return bend


def _normal_density(x: Any, _: Any = None) -> Any:
    return exp(-0.5 * x * x) / _ROOT_TAU


def expit(x: Any) -> Any:
    return 1 / (1 + exp(-x))


CURVES = {
    "exp": Curve(exp, lambda x, y: y, _convex),
    "expm1": Curve(special.expm1, lambda x, y: exp(x), _convex),
    "log": Curve(log, lambda x, y: 1 / x, _concave, start=0.0, least=LEAST_LOG),
    "log1p": Curve(log1p, lambda x, y: 1 / (1 + x), _concave, start=-1.0, least=LEAST_LOG),
    "softplus": Curve(softplus, lambda x, y: expit(x), _convex),
    "abs": Curve(np.abs, lambda x, y: np.sign(x), _convex, turn=0.0),
    "lgamma": Curve(
        special.gammaln, lambda x, y: special.digamma(x), _convex, 0.0, 1.4616321449683623
    ),
    "log_normcdf": Curve(
        special.log_ndtr, lambda x, y: 2 / _ROOT_TAU / special.erfcx(-x / math.sqrt(2)), _concave
    ),
    "expit": Curve(expit, lambda x, y: y * expit(-x), _by_side(0.1, -0.1)),
    "tanh": Curve(np.tanh, lambda x, y: 1 - y * y, _by_side(0.77, -0.77)),
    "atan": Curve(np.arctan, lambda x, y: 1 / (1 + x * x), _by_side(0.65, -0.65)),
    "normcdf": Curve(special.ndtr, _normal_density, _by_side(0.25, -0.25)),
}
# Their ranges come from interval arithmetic.
WAVES = {
    "sin": Curve(np.sin, lambda x, y: np.cos(x), lambda low, high: (-1.0, 1.0)),
    "cos": Curve(np.cos, lambda x, y: -np.sin(x), lambda low, high: (-1.0, 1.0)),
}


def _raised(x: Any, exponent: float) -> Any:
    """Without the maths library, whose last bit depends on the processor."""
    if exponent < 0:
        return 1 / _raised(x, -exponent)
    if exponent == 0.5:
        return np.sqrt(x)
    if not exponent.is_integer():
        return exp(exponent * log(x))
    if exponent > _MOST_PRODUCTS:
        return exp(exponent * log(np.abs(x))) * (np.sign(x) if exponent % 2 else 1)
    result = x if exponent else np.ones_like(x)
    for _ in range(int(exponent) - 1):
        result = result * x
    return result


@lru_cache(maxsize=256)
def power(exponent: float) -> Curve:
    """For any exponent but 0 and 1."""
    is_whole = exponent.is_integer()
    is_odd = is_whole and exponent % 2 == 1

    def bend(low: Any, high: Any) -> tuple[Any, Any]:
        if not is_whole or exponent == 2:
            return _concave(low, high) if 0 < exponent < 1 else _convex(low, high)
        factor = exponent * (exponent - 1)
        if exponent > 0 and is_odd:
            return factor * _raised(low, exponent - 2), factor * _raised(high, exponent - 2)
        across = (low < 0) & (high > 0) & (exponent < 0)
        negative = (low < 0) & is_odd
        return np.where(across | negative, -np.inf, 0.0), np.where(across | ~negative, np.inf, 0.0)

    return Curve(
        lambda x: _raised(x, exponent),
        lambda x, y: exponent * _raised(x, exponent - 1),
        bend,
        start=-math.inf if is_whole else 0.0,
        turn=0.0 if is_whole and (exponent < 0 or not is_odd) else None,
    )
