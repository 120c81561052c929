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
    SLOT,
    STRIDE,
    copy_stride,
    put_eight,
    write_doubles,
    write_integers,
)

# What the kernel is told of a cell. A ragged column's offsets follow its items.
_KIND, _START, _STOP, _WIDTH, _FOLD = range(5)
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
    "i8[::1], u1[::1], u1[::1], u1[::1])"
)
def _write_rows(
    items: Integers,
    rows: int,
    cells: Integers,
    texts: Bytes,
    bounds: Integers,
    slots: Bytes,
    lengths: Bytes,
    out: Bytes,
) -> int:
    """Text j + 1 follows cell j. Text 0 opens a row, and also ends the last cell's text."""
    for cell in range(len(cells)):
        kind, start, stop = cells[cell, _KIND], cells[cell, _START], cells[cell, _STOP]
        if kind == _DOUBLES:
            write_doubles(items, start, stop, slots, lengths)
        elif kind == _INTEGERS:
            write_integers(items, start, stop, slots, lengths)

    at, following, end = _write_text(out, 0, texts, 0, bounds[1]), bounds[1], bounds[2]
    if (
        len(cells) == 1
        and cells[0, _KIND] < 0
        and cells[0, _WIDTH] == 1
        and end - following <= STRIDE
    ):
        # One number a row is most of what is downloaded, and needs none of the choices below.
        for row in range(rows):
            copy_stride(slots, row * SLOT, out, at)
            at += lengths[row]
            copy_stride(texts, following, out, at)
            at += end - following
        return int(at - bounds[1])
    for row in range(rows):
        for cell in range(len(cells)):
            kind, width, fold = cells[cell, _KIND], cells[cell, _WIDTH], cells[cell, _FOLD]
            following, end = bounds[word(cell + 1)], bounds[word(cell + 2)]
            if width == _RAGGED:
                place = word(cells[cell, _STOP] + row)
                index, stop = items[place], items[place + word(1)]
            else:
                index = cells[cell, _START] + row * width
                stop = index + width
            next_fold = index + fold
            while index < stop:
                if kind < 0:
                    length = lengths[word(index)]
                    copy_stride(slots, index * SLOT, out, at)
                    at += length
                else:
                    label = word(kind + items[word(index)])
                    at = _write_text(out, at, texts, bounds[label], bounds[label + word(1)])
                index += 1
                if index == stop:
                    break
                if index == next_fold:
                    put_eight(out, at, word(_NEXT_MATRIX_ROW))
                    at, next_fold = at + 3, index + fold
                else:
                    out[word(at)] = _COMMA
                    at += 1
            at = _write_text(out, at, texts, following, end)
    return int(at - bounds[1])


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
        texts[-1] += opening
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
        start, room = 0, (rows + 1) * self._frame + 2 * STRIDE
        for column, cell, first in zip(columns, self._cells, self._first_labels, strict=True):
            assert len(column) == rows, "The kernel checks no bounds."
            items = (column.items if isinstance(column, Ragged) else column).ravel()
            if items.dtype.kind == "f":
                kind, items = _DOUBLES, items.astype(np.float64, copy=False).view(np.int64)
            else:
                kind, items = _INTEGERS, items.astype(np.int64, casting="safe", copy=False)
            room += len(items) * (3 if cell.fold else 1)
            if cell.labels is None:
                room += len(items) * SLOT
            else:
                kind = first
                room += self._length_of_labels(items, first, len(cell.labels))
            parts.append(items)
            stop = start + len(items)
            if isinstance(column, Ragged):
                parts.append(column.offsets + start)
                assert parts[-1][-1] == stop
                described.append((kind, start, stop, _RAGGED, 0))
                start = stop + rows + 1
            else:
                described.append((kind, start, stop, math.prod(column.shape[1:]), cell.fold))
                start = stop
        joined = parts[0] if len(parts) == 1 else np.concatenate(parts)
        cells = np.array(described, np.int64)
        slots, lengths = np.empty(start * SLOT + 2 * STRIDE, np.uint8), np.empty(start, np.uint8)
        out = np.empty(room, np.uint8)
        end = _write_rows(joined, rows, cells, self._texts, self._bounds, slots, lengths, out)
        return out.data[:end]

    def _length_of_labels(self, indices: Integers, first: int, count: int) -> int:
        assert not len(indices) or 0 <= indices.min() <= indices.max() < count
        return int((self._bounds[first + 1 :][indices] - self._bounds[first:][indices]).sum())
