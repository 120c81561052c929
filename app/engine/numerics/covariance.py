"""Covariance matrices: their checks, and a factor that is the same on every machine."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import PlainValidator

from app.engine.core.arrays import Doubles
from app.engine.core.budget import checkpoint, slow_work_ahead
from app.engine.core.errors import InvalidRequestError
from app.engine.core.numbers import Number
from app.engine.core.vectors import check_length
from app.engine.kernels.linear import product

# A matrix that misses being a covariance by this much, as correlations go, is not changed.
TOLERANCE = 1e-10
# The errors that are repaired: from storing a number in float32, and from working a matrix out.
_STORED_ROUNDING, _COMPUTED_ROUNDING = 2.0**-22, 2.0**-16
# A computed entry may be off by this share of the largest variance: a few roundings of a double.
_LEAST_ERROR = 2.0**-48
# A change to a variance, as a share of it, that a large sample would show.
_HARM = 1e-3
_LARGEST_QUICK = 8
_ROW = Number(form="list")


def _number_list_or_matrix(value: Any) -> Doubles:
    if not (isinstance(value, list) and value and isinstance(value[0], list)):
        return np.asarray(Number(form="either").check(value))
    check_length(len(value) ** 2)
    rows = []
    for index, row in enumerate(value):
        try:
            rows.append(_ROW.check(row))
        except ValueError as error:
            raise ValueError(f"has a bad row at index {index}: it {error}") from None
        if len(row) != len(value):
            raise ValueError(
                f"must be square: it has {len(value)} rows, and row {index} has {len(row)} items"
            )
    return np.array(rows)


# An array of 0, 1 or 2 dimensions. A matrix is square.
Matrix: TypeAlias = Annotated[
    Doubles,
    PlainValidator(
        _number_list_or_matrix, json_schema_input_type=list[list[float]] | list[float] | float
    ),
]


@dataclass(frozen=True)
class Factor:
    """A covariance matrix as D R Rᵀ D, with the standard deviations on the diagonal of D."""

    deviations: Doubles
    # A row an item, and a column for each dimension that the distribution spans. None for the
    # identity.
    root: Doubles | None
    warnings: tuple[str, ...] = ()

    @property
    def rank(self) -> int:
        return len(self.deviations) if self.root is None else self.root.shape[1]

    @property
    def nanoseconds(self) -> float:
        return 3.0 * len(self.deviations) + (0 if self.root is None else 0.3 * self.root.size)

    def times(self, normals: Doubles) -> Doubles:
        """From `rank` rows of independent standard normals to rows with this covariance."""
        mixed = normals if self.root is None else product(self.root, normals)
        return mixed * self.deviations[:, None]

    def matrix(self) -> Doubles:
        if self.root is None:
            return np.diag(self.deviations**2)
        scaled = self.root * self.deviations[:, None]
        return product(scaled, scaled.T)


@np.errstate(all="ignore")
def factorised(covariance: Doubles) -> Factor:
    """Factor a matrix, or the variances of independent items.

    One that is off by rounding is replaced by the nearest valid one. Any other that is not a
    covariance is refused.
    """
    if covariance.ndim == 1:
        _check_variances(covariance, _STORED_ROUNDING * covariance.max())
        return Factor(np.sqrt(np.maximum(covariance, 0.0)), None)
    if len(covariance) > _LARGEST_QUICK:
        slow_work_ahead()
    return _factor_as_given(covariance) or _factor_after_repair(covariance)


def correlation_factor(correlation: Doubles) -> Factor:
    """The same for a correlation matrix. Every deviation is exactly 1."""
    if np.abs(correlation.diagonal() - 1).max() > _COMPUTED_ROUNDING:
        raise InvalidRequestError("A correlation matrix must have 1 all down its diagonal.")
    size = len(correlation)
    factor = factorised(np.where(np.eye(size, dtype=bool), 1.0, correlation))
    return replace(factor, deviations=np.ones(size))


def _factor_as_given(covariance: Doubles) -> Factor | None:
    if covariance.diagonal().min() < 0:
        return None
    deviations = np.sqrt(covariance.diagonal())
    scaled = _scaled(covariance, deviations)
    if np.abs(scaled).max() > 1 + TOLERANCE or (scaled - scaled.T).max() > TOLERANCE:
        return None
    correlation = (scaled + scaled.T) / 2
    np.fill_diagonal(correlation, deviations > 0)
    root = _cholesky(correlation, TOLERANCE)
    if root is None:
        root = _cholesky(correlation, 4 * len(correlation) * 2.0**-52, pivoting=True)
    return None if root is None else Factor(deviations, root)


def _scaled(covariance: Doubles, units: Doubles) -> Doubles:
    return np.where(covariance == 0, 0.0, covariance / units[:, None] / units)


def _factor_after_repair(covariance: Doubles) -> Factor:
    """Average the matrix with its transpose, and raise its diagonal as little as will do.

    That is a nearest valid matrix in the 2-norm (Higham 1988). It needs no eigenvalues, whose last
    bits would depend on the CPU.
    """
    variances = covariance.diagonal()
    computed = np.array([_has_many_digits(row) for row in covariance])
    allowed = _STORED_ROUNDING
    if computed.any():
        allowed = _COMPUTED_ROUNDING * math.sqrt(len(covariance))
    largest = variances.max()
    _check_variances(variances, allowed * largest)
    # A small variance may be what a subtraction left of a large one, with the large one's error.
    related = np.where(covariance != 0, variances, 0.0).max(axis=1)
    own = np.where(variances > 0, variances, max(largest, 0.0))
    least = _LEAST_ERROR / allowed * largest
    # A row that is all of the size of a double's rounding was computed, however it is written.
    sizes = np.abs(covariance).max(axis=1) / largest
    computed |= (sizes <= _LEAST_ERROR) & (sizes > _LEAST_ERROR**2)
    shared = np.maximum(own, np.where(computed, related.clip(least), 0.0))
    _check_entries(covariance, np.sqrt(shared), allowed)

    shift = _least_shift(covariance, np.sqrt(own), allowed)
    other = _least_shift(covariance, np.sqrt(shared), min(shift, allowed))
    keeps_variances = other >= shift or (shift < math.inf and (other * shared > _HARM * own).any())
    raised = shift * own if keeps_variances else other * shared
    repaired = covariance / 2 + covariance.T / 2 + np.diag(raised)
    repaired[variances <= 0] = repaired[:, variances <= 0] = 0.0
    factor = _factor_as_given(repaired) if min(shift, other) < math.inf else None
    if factor is None:
        raise InvalidRequestError(
            "The matrix is not positive semi-definite: some combination of the items would have "
            "a negative variance. Check its entries; if they are rounded, give more digits."
        )
    if keeps_variances:
        factor = replace(factor, deviations=np.sqrt(np.maximum(variances, 0.0)))
    return replace(factor, warnings=_repair_warnings(variances, factor.deviations**2))


def _has_many_digits(row: Doubles) -> bool:
    """Whether a program worked these numbers out. Those that people type are short."""
    checkpoint()
    return any(abs(float(f"{x:.4e}") - x) > 1e-12 * abs(x) for x in np.unique(row).tolist())


def _check_variances(variances: Doubles, rounding: float) -> None:
    if variances.min() < -max(rounding, 0.0):
        raise InvalidRequestError(
            f"The variance of item {variances.argmin()} is {variances.min():g}. "
            "A variance must be at least 0."
        )


def _check_entries(covariance: Doubles, units: Doubles, allowed: float) -> None:
    scaled = _scaled(covariance, units)
    deviations = np.sqrt(np.maximum(scaled.diagonal(), 0.0) + allowed)
    excess = np.abs(scaled) - deviations[:, None] * deviations
    np.fill_diagonal(excess, 0.0)
    i, j = divmod(int(excess.argmax()), len(scaled))
    if excess[i, j] > 0:
        correlation = _scaled(covariance, np.sqrt(np.maximum(covariance.diagonal(), 0.0)))[i, j]
        raise InvalidRequestError(
            f"The matrix is not positive semi-definite: entry [{i}][{j}] makes a correlation of "
            f"{correlation:.12g}. A correlation must be from -1 to 1."
        )
    i, j = divmod(int((scaled - scaled.T).argmax()), len(scaled))
    if scaled[i, j] - scaled[j, i] > allowed:
        raise InvalidRequestError(
            f"The matrix is not symmetric: entry [{i}][{j}] is {covariance[i, j]:.12g}, and entry "
            f"[{j}][{i}] is {covariance[j, i]:.12g}. Make them equal."
        )


def _least_shift(covariance: Doubles, units: Doubles, most: float) -> float:
    """The least of most, most / 2, ... that makes the scaled matrix definite when it is added to
    the diagonal; infinite if none does.
    """
    scaled = _scaled(covariance, units)
    symmetric, identity = (scaled + scaled.T) / 2, np.eye(len(scaled))

    def fails(halvings: int) -> bool:
        return _cholesky(symmetric + math.ldexp(most, -halvings) * identity, 0.0) is None

    if not np.abs(scaled - scaled.T).max() <= 2 * most or fails(0):
        return math.inf
    # Below a few roundings of the diagonal, the test itself can't be trusted.
    halvings = range(1, math.frexp(most)[1] + 50)
    return math.ldexp(most, -bisect_left(halvings, True, key=fails))


def _repair_warnings(given: Doubles, used: Doubles) -> tuple[str, ...]:
    """Only where the change matters to an item, and is more than the rounding of doubles."""
    changes = np.abs(used - given)
    changes[changes <= _HARM * given] = 0.0
    item = int(changes.argmax())
    if changes[item] <= 1e-12 * given.max():
        return ()
    return (
        "The matrix is not quite positive semi-definite. Beside its largest variance that passes "
        f"for rounding, so the nearest valid one was used: item {item} has a variance of "
        f"{used[item]:.3g} in place of {given[item]:.3g}.",
    )


def _cholesky(correlation: Doubles, negligible: float, *, pivoting: bool = False) -> Doubles | None:
    """Without pivoting, the one lower-triangular factor of a matrix that is clearly definite.

    That is unstable on a singular matrix. With pivoting, the item with the most variance left goes
    next (the first, among equals) until only rounding error is left (Higham 1990).
    """
    size = len(correlation)
    columns, left = np.zeros((size, size)), correlation.diagonal().copy()
    waiting = np.ones(size, bool)

    def unexplained(item: int, rank: int) -> Doubles:
        checkpoint()
        explained = product(columns[None, :rank, item], columns[:rank])[0]
        return np.where(waiting, correlation[item] - explained, 0.0)

    for rank in range(size):
        item = int(np.where(waiting, left, -np.inf).argmax()) if pivoting else rank
        if not left[item] > negligible:
            is_spanned = pivoting and all(
                np.abs(unexplained(each, rank)).max() <= TOLERANCE
                for each in np.flatnonzero(waiting).tolist()
            )
            return np.ascontiguousarray(columns[:rank].T) if is_spanned else None
        waiting[item] = False
        pivot = np.sqrt(left[item])
        columns[rank] = unexplained(item, rank) / pivot
        columns[rank, item] = pivot
        left -= columns[rank] ** 2
    return np.ascontiguousarray(columns.T)
