"""NDJSON: one `{"value": ...}` a line, and nothing else."""

import orjson

from app.engine.core.arrays import Values
from app.engine.core.distribution import Distribution, Label
from app.files.writing.base import Encoder, Piece
from app.files.writing.text import LineWriter


def _label(label: Label) -> bytes:
    # JSON allows these three unescaped, but many readers would end the line at them.
    text = orjson.dumps(label).decode()
    for character in "\x85\u2028\u2029":
        text = text.replace(character, f"\\u{ord(character):04x}")
    return text.encode()


class NdjsonEncoder(Encoder):
    name = "ndjson"
    media_type = "application/x-ndjson"
    # orjson holds the GIL, so its calls are kept short enough not to stall the event loop.
    numbers_in_a_chunk = 16_384

    def __init__(self, dist: Distribution, n: int) -> None:
        super().__init__(dist, n)
        opening, closing = (b"[", b"]") if dist.shape or dist.ragged else (b"", b"")
        self._writer = LineWriter(dist, b'{"value":' + opening, closing + b"}\n", _label)

    def encode(self, values: Values, first_index: int) -> Piece:
        return self._writer.lines(values)
