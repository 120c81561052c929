"""A draw as a file, or as a range of the file's bytes.

Rows are drawn in chunks, whose size follows the sampler's measured speed and so differs from run
to run. They are written in groups. Where the file shows its groups, their size depends on the
request alone, so that every reply is the same to the byte.
"""

from collections.abc import Iterator
from threading import Lock

from app.engine.core.arrays import Values, join
from app.engine.requests.draw import Draw
from app.files.writing.base import Encoder, Extent, IndexedEncoder, Piece, blank
from app.files.writing.layout import Layout, within


class SampleFile:
    """Write `head()`, then `piece(chunk, values)` for each of `chunks()` in order, then `tail()`.

    Several threads may call `piece` at once.
    """

    def __init__(self, encoder: Encoder, draw: Draw, *, measuring: bool = False) -> None:
        self.encoder, self._draw, self._measuring = encoder, draw, measuring
        numbers = encoder.numbers_in_a_chunk
        self._chunk_rows = draw.chunk_size(numbers)
        is_indexed = isinstance(encoder, IndexedEncoder)
        self._group_rows = draw.variates_holding(numbers) if is_indexed else self._chunk_rows
        # Where the sizes do not depend on the values, it is known before anything is drawn.
        self.layout = self._fixed_layout()
        # Once the layout is known, set this to get only these bytes and draw only what they need.
        self.wanted: range | None = None
        self._written: dict[int, Extent] = {}
        self._unfinished: dict[int, dict[int, Values]] = {}
        self._lock = Lock()

    def _fixed_layout(self) -> Layout | None:
        n = self._draw.n
        size = max(min(self._group_rows, n), 1)
        first = self.encoder.extent(size)
        if first is None:
            return None
        last = self.encoder.extent(n % size) if n % size else None
        return Layout(self.encoder, [each for each in (first, last) if each and n], n // size)

    def written_extents(self) -> list[Extent]:
        """Those of a file that is indexed or being measured, once every piece has been made."""
        return [self._written[group] for group in range(len(self._written))]

    def adopt(self, extents: list[Extent]) -> None:
        """Take the layout that was found by measuring the same file."""
        self.layout = Layout(self.encoder, extents)
        if extents:
            self._group_rows = extents[0].rows

    def head(self) -> Piece:
        head = self.encoder.head()
        return head if self.wanted is None else within(head, 0, self.wanted)

    def chunks(self) -> Iterator[range]:
        groups = range(-(-self._draw.n // self._group_rows))
        if self.layout is not None and self.wanted is not None:
            groups = self.layout.groups_in(self.wanted)
            if groups and not self._draw.source.seekable:
                # A sequential generator gets there only by drawing all that comes before.
                groups = range(groups.stop)
        for group in groups:
            rows = self._rows_needed(group)
            # An empty chunk stands for a group of which only the framing is wanted.
            for start in range(rows.start, max(rows.stop, rows.start + 1), self._chunk_rows):
                yield range(start, min(start + self._chunk_rows, rows.stop))

    def piece(self, chunk: range, values: Values) -> Piece:
        """A group's bytes come with whichever of its chunks is ready last."""
        group = chunk.start // self._group_rows
        layout, wanted = self.layout, self.wanted
        if layout is not None and wanted is not None and layout.start(group + 1) <= wanted.start:
            return b""
        rows, needed = self._rows(group), self._rows_needed(group)
        blocks = [values] if chunk == needed else self._collected(group, chunk, values, len(needed))
        if not blocks:
            return b""
        if needed != rows:
            before, after = needed.start - rows.start, rows.stop - needed.stop
            blocks = [blank(self.encoder.dist, before), *blocks, blank(self.encoder.dist, after)]
        if layout is None and isinstance(self.encoder, IndexedEncoder):
            piece, self._written[group] = self.encoder.group(join(blocks))
            return piece
        piece = self.encoder.encode(join(blocks), self._draw.offset + rows.start)
        if layout is not None:
            assert len(piece) == layout.extent(group).size, "The index would be wrong."
            if wanted is not None:
                return within(piece, layout.start(group), wanted)
        elif self._measuring:
            self._written[group] = Extent(len(rows), len(piece))
        return piece

    def tail(self) -> Iterator[Piece]:
        if not isinstance(self.encoder, IndexedEncoder) and self.wanted is None:
            return iter([self.encoder.tail()])
        layout = self.layout or Layout(self.encoder, self.written_extents())
        return layout.tail(self.wanted or range(layout.length))

    def _rows(self, group: int) -> range:
        return range(group * self._group_rows, min((group + 1) * self._group_rows, self._draw.n))

    def _rows_needed(self, group: int) -> range:
        rows = self._rows(group)
        if self.layout is None or self.wanted is None or not self._draw.source.seekable:
            return rows
        needed = self.layout.rows_in(group, self.wanted)
        return rows[needed.start : needed.stop]

    def _collected(self, group: int, chunk: range, values: Values, rows: int) -> list[Values]:
        """The group's chunks in order, if this was the last of them."""
        with self._lock:
            blocks = self._unfinished.setdefault(group, {})
            blocks[chunk.start] = values
            if sum(map(len, blocks.values())) < rows:
                return []
            del self._unfinished[group]
        return [blocks[start] for start in sorted(blocks)]
