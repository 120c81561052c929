"""Values with several items a row (lists, paths, matrices), and the functions of a whole row.

An array has a row on its first axis, or just one row that stands for all. Each row's result depends
on that row alone, to the last bit.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, TypeAlias

import numpy as np

from app.engine.core.arrays import LARGEST_SAFE_INTEGER, Array, Doubles, Ragged, Table, Values, join
from app.engine.core.distribution import Distribution, Label
from app.engine.core.errors import DrawError

Column: TypeAlias = Array | Ragged

# NumPy's reductions pay for each row, so short rows go item by item.
_SHORT_ROW = 16


@dataclass(frozen=True)
class Kind:
    """What a value holds in one row."""

    shape: tuple[int, ...] = ()
    # For lists of unequal length, their mean length.
    ragged: float | None = None
    whole: bool = False
    # For text, which is held as indices into these.
    labels: tuple[Label, ...] | None = None

    @classmethod
    def of(cls, dist: Distribution) -> "Kind":
        ragged = float(dist.width) if dist.ragged else None
        return cls(() if dist.ragged else dist.shape, ragged, dist.dtype == np.int64, dist.labels)

    @property
    def is_single(self) -> bool:
        return not self.shape and self.ragged is None

    @property
    def width(self) -> float:
        return math.prod(self.shape) if self.ragged is None else max(1.0, self.ragged)

    def __str__(self) -> str:
        items = "numbers" if self.labels is None else "labels"
        if self.ragged is not None:
            return "a list of varying length"
        if len(self.shape) > 1:
            return f"a {' by '.join(map(str, self.shape))} matrix"
        if self.shape:
            return f"a list of {self.shape[0]:,} {items}"
        return "a number" if self.labels is None else "text"


def common_kind(kinds: Sequence[Kind]) -> Kind | None:
    """The kind that holds any of these; None where they differ in size, or as text and numbers."""
    if len({(each.shape, each.ragged is None, each.labels is None) for each in kinds}) > 1:
        return None
    labels = tuple(dict.fromkeys(label for each in kinds for label in each.labels or ()))
    ragged = None if kinds[0].ragged is None else max(each.width for each in kinds)
    return Kind(kinds[0].shape, ragged, all(each.whole for each in kinds), labels or None)


def taken(column: Column, rows: Array) -> Any:
    """The rows with these indices."""
    if not isinstance(column, Ragged):
        return column[rows]
    lengths = column.lengths[rows]
    shifts = column.offsets[rows] - (np.cumsum(lengths) - lengths)
    return Ragged(column.items[shifts.repeat(lengths) + np.arange(lengths.sum())], lengths)


def in_row_order(blocks: Sequence[Values], rows: list[Array]) -> Any:
    """Blocks of values, each for the rows beside it, as one column or table."""
    order = np.empty(sum(map(len, rows)), np.int64)
    order[np.concatenate(rows)] = np.arange(len(order))
    joined = join(list(blocks))
    if isinstance(joined, Table):
        return Table({name: taken(each, order) for name, each in joined.columns.items()})
    return taken(joined, order)


def items_of(column: Column) -> Array:
    return column.items if isinstance(column, Ragged) else column


def as_json(column: Column, kind: Kind) -> Any:
    """The first row, as a request would give it."""
    if isinstance(column, Ragged):
        return column.items[: column.lengths[0]].tolist()
    value = np.asarray(column[0])
    if not np.isfinite(value).all():
        return value.tolist()
    if kind.labels is not None:
        labels = np.array(kind.labels, object)[value.astype(np.int64).reshape(-1)]
        return labels.reshape(value.shape).tolist()
    fits = kind.whole and (np.abs(value) < 2**63).all()
    return value.astype(np.int64 if fits else np.float64).tolist()


def aligned(arrays: Sequence[Array]) -> list[Array]:
    """With as many axes each, so that rows meet rows and last items meet last items."""
    axes = max(each.ndim for each in arrays)
    return [
        each.reshape(len(each), *[1] * (axes - each.ndim), *each.shape[1:]) if each.ndim else each
        for each in arrays
    ]


def item_by_item(function: Callable[..., Array], columns: Sequence[Column]) -> Column:
    lists = [each for each in columns if isinstance(each, Ragged)]
    if not lists:
        return function(*aligned(columns))  # type: ignore[arg-type]
    lengths = lists[0].lengths
    if not all(np.array_equal(each.lengths, lengths) for each in lists[1:]):
        raise DrawError("Lists of different lengths meet item by item. Reduce each of them first.")
    flat = [
        each.items
        if isinstance(each, Ragged)
        else np.broadcast_to(each, lengths.shape).repeat(lengths)
        for each in columns
    ]
    return Ragged(function(*flat), lengths)


def _flat(values: Array) -> Doubles:
    return np.ascontiguousarray(values, np.float64).reshape(-1, math.prod(values.shape[1:]))


def _folded(operation: np.ufunc, empty: float, column: Column) -> Array:
    if isinstance(column, Ragged):
        result, held = np.full(len(column), empty), column.lengths > 0
        result[held] = operation.reduceat(column.items, column.offsets[:-1][held])
        return result
    flat = _flat(column)
    short = flat.shape[1] <= _SHORT_ROW
    return np.asarray(reduce(operation, flat.T) if short else operation.reduce(flat, axis=1))


def _length(column: Column) -> Array:
    if isinstance(column, Ragged):
        return column.lengths
    return np.full(len(column), math.prod(column.shape[1:]))


_sum = partial(_folded, np.add, 0.0)


def _mean(column: Column) -> Array:
    return np.asarray(_sum(column) / _length(column))


def _sd(column: Column) -> Array:
    squares = item_by_item(lambda x, mean: np.square(x - mean), [column, _mean(column)])
    return np.asarray(np.sqrt(_sum(squares) / np.maximum(_length(column) - 1, 0)))


def _end(place: int, column: Column) -> Array:
    if isinstance(column, Ragged):
        return item(column, np.array([place]))
    return column.reshape(-1, math.prod(column.shape[1:]))[:, place]


def _counted(share: Callable[[Array, Array], Array], column: Column) -> Array:
    true = _sum(item_by_item(lambda x: np.abs(np.sign(x)), [column]))
    return np.where(np.isnan(true), np.nan, share(true, _length(column)))


REDUCTIONS: dict[str, Callable[[Column], Array]] = {
    "sum": _sum,
    "prod": partial(_folded, np.multiply, 1.0),
    "min": partial(_folded, np.minimum, math.nan),
    "max": partial(_folded, np.maximum, math.nan),
    "mean": _mean,
    "sd": _sd,
    "first": partial(_end, 0),
    "last": partial(_end, -1),
    "length": _length,
    "any": partial(_counted, lambda true, _: true > 0),
    "all": partial(_counted, np.equal),
}


def exact(column: Column) -> Column:
    """A whole number that is about to give its remainder, which is all in its last digits."""
    values = column.items if isinstance(column, Ragged) else column
    if (np.abs(values) > LARGEST_SAFE_INTEGER).any():
        raise DrawError(
            "A whole number passed 2^53 and lost its last digits, so its remainder would be wrong. "
            "Keep it smaller, by taking remainders of its parts."
        )
    return column


def running_sum(column: Array) -> Array:
    return np.cumsum(column, axis=-1, dtype=np.float64)


def listed(*columns: Array) -> Array:
    return np.stack(np.broadcast_arrays(*columns), axis=1)


def item(column: Column, index: Array) -> Array:
    """Each row's item, counted from 0, or from the end if negative. NaN where there is none."""
    size = column.lengths if isinstance(column, Ragged) else column.shape[1]
    exists = (index == np.floor(index)) & (index >= -size) & (index < size)
    places = np.where(exists, index + size * (index < 0), 0).astype(np.int64)
    if isinstance(column, Ragged):
        found = np.full(len(column), np.nan)
        found[exists] = column.items[(column.offsets[:-1] + places)[exists]]
        return found
    rows = np.arange(len(column)).reshape(-1, *[1] * (index.ndim - 1))
    found = column[rows, places]
    return found if exists.all() else np.where(_padded(exists, found.ndim), found, np.nan)


def _padded(values: Array, axes: int) -> Array:
    return values.reshape(*values.shape, *[1] * (axes - values.ndim))


def recoded(codes: Array, new_codes: Doubles) -> Doubles:
    """Text under other indices. NaN stays NaN."""
    if codes.dtype.kind == "i":
        return np.asarray(new_codes[codes])
    missing = np.isnan(codes)
    return np.where(missing, np.nan, new_codes[np.where(missing, 0, codes).astype(np.int64)])
