"""Apache Parquet, uncompressed, with one data page for each column of a row group.

pyarrow's writer can give the footer only after it has seen every value, and holds it in memory
meanwhile. Here the footer has no statistics, so any part of a file can be written alone. The keys
of the structs below are the field ids of parquet.thrift.
"""

import base64
import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from app.engine.core.arrays import Array, Bytes, Integers, Ragged, Values
from app.engine.core.distribution import Distribution
from app.files.writing import thrift
from app.files.writing.arrow import schema_of
from app.files.writing.base import (
    Extent,
    IndexedEncoder,
    Piece,
    Run,
    columns_in,
    columns_of,
    items_of,
)
from app.files.writing.thrift import Value, fields, i32, i64, listed, struct, text, varint

_MAGIC = b"PAR1"
_INT64, _DOUBLE, _BYTE_ARRAY = i32(2), i32(5), i32(6)
_REQUIRED, _REPEATED = i32(0), i32(2)
_PLAIN, _RLE, _RLE_DICTIONARY = i32(0), i32(3), i32(8)
_DATA_PAGE, _DICTIONARY_PAGE = i32(0), i32(2)
_UNCOMPRESSED = i32(0)
# Each as a converted type, for older readers, and as a logical type.
_AS_STRING = {6: i32(0), 10: struct({1: struct({})})}
_AS_LIST = {6: i32(3), 10: struct({3: struct({})})}
# Each group repeats the dictionary. Past this size it has only the labels that the group uses.
_LARGEST_WHOLE_DICTIONARY = 2**18


def _sized(data: bytes) -> bytes:
    return len(data).to_bytes(4, "little") + data


def _packed_run(count: int) -> bytes:
    """The header of `count` bit-packed values. They go in eights."""
    return varint(-(-count // 8) << 1 | 1)


def _levels(levels: Bytes, highest: int) -> bytes:
    width = highest.bit_length()
    bits = np.zeros((len(levels) + -len(levels) % 8, width), np.uint8)
    for bit in range(width):
        bits[: len(levels), bit] = levels >> bit & 1
    return _sized(_packed_run(len(levels)) + np.packbits(bits, bitorder="little").tobytes())


def _list_levels(lengths: Integers) -> tuple[int, bytes]:
    """The number of entries of a page of lists, and their levels. An empty list has one entry."""
    entries = np.maximum(lengths, 1)
    ends = np.cumsum(entries)
    repeats, defined = np.ones((2, ends[-1]), np.uint8)
    repeats[ends - entries] = 0
    defined[ends[lengths == 0] - 1] = 0
    return len(repeats), _levels(repeats, 1) + _levels(defined, 1)


@lru_cache(maxsize=8)
def _shape_levels(rows: int, shape: tuple[int, ...]) -> tuple[int, bytes]:
    """The same for lists of one shape. An item's level says which list it carries on."""
    if 0 in shape:
        return _list_levels(np.zeros(rows, np.int64))
    repeats = np.empty((rows, *shape), np.uint8)
    for level in range(len(shape), -1, -1):
        repeats.reshape(-1, math.prod(shape[level:]))[:, 0] = level
    all_defined = _sized(varint(repeats.size << 1) + bytes([len(shape)]))
    return repeats.size, _levels(repeats.ravel(), len(shape)) + all_defined


def _page_header(kind: Value, size: int, details: dict[int, Value]) -> bytes:
    return struct({1: kind, 2: i32(size), 3: i32(size), **details}).data


def _dictionary_page(labels: Iterable[bytes]) -> bytes:
    entries = list(map(_sized, labels))
    data = b"".join(entries)
    details = {7: struct({1: i32(len(entries)), 2: _PLAIN})}
    return _page_header(_DICTIONARY_PAGE, len(data), details) + data


class _Column:
    def __init__(self, name: str, dist: Distribution) -> None:
        self._name, self._dist, self._depth = name, dist, len(dist.shape) + dist.ragged
        self._labels = [str(label).encode() for label in dist.labels or ()]
        self._dictionary = b""
        if 0 < sum(map(len, self._labels)) + 4 * len(self._labels) <= _LARGEST_WHOLE_DICTIONARY:
            self._dictionary = _dictionary_page(self._labels)
        self.is_fixed = not dist.ragged and bool(self._dictionary or not self._labels)
        number = _DOUBLE if dist.dtype is np.float64 else _INT64
        self._type = _BYTE_ARRAY if self._labels else number
        encodings = [_PLAIN, _RLE, _RLE_DICTIONARY] if self._labels else [_PLAIN, _RLE]
        path = [text(step) for step in (name, *("list", "element") * self._depth)]
        described = {1: self._type, 2: listed(encodings), 3: listed(path), 4: _UNCOMPRESSED}
        self._entry_opening = fields({2: i64(0), 3: Value(thrift.STRUCT, fields(described))})

    def schema(self) -> list[Value]:
        elements, name = [], self._name
        for _ in range(self._depth):
            elements.append(struct({3: _REQUIRED, 4: text(name), 5: i32(1), **_AS_LIST}))
            elements.append(struct({3: _REPEATED, 4: text("list"), 5: i32(1)}))
            name = "element"
        meaning = _AS_STRING if self._labels else {}
        return [*elements, struct({1: self._type, 3: _REQUIRED, 4: text(name), **meaning})]

    def pages(self, values: Array | Ragged) -> tuple[bytes, Array, bytes, tuple[int, ...]]:
        """The bytes before the items, the items, the bytes after, and what the index needs."""
        items = items_of(values, self._dist)
        entries, opening = len(items), b""
        if isinstance(values, Ragged):
            entries, opening = _list_levels(values.lengths)
        elif self._dist.shape:
            entries, opening = _shape_levels(len(values), self._dist.shape)
        dictionary, padding = self._dictionary, b""
        if self._labels:
            count = len(self._labels)
            if not dictionary:
                used, items = np.unique(items, return_inverse=True)
                dictionary = _dictionary_page(map(self._labels.__getitem__, used.tolist()))
                count = len(used)
            # Whole bytes an index, so that bit-packing them changes nothing.
            items = items.astype(np.min_scalar_type(count))
            opening += bytes([8 * items.itemsize]) + _packed_run(len(items))
            padding = bytes(-len(items) % 8 * items.itemsize)
        size = len(opening) + items.nbytes + len(padding)
        encoding = _RLE_DICTIONARY if self._labels else _PLAIN
        details = {5: struct({1: i32(entries), 2: encoding, 3: _RLE, 4: _RLE})}
        headers = dictionary + _page_header(_DATA_PAGE, size, details)
        return headers + opening, items, padding, (len(headers) + size, entries, len(dictionary))

    def entry(self, position: int, size: int, entries: int, dictionary_size: int) -> bytes:
        places = {9: i64(position + dictionary_size)}
        if self._labels:
            places[11] = i64(position)
        return (
            self._entry_opening + _counts(entries, size) + fields(places, after=7) + 2 * thrift.STOP
        )


@lru_cache(maxsize=256)
def _counts(entries: int, size: int) -> bytes:
    return fields({5: i64(entries), 6: i64(size), 7: i64(size)}, after=4)


class ParquetEncoder(IndexedEncoder):
    name = "parquet"
    media_type = "application/vnd.apache.parquet"

    def __init__(self, dist: Distribution, n: int) -> None:
        super().__init__(dist, n)
        self._columns = [_Column(name, column) for name, column in columns_of(dist).items()]
        self.is_fixed = all(column.is_fixed for column in self._columns)
        self._group_opening = fields({1: thrift.list_opening(thrift.STRUCT, len(self._columns))})
        # Parquet has no lists of fixed length. Arrow's readers restore them from this.
        arrow_schema = base64.b64encode(schema_of(dist).serialize()).decode()
        metadata = listed([struct({1: text("ARROW:schema"), 2: text(arrow_schema)})])
        self._closing = fields({5: metadata, 6: text("variate")}, after=4) + thrift.STOP

    def head(self) -> bytes:
        return _MAGIC

    def group(self, values: Values) -> tuple[Piece, Extent]:
        rows, size = len(values), 0
        pieces: list[Bytes] = []
        runs, parts = [], []
        for column, each in zip(self._columns, columns_in(values, self.dist), strict=True):
            before, items, after, part = column.pages(each)
            pieces += [np.frombuffer(piece, np.uint8) for piece in (before, items.data, after)]
            runs.append(Run(size + len(before), items.nbytes // rows))
            parts.append(part)
            size += part[0]
        extent = Extent(rows, size, tuple(runs) if self.is_fixed else None, tuple(parts))
        return np.concatenate(pieces).data, extent

    def index_opening(self, groups: int) -> bytes:
        root = struct({4: text("schema"), 5: i32(len(self._columns))})
        schema = [root, *(element for column in self._columns for element in column.schema())]
        row_groups = thrift.list_opening(thrift.STRUCT, groups)
        return fields({1: i32(2), 2: listed(schema), 3: i64(self.n), 4: row_groups})

    def index_entry(self, extent: Extent, position: int) -> bytes:
        pieces = [self._group_opening]
        for column, part in zip(self._columns, extent.parts, strict=True):
            pieces.append(column.entry(position, *part))
            position += part[0]
        totals = fields({2: i64(extent.size), 3: i64(extent.rows)}, after=1)
        return b"".join([*pieces, totals, thrift.STOP])

    def index_closing(self, index_size: int) -> bytes:
        return self._closing + (index_size + len(self._closing)).to_bytes(4, "little") + _MAGIC
