"""A distribution's functions at given points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from app.engine.bases.counting import Counting
from app.engine.bases.differences import brackets
from app.engine.bases.scipy_backed import ScipyContinuous
from app.engine.bases.truncated import TruncatedLists, truncated
from app.engine.core.arrays import LARGEST_DOUBLE, LARGEST_INTEGER, LARGEST_SAFE_INTEGER, Array
from app.engine.core.batches import in_pieces
from app.engine.core.distribution import Continuous, Discrete, Distribution, Label, Univariate
from app.engine.core.errors import InvalidRequestError, LimitError, located
from app.engine.core.names import quoted
from app.engine.core.parameter_lists import by_member
from app.engine.requests.draw import UNSAFE_INTEGER_WARNING
from app.engine.requests.plan import CHARACTERS_IN_A_NUMBER

Function: TypeAlias = Literal[
    "pdf", "pmf", "cdf", "sf", "quantile", "upper_quantile", "logpdf", "logpmf", "logcdf", "logsf"
]

INFINITE_WARNING = "Infinite values are given as the largest finite double, with their sign."
LOG_OF_ZERO_WARNING = (
    f"JSON has no minus infinity, so the logarithm of 0 is given as {-LARGEST_DOUBLE!r}."
)
UNRESOLVED_WARNING = (
    "At a point inside the support, that value may also stand for a probability or a density that "
    "is above 0, but too small to be worked out."
)
INFINITE_COUNT_WARNING = "Quantiles past the 64-bit integers are given as the last of those."
_ROUNDING_WORTH_REPORTING = 1e-12
_LEAST_PLAIN_TAIL, _RELATIVE_ERROR = 1e-3, 1e-9
_MOST_POINTS_CHECKED = 10_000
_INVERSES = ("quantile", "upper_quantile")


@dataclass(frozen=True)
class Evaluated:
    values: Array | list[Label]
    warnings: list[str]
    error_bound: float | None


@np.errstate(all="ignore")
def evaluate(
    dist: Distribution, function: Function, at: Sequence[Label], most_numbers: float = math.inf
) -> Evaluated:
    """Every value is finite, or the request is refused."""
    dist = _checked(dist, function)
    points = _points(dist, function, at)
    values = _listed(dist, function, points) if dist.listed else _values(dist, function, points)
    warnings, error = list(dist.warnings), _error_bound(dist)
    if function in _INVERSES and dist.labels is not None:
        return Evaluated(_labels_at(dist.labels, values, most_numbers), warnings, error)
    if values.dtype.kind == "f":
        of_zero = (values == -np.inf) & function.startswith("log")
        warnings += [LOG_OF_ZERO_WARNING] * bool(of_zero.any())
        if of_zero.any() and not dist.listed:
            warnings += [UNRESOLVED_WARNING] * _may_have_mass(dist, function, points[of_zero])
        warnings += [INFINITE_WARNING] * bool((np.isinf(values) & ~of_zero).any())
        return Evaluated(np.clip(values, -LARGEST_DOUBLE, LARGEST_DOUBLE), warnings, error)
    if np.any((values > LARGEST_SAFE_INTEGER) | (values < -LARGEST_SAFE_INTEGER)):
        warnings.append(UNSAFE_INTEGER_WARNING)
        if (
            math.isinf(dist.support[1] - dist.support[0])
            and np.abs(values).max() >= LARGEST_INTEGER
        ):
            warnings.append(INFINITE_COUNT_WARNING)
    return Evaluated(values, warnings, error)


@np.errstate(all="ignore")
def reaches_a_tail(dist: Distribution, function: Function, at: Sequence[Label]) -> bool:
    """Whether a point is so far out that the distribution's absolute error may cost it digits."""
    dist = _checked(dist, function)
    points = _points(dist, function, at)
    if dist.listed or points.dtype == object or len(points) > _MOST_POINTS_CHECKED:
        return True
    p = points if function in _INVERSES else _values(dist, "cdf", points)
    least = max(_LEAST_PLAIN_TAIL, (dist.function_error or 0.0) / _RELATIVE_ERROR)
    return not np.all(np.minimum(p, 1 - p) >= least)


def _may_have_mass(dist: Univariate, function: Function, points: Array) -> bool:
    """Whether a logarithm of 0 at any of these points may be no more than an underflow."""
    inside = points[(points > dist.support[0]) & (points < dist.support[1])]
    if function == "logpmf" or not len(inside):
        return False
    if function == "logpdf" and isinstance(dist, Continuous):
        return dist.unseen_mass(np.sort(inside)) > 0
    return True


def _error_bound(dist: Univariate) -> float | None:
    """Rounding is left out until it grows past what a library's closed forms have."""
    rounding = 0.0 if dist.listed else dist.rounding_error
    if rounding <= _ROUNDING_WORTH_REPORTING:
        return dist.function_error
    return min(1.0, (dist.function_error or 0.0) + rounding)


def _labels_at(labels: Sequence[Label], indices: Array, most_numbers: float) -> list[Label]:
    """One long label, asked for many times, could make a reply of terabytes."""
    found = [labels[index] for index in indices.tolist()]
    most = CHARACTERS_IN_A_NUMBER * most_numbers
    if sum(len(label) for label in found if isinstance(label, str)) > most:
        raise LimitError(
            f"The labels at these points have over {most:,} characters together. Split 'at'.", "at"
        )
    return found


def _checked(dist: Distribution, function: Function) -> Univariate:
    if not isinstance(dist, Univariate):
        raise InvalidRequestError(
            "Only a distribution of single numbers with a known cdf can be evaluated. Sample this "
            "one instead.",
            "distribution",
        )
    kind = dist.base if isinstance(dist, TruncatedLists) else dist
    own = "pdf" if isinstance(kind, Continuous) else "pmf" if isinstance(kind, Discrete) else "cdf"
    own = "log" * function.startswith("log") + own
    if function.endswith(("pdf", "pmf")) and function != own:
        raise InvalidRequestError(
            f"This distribution has no {function}. Ask for {own!r}.", "function"
        )
    return dist


def _points(dist: Univariate, function: Function, at: Sequence[Label]) -> Array:
    """Doubles; or exact integers, with -1 for a label that is none of the distribution's."""
    if dist.labels is not None and function not in _INVERSES:
        codes = {label: code for code, label in enumerate(dist.labels)}
        found = np.array([codes.get(label, -1) for label in at], np.int64)
        if not function.endswith("pmf"):
            _refuse(found < 0, at, "is not one of the distribution's values")
        return found
    _refuse(np.array([type(point) is str for point in at]), at, "must be a number")
    points = np.array(at, np.float64)
    if function in _INVERSES:
        _refuse((points < 0) | (points > 1), at, "must be a probability, from 0 to 1")
    elif dist.dtype is np.int64 and np.any(np.abs(points) > LARGEST_SAFE_INTEGER):
        return np.array(at, object)
    return points


def _refuse(bad: Array, at: Sequence[Any] | Array, complaint: str) -> None:
    if bad.any():
        index = int(np.argmax(bad))
        raise InvalidRequestError(f"{quoted(at[index])} in 'at' {complaint}.", "at", index)


def _listed(dist: Univariate, function: Function, points: Array) -> Array:
    """Each point under its own distribution; a single point under every distribution."""
    assert dist.listed is not None
    if len(points) not in (1, dist.listed):
        raise InvalidRequestError(
            f"The lists of parameters hold {dist.listed:,} values, and 'at' has {len(points):,}. "
            "Give one point for each, or one for all.",
            "at",
        )

    def alone(one: Univariate, points: Array) -> Array:
        if isinstance(dist, TruncatedLists):
            with located("truncate"):
                one = _checked(truncated(one, dist.low, dist.high), function)
        return _values(one, function, points)

    return by_member(dist.base if isinstance(dist, TruncatedLists) else dist, alone, points)


def _values(dist: Univariate, function: Function, points: Array) -> Array:
    if points.dtype == object:
        return _at_huge_integers(dist, function, points)
    with located("params"):
        values = in_pieces(getattr(dist, function), points, 16)
        if function in _INVERSES:
            values = dist.polished(values, points, function == "upper_quantile")
        wrong = np.isnan(values)
        if function in _INVERSES and isinstance(dist, ScipyContinuous | Counting):
            wrong |= ~_inverts(dist, function, points, values)
    if wrong.any():
        raise InvalidRequestError(
            f"The {function} can't be worked out accurately at {points[wrong][0]}. Use a less "
            "extreme point, or less extreme parameters.",
            "at",
        )
    if function in _INVERSES and dist.dtype is np.int64:
        values = np.where(np.isinf(values), 0, values).astype(np.int64)
        for end, p in zip(dist.support, (0, 1) if function == "quantile" else (1, 0), strict=True):
            if math.isinf(end):
                values[points == p] = LARGEST_INTEGER if end > 0 else -LARGEST_INTEGER
    if function in _INVERSES:
        return values.astype(dist.dtype)
    if function.startswith("log"):
        return values if function == "logpdf" else np.minimum(values, 0.0)
    return np.clip(values, 0.0, np.inf if function == "pdf" else 1.0)


def _inverts(dist: Univariate, function: Function, p: Array, x: Array) -> Array:
    """SciPy's searches can give up unannounced, and ours stop at 2^63: the cdf must agree."""
    tail = np.minimum(p, 1 - p)
    lower = (p <= 0.5) == (function == "quantile")
    fine, tolerance = tail == 0, 1e-6 * tail + 1e-300
    fine[lower] |= brackets(dist.cdf, x[lower], tail[lower], tolerance[lower])
    fine[~lower] |= brackets(lambda x: -dist.sf(x), x[~lower], -tail[~lower], tolerance[~lower])
    return np.asarray(fine)


def _at_huge_integers(dist: Univariate, function: Function, points: Array) -> Array:
    floors = [math.floor(point) for point in points]
    held = np.array([max(-LARGEST_INTEGER, min(floor, LARGEST_INTEGER)) for floor in floors])
    past = np.array([abs(floor) > LARGEST_INTEGER for floor in floors])
    if past.any():
        beyond = np.where(held > 0, _values(dist, "sf", held), _values(dist, "cdf", held)) > 0
        if function.startswith("log"):
            beyond |= np.isinf(np.where(held > 0, float(dist.support[1]), float(dist.support[0])))
        _refuse(past & beyond, points, "is past the 64-bit integers, where masses end")
    values = _values(dist, function, held)
    if not function.endswith("pmf"):
        return values
    return np.where(points == held.astype(object), values, 0.0 if function == "pmf" else -np.inf)
