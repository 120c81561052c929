"""CSV with a header row."""

import numpy as np
import orjson

from app.engine.core.arrays import Array, Ragged, Values
from app.engine.core.distribution import Distribution, Label
from app.files.writing.base import Encoder, Piece
from app.files.writing.ndjson import NdjsonEncoder
from app.files.writing.text import LineWriter

# What a spreadsheet takes for the start of a formula, in half and full width; and the escape
# itself, so that it can always be undone.
_ESCAPED_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20", "'")


def _cell(label: Label) -> bytes:
    if not isinstance(label, str):
        return orjson.dumps(label)
    if label.startswith(("\t", "\r", "\n")) or label.lstrip().startswith(_ESCAPED_STARTS):
        label = "'" + label
    return ('"' + label.replace('"', '""') + '"').encode()


def _joined(numbers: Array) -> bytes:
    return orjson.dumps(np.ascontiguousarray(numbers), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]


class CsvEncoder(Encoder):
    name = "csv"
    media_type = "text/csv"
    numbers_in_a_chunk = NdjsonEncoder.numbers_in_a_chunk

    def __init__(self, dist: Distribution, n: int) -> None:
        super().__init__(dist, n)
        self._writer = LineWriter(dist, b"", b"\n", _cell)

    def head(self) -> bytes:
        if self.dist.ragged:
            return b"path,time\n"
        if self.dist.shape:
            return (
                b"value_" + _joined(np.arange(self.dist.shape[0])).replace(b",", b",value_") + b"\n"
            )
        return b"value\n"

    def encode(self, values: Values, first_index: int) -> Piece:
        if not isinstance(values, Ragged):
            return self._writer.lines(values)
        if not len(values.items):
            return b""
        paths = np.arange(first_index, first_index + len(values)).repeat(values.lengths)
        rows = zip(_joined(paths).split(b","), _joined(values.items).split(b","), strict=True)
        return b"\n".join(map(b",".join, rows)) + b"\n"
