"""Rows of numbers and labels as text, written by a kernel and so without the GIL."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from app.engine.core.arrays import Array, Bytes, Integers, Ragged
from app.engine.kernels.compiler import inline, kernel
from app.engine.kernels.intrinsics import word
from app.files.writing.digits import (
    LONGEST_NUMBER,
    STRIDE,
    copy_stride,
    put_eight,
    write_double,
    write_integer,
)

# A cell's kind is one of these, or else the index among the texts of its first label.
_DOUBLES, _INTEGERS = -1, -2
_RAGGED = -1
_COMMA = ord(",")
_NEXT_MATRIX_ROW = int.from_bytes(b"],[", "little")


@inline
def _write_text(out: Bytes, at: int, texts: Bytes, start: int, stop: int) -> int:
    copy_stride(texts, start, out, at)
    done = STRIDE
    while done < stop - start:
        copy_stride(texts, start + done, out, at + done)
        done += STRIDE
    return at + stop - start


@kernel(
    "i8(Array(i8, 1, 'C', readonly=True), i8, i8[:, ::1], Array(u1, 1, 'C', readonly=True), "
    "i8[::1], u1[::1])"
)
def _write_rows(
    items: Integers, rows: int, cells: Integers, texts: Bytes, bounds: Integers, out: Bytes
) -> int:
    """Text 0 starts a row, and text j + 1 follows cell j. Gives the length that was written."""
    at, opening = 0, bounds[1]
    for row in range(rows):
        at = _write_text(out, at, texts, 0, opening)
        for cell in range(len(cells)):
            kind, width, fold = cells[cell, 0], cells[cell, 2], cells[cell, 3]
            if width == _RAGGED:
                place = word(cells[cell, 1] + row)
                index, stop = items[place], items[place + word(1)]
            else:
                index = cells[cell, 1] + row * width
                stop = index + width
            next_fold = index + fold
            while index < stop:
                item = items[word(index)]
                if kind == _DOUBLES:
                    at = write_double(out, at, word(item))
                elif kind == _INTEGERS:
                    at = write_integer(out, at, item)
                else:
                    at = _write_text(out, at, texts, bounds[kind + item], bounds[kind + item + 1])
                index += 1
                if index == stop:
                    break
                if index == next_fold:
                    put_eight(out, at, word(_NEXT_MATRIX_ROW))
                    at, next_fold = at + 3, index + fold
                else:
                    out[word(at)] = _COMMA
                    at += 1
            at = _write_text(out, at, texts, bounds[word(cell + 1)], bounds[word(cell + 2)])
    return at


class Cell(NamedTuple):
    """How a column's part of a row is written: its items, with commas between, and then `after`."""

    after: bytes
    # The text of each label, where the items are indices of labels.
    labels: Sequence[bytes] | None = None
    # For a matrix as nested lists: `],[` takes the place of the comma after this many items.
    fold: int = 0


class RowWriter:
    """Writes each row as `opening` and its cells. Several threads may use one writer at once."""

    def __init__(self, opening: bytes, cells: Sequence[Cell]) -> None:
        texts = [opening, *(cell.after for cell in cells)]
        self._frame = sum(map(len, texts))
        self._cells, self._first_labels = cells, []
        for cell in cells:
            self._first_labels.append(len(texts))
            texts += cell.labels or ()
        self._bounds = np.fromiter(accumulate(map(len, texts), initial=0), np.int64)
        self._texts = np.frombuffer(b"".join([*texts, bytes(STRIDE)]), np.uint8)

    def write(self, columns: Sequence[Array | Ragged]) -> memoryview:
        rows = len(columns[0])
        parts: list[Array] = []
        described = []
        start, room = 0, rows * self._frame + 2 * STRIDE
        for column, cell, first in zip(columns, self._cells, self._first_labels, strict=True):
            assert len(column) == rows, "The kernel checks no bounds."
            items = (column.items if isinstance(column, Ragged) else column).ravel()
            if items.dtype.kind == "f":
                kind, items = _DOUBLES, items.astype(np.float64, copy=False).view(np.int64)
            else:
                kind, items = _INTEGERS, items.astype(np.int64, casting="safe", copy=False)
            room += len(items) * (3 if cell.fold else 1)
            if cell.labels is None:
                room += len(items) * LONGEST_NUMBER
            else:
                kind = first
                room += self._length_of_labels(items, first, len(cell.labels))
            parts.append(items)
            if isinstance(column, Ragged):
                parts.append(column.offsets + start)
                assert parts[-1][-1] == start + len(items)
                described.append((kind, start + len(items), _RAGGED, 0))
                start += rows + 1
            else:
                described.append((kind, start, math.prod(column.shape[1:]), cell.fold))
            start += len(items)
        out = np.empty(room, np.uint8)
        joined = parts[0] if len(parts) == 1 else np.concatenate(parts)
        cells = np.array(described, np.int64)
        return out.data[: _write_rows(joined, rows, cells, self._texts, self._bounds, out)]

    def _length_of_labels(self, indices: Integers, first: int, count: int) -> int:
        assert not len(indices) or 0 <= indices.min() <= indices.max() < count
        return int((self._bounds[first + 1 :][indices] - self._bounds[first:][indices]).sum())
