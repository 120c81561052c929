"""Variates as text: orjson writes the numbers, and lines are framed around them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import orjson

from app.engine.core.arrays import Array, Ragged, Table, Values
from app.engine.core.distribution import Distribution, Label
from app.files.writing import framing
from app.files.writing.base import Piece


def json_array(values: Values, dist: Distribution) -> bytes:
    """Doubles get the shortest digits that read back exactly."""
    assert not isinstance(values, Table)
    content: Any
    if isinstance(values, Ragged):
        content = values.rows()
    elif dist.labels is None:
        content = np.ascontiguousarray(values)
    else:
        label = dist.labels.__getitem__
        rows = values.tolist()
        content = [list(map(label, row)) for row in rows] if dist.shape else list(map(label, rows))
    return orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY)


class LineWriter:
    """Writes one variate a line, between `before` and `after`. A vector's items take commas."""

    def __init__(
        self, dist: Distribution, before: bytes, after: bytes, label_text: Callable[[Label], bytes]
    ) -> None:
        self._dist, self._before, self._after = dist, before, after
        self._labels: Array | None = None
        if dist.labels is not None:
            self._labels = np.array([label_text(label) for label in dist.labels], dtype=object)

    def lines(self, values: Values) -> Piece:
        before, after = self._before, self._after
        if self._labels is not None and isinstance(values, np.ndarray):
            rows = self._labels[values].tolist()
            body = (after + before).join(map(b",".join, rows) if self._dist.shape else rows)
        elif self._dist.shape or self._dist.ragged:
            body = json_array(values, self._dist)[2:-2].replace(b"],[", after + before)
        else:
            return framing.lines(json_array(values, self._dist), len(values), before, after)
        return before + body + after
