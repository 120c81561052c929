"""The Arrow IPC stream format."""

import math

import numpy as np
import pyarrow as pa

from app.engine.core.arrays import Array, Ragged, Values
from app.engine.core.distribution import Distribution
from app.files.writing.base import Encoder, Piece, columns_in, columns_of, items_of

END_OF_STREAM = b"\xff\xff\xff\xff\x00\x00\x00\x00"


def _type_of(column: Distribution) -> pa.DataType:
    kind = pa.from_numpy_dtype(column.dtype) if column.labels is None else pa.string()
    for count in reversed(column.shape):
        kind = pa.list_(kind, count)
    return pa.list_(kind) if column.ragged else kind


def schema_of(dist: Distribution) -> pa.Schema:
    columns = columns_of(dist).items()
    return pa.schema([pa.field(name, _type_of(each), nullable=False) for name, each in columns])


def _array(values: Array | Ragged, column: Distribution, labels: pa.Array | None) -> pa.Array:
    items, number = items_of(values, column), pa.from_numpy_dtype(column.dtype)
    array = pa.Array.from_buffers(number, len(items), [None, pa.py_buffer(items)])
    if labels is not None:
        array = labels.take(array)
    if isinstance(values, Ragged):
        buffers = [None, pa.py_buffer(values.offsets.astype(np.int32))]
        return pa.Array.from_buffers(pa.list_(array.type), len(values), buffers, children=[array])
    for axis in reversed(range(1, values.ndim)):
        kind, length = pa.list_(array.type, values.shape[axis]), math.prod(values.shape[:axis])
        array = pa.Array.from_buffers(kind, length, [None], children=[array])
    return array


class ArrowEncoder(Encoder):
    name = "arrow"
    media_type = "application/vnd.apache.arrow.stream"
    # Each chunk goes out at once, as a batch.
    is_repeatable = False
    numbers_in_a_chunk = 262_144

    def __init__(self, dist: Distribution, n: int) -> None:
        super().__init__(dist, n)
        self._schema = schema_of(dist)
        self._columns = list(columns_of(dist).values())
        self._labels = [
            None if column.labels is None else pa.array(list(map(str, column.labels)))
            for column in self._columns
        ]

    def head(self) -> bytes:
        return bytes(self._schema.serialize())

    def encode(self, values: Values, first_index: int) -> Piece:
        arrays = list(map(_array, columns_in(values, self.dist), self._columns, self._labels))
        return memoryview(pa.record_batch(arrays, schema=self._schema).serialize()).cast("B")

    def tail(self) -> bytes:
        return END_OF_STREAM
