"""Variates as JSON."""

from collections.abc import Callable
from typing import Any

import numpy as np
import orjson

from app.engine.core.arrays import Ragged, Table, Values
from app.engine.core.distribution import Distribution, Label
from app.files.writing.base import Piece, columns_in, columns_of
from app.files.writing.rows import Cell, RowWriter


def json_label(label: Label) -> bytes:
    # JSON allows these three unescaped, but many readers would end the line at them.
    text = orjson.dumps(label).decode()
    for character in "\x85\u2028\u2029":
        text = text.replace(character, f"\\u{ord(character):04x}")
    return text.encode()


def object_writer(dist: Distribution, ending: bytes) -> RowWriter:
    """Writes each variate as a JSON object with a member for each column, and then `ending`."""
    columns = columns_of(dist)
    depths = [len(column.shape) + column.ragged for column in columns.values()]
    assert max(depths) <= 2, "A value is at most a matrix."
    keys = [
        json_label(name) + b":" + b"[" * depth for name, depth in zip(columns, depths, strict=True)
    ]
    following = [*(b"," + key for key in keys[1:]), b"}" + ending]
    cells = [
        Cell(
            b"]" * depth + after,
            None if column.labels is None else list(map(json_label, column.labels)),
            column.shape[1] if depth == 2 else 0,
        )
        for column, depth, after in zip(columns.values(), depths, following, strict=True)
    ]
    return RowWriter(b"{" + keys[0], cells)


def item_writer(dist: Distribution) -> Callable[[Values], Piece]:
    """Writes variates as they stand between the brackets of a JSON array."""
    if dist.columns is None:
        return lambda values: _json_array(values, dist)[1:-1]
    writer = object_writer(dist, b",")
    return lambda values: writer.write(columns_in(values, dist))[:-1]


def _json_array(values: Values, dist: Distribution) -> bytes:
    """orjson needs no set-up, and so is the quicker for the few values of most replies."""
    assert not isinstance(values, Table)
    content: Any
    if isinstance(values, Ragged):
        content = values.rows()
    elif dist.labels is None:
        content = np.ascontiguousarray(values)
    else:
        content = list(map(dist.labels.__getitem__, values.ravel().tolist()))
        if dist.shape:
            content = np.array(content, dtype=object).reshape(values.shape).tolist()
    return orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY)
