"""The Arrow IPC stream format, with one column named `value`."""

import numpy as np
import pyarrow as pa

from app.engine.core.arrays import Ragged, Values
from app.engine.core.distribution import Distribution
from app.files.writing.base import Encoder, Piece

_END_OF_STREAM = b"\xff\xff\xff\xff\x00\x00\x00\x00"


class ArrowEncoder(Encoder):
    name = "arrow"
    media_type = "application/vnd.apache.arrow.stream"
    numbers_in_a_chunk = 262_144

    def __init__(self, dist: Distribution, n: int) -> None:
        super().__init__(dist, n)
        self._labels = None if dist.labels is None else pa.array(list(map(str, dist.labels)))
        self._number = pa.from_numpy_dtype(dist.dtype)
        item = self._number if self._labels is None else pa.string()
        self._column = pa.list_(item, *dist.shape) if dist.shape or dist.ragged else item
        self._schema = pa.schema([pa.field("value", self._column, nullable=False)])

    def head(self) -> bytes:
        return bytes(self._schema.serialize())

    def encode(self, values: Values, first_index: int) -> Piece:
        numbers = np.ascontiguousarray(values.items if isinstance(values, Ragged) else values)
        column = pa.Array.from_buffers(self._number, numbers.size, [None, pa.py_buffer(numbers)])
        if self._labels is not None:
            column = self._labels.take(column)
        if self.dist.shape or isinstance(values, Ragged):
            offsets = (
                [pa.py_buffer(values.offsets.astype(np.int32))]
                if isinstance(values, Ragged)
                else []
            )
            column = pa.Array.from_buffers(
                self._column, len(values), [None, *offsets], children=[column]
            )
        return memoryview(pa.record_batch([column], schema=self._schema).serialize()).cast("B")

    def tail(self) -> bytes:
        return _END_OF_STREAM
