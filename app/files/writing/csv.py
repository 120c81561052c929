"""CSV with a header row."""

import re
from collections.abc import Collection, Mapping
from itertools import starmap

import numpy as np
import orjson

from app.engine.core.arrays import Ragged, Values
from app.engine.core.distribution import Distribution, Label
from app.engine.core.errors import InvalidRequestError
from app.engine.core.names import quoted
from app.files.writing.base import Encoder, Piece, columns_in, columns_of, is_one_number
from app.files.writing.ndjson import NdjsonEncoder
from app.files.writing.rows import Cell, RowWriter
from app.files.writing.text import json_label

# What a spreadsheet takes for the start of a formula, in half and full width; and the escape
# itself, so that it can always be undone.
_ESCAPED_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20", "'")
_ONE_NUMBER = RowWriter(b"", [Cell(b"\n")])
_PATH_AND_TIME = RowWriter(b"", [Cell(b","), Cell(b"\n")])


def _cell(label: Label) -> bytes:
    if not isinstance(label, str):
        return orjson.dumps(label)
    if label.startswith(("\t", "\r", "\n")) or label.lstrip().startswith(_ESCAPED_STARTS):
        label = "'" + label
    return ('"' + label.replace('"', '""') + '"').encode()


def _quoted_json(label: Label) -> bytes:
    return json_label(label).replace(b'"', b'""')


def _numbered(stem: bytes, count: int) -> bytes:
    """`stem_0,stem_1,...`, with no loop in Python: a vector may have millions of items."""
    return bytes(RowWriter(stem + b"_", [Cell(b",")]).write([np.arange(count)])[:-1])


def _heading(name: str, column: Distribution) -> bytes:
    """A vector takes a column for each item, and a matrix goes row by row."""
    if not name.isidentifier():
        indices = np.ndindex(column.shape)
        return b",".join(_cell("_".join([name, *map(str, index)])) for index in indices)
    heading = name.encode()
    for count in column.shape:
        heading = b",".join(_numbered(stem, count) for stem in heading.split(b","))
    return heading


def _refuse_clashes(columns: Mapping[str, Distribution]) -> None:
    """Refuse a column such as `x_0` beside a vector `x`: a reader would mix the two up."""
    for name, column in columns.items():
        for depth in (1, 2):
            stem, *indices = name.rsplit("_", depth)
            shape = columns[stem].shape if stem in columns else ()
            if len(shape) == len(indices) + len(column.shape) > len(column.shape) and all(
                re.fullmatch("0|[1-9][0-9]{0,17}", index) and int(index) < count
                for index, count in zip(indices, shape, strict=False)
            ):
                raise InvalidRequestError(
                    f"In CSV the items of {quoted(stem)} are numbered, and one would have the "
                    f"same heading as {quoted(name)}. Rename either, or use another format.",
                    "format",
                )


def _row_writer(columns: Collection[Distribution]) -> RowWriter:
    """A path of varying length is one quoted cell, which holds a JSON list."""
    openings = [b'"[' if column.ragged else b"" for column in columns]
    following = [*(b"," + opening for opening in openings[1:]), b"\n"]
    cells = []
    for column, after in zip(columns, following, strict=True):
        text, closing = (_quoted_json, b']"') if column.ragged else (_cell, b"")
        labels = None if column.labels is None else list(map(text, column.labels))
        cells.append(Cell(closing + after, labels))
    return RowWriter(openings[0], cells)


class CsvEncoder(Encoder):
    name = "csv"
    media_type = "text/csv"
    is_text = True
    numbers_in_a_chunk = NdjsonEncoder.numbers_in_a_chunk

    def __init__(self, dist: Distribution, n: int) -> None:
        super().__init__(dist, n)
        if dist.columns is not None:
            _refuse_clashes(dist.columns)
        if is_one_number(dist):
            self._writer = _ONE_NUMBER
        elif dist.ragged:
            self._writer = _PATH_AND_TIME
        else:
            self._writer = _row_writer(columns_of(dist).values())

    def head(self) -> bytes:
        if self.dist.ragged:
            return b"path,time\n"
        return b",".join(starmap(_heading, columns_of(self.dist).items())) + b"\n"

    def encode(self, values: Values, first_index: int) -> Piece:
        if not isinstance(values, Ragged):
            return self._writer.write(columns_in(values, self.dist))
        paths = np.arange(first_index, first_index + len(values)).repeat(values.lengths)
        return self._writer.write([paths, values.items])
