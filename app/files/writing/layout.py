"""Where each group of rows lies in a file, and the index that says so."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate

from app.files.writing.base import Encoder, Extent, IndexedEncoder

# An index is written in Python, so its pieces are kept short enough not to stall the event loop.
_INDEX_PIECE_BYTES = 2**14


def within(piece: bytes | memoryview, position: int, wanted: range) -> memoryview:
    """The wanted bytes of a piece of the file that starts at `position`."""
    return memoryview(piece)[max(wanted.start - position, 0) : max(wanted.stop - position, 0)]


class Layout:
    """A file whose groups have these extents, the first of which stands for `repeats` groups."""

    def __init__(self, encoder: Encoder, extents: Sequence[Extent], repeats: int = 1) -> None:
        self._encoder, self._extents, self._repeats = encoder, extents, repeats
        self.groups = len(extents) + repeats - 1 if extents else 0
        self._head_size = len(encoder.head())
        self._ends = list(accumulate(extent.size for extent in extents))
        self._opening, self._entry_size, self._closing = b"", 0, encoder.tail()
        if isinstance(encoder, IndexedEncoder):
            self._opening = encoder.index_opening(self.groups)
            self._entry_size = len(encoder.index_entry(extents[0], 0)) if extents else 0
        index_size = len(self._opening) + self.groups * self._entry_size
        if isinstance(encoder, IndexedEncoder):
            self._closing = encoder.index_closing(index_size)
        self.length = self.start(self.groups) + index_size + len(self._closing)

    def extent(self, group: int) -> Extent:
        return self._extents[max(group - self._repeats + 1, 0)]

    def start(self, group: int) -> int:
        if group == 0:
            return self._head_size
        repeated = (min(group, self._repeats) - 1) * self._extents[0].size
        return self._head_size + repeated + self._ends[max(group - self._repeats, 0)]

    def groups_in(self, wanted: range) -> range:
        """The groups that hold any of the wanted bytes."""
        bounds = range(self.groups + 1)
        first = max(bisect_right(bounds, wanted.start, key=self.start) - 1, 0)
        return range(first, min(bisect_right(bounds, wanted.stop - 1, key=self.start), self.groups))

    def rows_in(self, group: int, wanted: range) -> range:
        """The rows, counted within the group, on which its wanted bytes depend."""
        extent, position = self.extent(group), self.start(group)
        if extent.runs is None:
            return range(extent.rows)
        first, stop = extent.rows, 0
        for start, stride in extent.runs:
            low = max(wanted.start - position - start, 0)
            high = min(wanted.stop - position - start, extent.rows * stride)
            if low < high:
                first, stop = min(first, low // stride), max(stop, -(-high // stride))
        return range(first, stop) if stop else range(0)

    def tail(self, wanted: range) -> Iterator[memoryview]:
        """The wanted bytes of what follows the groups."""
        encoder, size, position = self._encoder, self._entry_size, self.start(self.groups)
        yield within(self._opening, position, wanted)
        position += len(self._opening)
        if isinstance(encoder, IndexedEncoder) and self.groups:
            first = max((wanted.start - position) // size, 0)
            stop = min(-(-(wanted.stop - position) // size), self.groups)
            step = max(_INDEX_PIECE_BYTES // size, 1)
            for start in range(first, stop, step):
                entries = (
                    encoder.index_entry(self.extent(group), self.start(group))
                    for group in range(start, min(start + step, stop))
                )
                yield within(b"".join(entries), position + start * size, wanted)
        yield within(self._closing, self.length - len(self._closing), wanted)
