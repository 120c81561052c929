"""NumPy's `.npy` format. A table is a structured array."""

import io

import numpy as np
from numpy.lib import format as npy_format

from app.engine.core.arrays import Array, Ragged, Values
from app.engine.core.distribution import Distribution
from app.engine.core.errors import InvalidRequestError, LimitError
from app.engine.core.names import quoted
from app.files.writing.base import Encoder, Extent, Piece, Run, columns_in, columns_of, items_of

_LARGEST_LABEL_TABLE = 64 * 2**20
_ROWS_AT_ONCE = 4096
_LARGEST_ROW = 2**31 - 1
_OTHER_FORMATS = "Use ndjson, csv, parquet, feather or arrow."


def _too_long() -> LimitError:
    return LimitError(
        "A .npy file pads every label to the longest, and these are too long for that. "
        + _OTHER_FORMATS,
        "format",
    )


def _padded_labels(column: Distribution) -> Array | None:
    if column.labels is None:
        return None
    texts = list(map(str, column.labels))
    if len(texts) * max(map(len, texts)) > _LARGEST_LABEL_TABLE // 4:
        raise _too_long()
    return np.array(texts)


class _Ascii:
    """The header is Latin-1 Python source, so a column's name may need escapes."""

    def __init__(self, value: object) -> None:
        self._value = value

    def __repr__(self) -> str:
        return ascii(self._value)


def _header(dtype: np.dtype[np.generic], shape: tuple[int, ...]) -> bytes:
    description = _Ascii(dtype.descr if dtype.names else dtype.str)
    fields = {"descr": description, "fortran_order": False, "shape": shape}
    header = io.BytesIO()
    try:
        npy_format.write_array_header_1_0(header, fields)
    except ValueError:
        # Too many columns for the length field of version 1.
        npy_format.write_array_header_2_0(header, fields)
    return header.getvalue()


class NpyEncoder(Encoder):
    name = "npy"
    media_type = "application/x-npy"
    numbers_in_a_chunk = 262_144

    def __init__(self, dist: Distribution, n: int) -> None:
        super().__init__(dist, n)
        self._labels: dict[str, Array | None] = {}
        fields, self._row_bytes = [], 0
        for name, column in columns_of(dist).items():
            if column.ragged:
                where = "" if column is dist else f", as those of {quoted(name)} are"
                raise InvalidRequestError(
                    f"A .npy file can't hold rows of unequal length{where}. {_OTHER_FORMATS}",
                    "format",
                )
            labels = self._labels[name] = _padded_labels(column)
            item = np.dtype(column.dtype) if labels is None else labels.dtype
            fields.append((name, item, column.shape))
            self._row_bytes += item.itemsize * int(column.width)
        if dist.columns is not None and self._row_bytes > _LARGEST_ROW:
            raise _too_long()
        self._dtype = fields[0][1] if dist.columns is None else np.dtype(fields)
        self._head = _header(self._dtype, (n, *dist.shape))

    def extent(self, rows: int) -> Extent:
        return Extent(rows, rows * self._row_bytes, (Run(0, self._row_bytes),))

    def head(self) -> bytes:
        return self._head

    def encode(self, values: Values, first_index: int) -> Piece:
        columns = columns_in(values, self.dist)
        if self.dist.columns is None:
            return self._items("value", columns[0]).view(np.uint8).data
        rows = np.empty(len(values), self._dtype)
        fields = [
            (rows[name], self._items(name, column).reshape(rows[name].shape))
            for name, column in zip(self.dist.columns, columns, strict=True)
        ]
        # A few rows at a time, so that they stay in cache while each field is filled.
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            for field, items in fields:
                field[start : start + _ROWS_AT_ONCE] = items[start : start + _ROWS_AT_ONCE]
        return rows.view(np.uint8).data

    def _items(self, name: str, values: Array | Ragged) -> Array:
        items, labels = items_of(values, columns_of(self.dist)[name]), self._labels[name]
        return items if labels is None else labels[items]
