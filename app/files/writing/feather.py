"""The Arrow IPC file format: the stream, between a magic word and an index of its batches.

pyarrow writes the schema and the batches. Its file writer can give the index only after it has
seen them all, so the index, which is one small FlatBuffers table, is put together here.
"""

import struct
from itertools import accumulate

from app.engine.core.arrays import Values
from app.engine.core.distribution import Distribution
from app.files.writing.arrow import END_OF_STREAM, ArrowEncoder
from app.files.writing.base import Extent, IndexedEncoder, Piece, Run, columns_of

_MAGIC = b"ARROW1"
_VERSION_5 = 4
# A message starts with a marker and the length of its metadata.
_PREFIX = struct.Struct("<4xi")
# The root's place, a vtable, the table `Footer`, no dictionaries, and the number of batches.
_FOOTER = struct.Struct("<I 6H i3Ih2x I 4xI")
_VTABLE_AT, _TABLE_AT, _DICTIONARIES_AT, _BATCHES_AT = 4, 16, 36, 44
# Where each field of `Footer` is within the table, in the order of File.fbs.
_FIELDS = {"version": 16, "schema": 4, "dictionaries": 8, "batches": 12}
# A batch's position, the length of its metadata, and the length of its body.
_BLOCK = struct.Struct("<qi4xq")


def _place_of_schema(message: bytes) -> int:
    """Where in a schema's `Message` its third field, the table `Schema`, is."""

    def read(code: str, at: int) -> int:
        return int(struct.unpack_from("<" + code, message, at)[0])

    table = read("I", 0)
    field = table + read("H", table - read("i", table) + 8)
    return field + read("I", field)


class FeatherEncoder(IndexedEncoder):
    name = "feather"
    media_type = "application/vnd.apache.arrow.file"

    def __init__(self, dist: Distribution, n: int) -> None:
        super().__init__(dist, n)
        self._stream = ArrowEncoder(dist, n)
        self._schema = self._stream.head()[_PREFIX.size :]
        columns = columns_of(dist).values()
        self.is_fixed = not any(column.ragged or column.labels for column in columns)
        self._strides = [8 * int(column.width) for column in columns]

    def head(self) -> bytes:
        return _MAGIC + bytes(2) + self._stream.head()

    def group(self, values: Values) -> tuple[Piece, Extent]:
        batch, rows = self._stream.encode(values, 0), len(values)
        metadata = _PREFIX.size + _PREFIX.unpack_from(batch)[0]
        *starts, end = accumulate((rows * stride for stride in self._strides), initial=metadata)
        is_packed = self.is_fixed and end == len(batch)
        runs = tuple(map(Run, starts, self._strides)) if is_packed else None
        return batch, Extent(rows, len(batch), runs, ((metadata, len(batch) - metadata),))

    def index_opening(self, groups: int) -> bytes:
        targets = {
            "schema": _FOOTER.size + groups * _BLOCK.size + _place_of_schema(self._schema),
            "dictionaries": _DICTIONARIES_AT,
            "batches": _BATCHES_AT,
        }
        vtable = (_TABLE_AT - _VTABLE_AT, _DICTIONARIES_AT - _TABLE_AT, *_FIELDS.values())
        links = (target - _TABLE_AT - _FIELDS[field] for field, target in targets.items())
        table = (_TABLE_AT - _VTABLE_AT, *links, _VERSION_5)
        return END_OF_STREAM + _FOOTER.pack(_TABLE_AT, *vtable, *table, 0, groups)

    def index_entry(self, extent: Extent, position: int) -> bytes:
        return _BLOCK.pack(position, *extent.parts[0])

    def index_closing(self, index_size: int) -> bytes:
        footer_size = index_size - len(END_OF_STREAM) + len(self._schema)
        return self._schema + struct.pack("<i", footer_size) + _MAGIC
