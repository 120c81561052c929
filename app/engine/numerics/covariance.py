"""Covariance matrices: their checks, and a factor that is the same on every machine."""

from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import PlainValidator

from app.engine.core.arrays import Doubles
from app.engine.core.budget import checkpoint, slow_work_ahead
from app.engine.core.errors import InvalidRequestError
from app.engine.core.numbers import Number
from app.engine.core.vectors import check_length
from app.engine.kernels.linear import product

# By this much, on the scale of correlations, a matrix may miss being a covariance matrix.
TOLERANCE = 1e-10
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
    """Factor a matrix, or the variances of independent items. Refuse what is not a covariance."""
    variances = covariance if covariance.ndim == 1 else covariance.diagonal()
    if variances.min() < 0:
        raise InvalidRequestError(
            f"The variance of item {variances.argmin()} is {variances.min():g}. "
            "A variance must be at least 0."
        )
    deviations = np.sqrt(variances)
    if covariance.ndim == 1:
        return Factor(deviations, None)
    if len(covariance) > _LARGEST_QUICK:
        slow_work_ahead()
    correlation = _correlation(covariance, deviations)
    root = _cholesky(correlation, pivoting=False)
    if root is None:
        root = _cholesky(correlation, pivoting=True)
    if root is None:
        raise InvalidRequestError(
            "The matrix is not positive semi-definite: some combination of the items would have "
            "a negative variance. Check its entries; if they are rounded, give more digits."
        )
    return Factor(deviations, root)


def _correlation(covariance: Doubles, deviations: Doubles) -> Doubles:
    scaled = np.where(covariance == 0, 0.0, covariance / deviations[:, None] / deviations)
    i, j = divmod(int(np.abs(scaled).argmax()), len(scaled))
    if abs(scaled[i, j]) > 1 + TOLERANCE:
        raise InvalidRequestError(
            f"The matrix is not positive semi-definite: entry [{i}][{j}] makes a correlation of "
            f"{scaled[i, j]:.12g}. A correlation must be from -1 to 1."
        )
    i, j = divmod(int((scaled - scaled.T).argmax()), len(scaled))
    if scaled[i, j] - scaled[j, i] > TOLERANCE:
        raise InvalidRequestError(
            f"The matrix is not symmetric: entry [{i}][{j}] is {covariance[i, j]:.12g}, and entry "
            f"[{j}][{i}] is {covariance[j, i]:.12g}. Make them equal."
        )
    correlation: Doubles = (scaled + scaled.T) / 2
    np.fill_diagonal(correlation, deviations > 0)
    return correlation


def _cholesky(correlation: Doubles, *, pivoting: bool) -> Doubles | None:
    """Without pivoting, the one lower-triangular factor of a matrix that is clearly definite.

    That is unstable on a singular matrix. With pivoting, the item with the most variance left goes
    next (the first, among equals) until only rounding error is left (Higham 1990).
    """
    size = len(correlation)
    negligible = 4 * size * 2.0**-52 if pivoting else TOLERANCE
    columns, left = np.zeros((size, size)), correlation.diagonal().copy()
    waiting = np.ones(size, bool)

    def unexplained(item: int, rank: int) -> Doubles:
        checkpoint()
        explained = product(columns[None, :rank, item], columns[:rank])[0]
        return np.where(waiting, correlation[item] - explained, 0.0)

    for rank in range(size):
        item = int(np.where(waiting, left, -np.inf).argmax()) if pivoting else rank
        if left[item] <= negligible:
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
