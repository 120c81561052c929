"""The columns of a summary: each number or label that a variate holds in a fixed place."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.engine.core.arrays import Array, Ragged, Table, Values
from app.engine.core.distribution import Distribution


@dataclass(frozen=True)
class Column:
    name: str
    # The model's column that it is, or is part of; otherwise `value`.
    source: str
    dist: Distribution


def _sources(dist: Distribution) -> dict[str, Distribution]:
    return {"value": dist} if dist.columns is None else dict(dist.columns)


def count_columns(dist: Distribution) -> int:
    return sum(1 if each.ragged else math.prod(each.shape) for each in _sources(dist).values())


def columns_of(dist: Distribution) -> Iterator[Column]:
    for source, each in _sources(dist).items():
        if each.ragged:
            yield Column(f"{source}.length", source, each)
        elif each.shape:
            for place in np.ndindex(each.shape):
                yield Column(f"{source}[{','.join(map(str, place))}]", source, each)
        else:
            yield Column(source, source, each)


def split(values: Values) -> list[Array]:
    """A contiguous array for each of `columns_of`."""
    if isinstance(values, Table):
        return [array for each in values.columns.values() for array in split(each)]
    if isinstance(values, Ragged):
        return split(values.lengths)
    kind = np.float64 if values.dtype.kind == "f" else np.int64
    # Kernels take no read-only array.
    return list(np.require(values.reshape(len(values), -1).T, kind, ["C", "W"]))
