"""NDJSON: one object a line, and nothing else. It is a table's row, or `{"value": ...}`."""

from app.engine.core.arrays import Values
from app.engine.core.distribution import Distribution
from app.files.writing.base import Encoder, Piece, columns_in, is_one_number
from app.files.writing.rows import Cell, RowWriter
from app.files.writing.text import object_writer

# Made once, since making a writer takes longer than writing a hundred numbers.
_ONE_NUMBER = RowWriter(b'{"value":', [Cell(b"}\n")])


class NdjsonEncoder(Encoder):
    name = "ndjson"
    media_type = "application/x-ndjson"
    is_text = True
    numbers_in_a_chunk = 65_536

    def __init__(self, dist: Distribution, n: int) -> None:
        super().__init__(dist, n)
        self._writer = _ONE_NUMBER if is_one_number(dist) else object_writer(dist, b"\n")

    def encode(self, values: Values, first_index: int) -> Piece:
        return self._writer.write(columns_in(values, self.dist))
