"""The chosen columns of a Parquet, Arrow or npy file."""

import io
import math
import re
import tokenize
import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.lib import format as npy

from app.engine.core.budget import checkpoint
from app.engine.core.errors import InvalidRequestError
from app.files.reading.cells import is_numeric
from app.files.reading.columns import HEAD_ROWS, Extract, Format, Selection, extract_named
from app.files.reading.options import Bounds, UnreadableFileError

# The names of a file's columns, and a reader of one: whole, or only its first rows.
_Opened = tuple[list[str], Callable[[int, int | None], pa.Array]]

_SIGNATURES: dict[bytes, Format] = {
    b"PAR1\x15": "parquet",
    b"ARROW1\0": "arrow",
    b"\xff\xff\xff\xff": "arrow",
    b"\x93NUMPY": "npy",
}
# Where pandas keeps an index that has no name.
_INDEX = re.compile(r"__index_level_\d+__")
# The first four bytes of a Zstandard frame and of an LZ4 one.
_FRAMES = (0xFD2FB528, 0x184D2204)
_DAMAGE = (
    *(pa.ArrowException, OSError, ValueError, TypeError, OverflowError, MemoryError),
    *(SyntaxError, tokenize.TokenError),
)


def columnar_format(content: bytes) -> Format | None:
    return next((kind for mark, kind in _SIGNATURES.items() if content.startswith(mark)), None)


def columnar_size(content: bytes, kind: Format) -> tuple[int, int]:
    """About how many bytes and rows the file unpacks to."""
    if kind == "parquet":
        with suppress(*_DAMAGE):
            rows = max(0, pq.read_metadata(pa.BufferReader(content)).num_rows)
            return 2 * len(content) + 16 * rows, rows
    size = len(content) + (_compressed_arrow_size(content) if kind == "arrow" else 0)
    return 2 * size, size // 8


def extract_columnar(content: bytes, kind: Format, selection: Selection, bounds: Bounds) -> Extract:
    opener = {"parquet": _parquet, "arrow": _arrow, "npy": _npy}[kind]
    try:
        names, read = opener(content, bounds)
        kept = [at for at, name in enumerate(names) if not _INDEX.fullmatch(name)]

        def cells(at: int, most: int | None = None) -> pa.Array:
            checkpoint()
            return _as_cells(read(kept[at], most), bounds)

        if not kept:
            raise InvalidRequestError("The file has no columns. Send one value a row.")
        shown = [names[at] for at in kept]
        return extract_named(kind, shown, lambda at: cells(at, HEAD_ROWS), cells, selection, bounds)
    except _DAMAGE:
        raise UnreadableFileError(
            f"The file begins as {kind}, and is damaged or cut short. Send it again."
        ) from None


def _as_cells(column: pa.Array, bounds: Bounds) -> pa.Array:
    """Numbers as they are, and all else as text."""
    pieces = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    kind = column.type
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
        if pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_binary(kind):
            # One long label, repeated, takes no room until it is written out.
            lengths = (pc.binary_length(each.dictionary).take(each.indices) for each in pieces)
            bounds.check_size(sum(pc.sum(each).as_py() or 0 for each in lengths))
        pieces = [each.dictionary_decode() for each in pieces]
    cells = pa.chunked_array(pieces, kind).combine_chunks()
    if is_numeric(cells):
        return cells.cast(pa.float32()) if pa.types.is_float16(kind) else cells
    if pa.types.is_decimal(kind):
        return cells.cast(pa.string()).cast(pa.float64())
    # A duration would pass for a number, in a unit that nobody chose.
    if pa.types.is_nested(kind) or pa.types.is_duration(kind):
        return pa.repeat(f"<{str(kind)[:20]}>", len(cells))
    try:
        return pc.utf8_trim_whitespace(cells.cast(pa.string())).fill_null("")
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return pa.repeat(f"<{str(kind)[:20]}>", len(cells))


def _parquet(content: bytes, bounds: Bounds) -> _Opened:
    facts = pq.read_metadata(pa.BufferReader(content))
    groups = [facts.row_group(at) for at in range(facts.num_row_groups)]
    bounds.check_columns(facts.num_columns)
    bounds.check_numbers(max(facts.num_rows, sum(group.num_rows for group in groups)))
    leaves = [facts.schema.column(at) for at in range(facts.num_columns)]
    texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
    file = pq.ParquetFile(pa.BufferReader(content), metadata=facts, read_dictionary=texts)
    schema = file.schema_arrow

    def read(at: int, most: int | None) -> pa.Array:
        field = schema.field(at)
        if pa.types.is_nested(field.type):
            return pa.repeat("[...]", min(most or facts.num_rows, facts.num_rows))
        leaf = next(place for place, each in enumerate(leaves) if each.path == field.name)
        bounds.check_size(sum(group.column(leaf).total_uncompressed_size for group in groups))
        bounds.check_size(facts.num_rows * leaves[leaf].length)
        if most is None:
            return file.read([field.name], use_threads=False).column(0)
        batch = next(file.iter_batches(most, columns=[field.name], use_threads=False), None)
        return pa.array([], pa.string()) if batch is None else batch.column(0)

    return schema.names, read


def _arrow(content: bytes, bounds: Bounds) -> _Opened:
    bounds.check_size(_compressed_arrow_size(content))
    opener = pa.ipc.open_file if content.startswith(b"ARROW1") else pa.ipc.open_stream
    table = opener(content, options=pa.ipc.IpcReadOptions(use_threads=False)).read_all()
    bounds.check_numbers(table.num_rows)
    table.validate(full=True)
    return table.column_names, lambda at, most: table.column(at)[:most]


def _compressed_arrow_size(content: bytes) -> int:
    """The size that the buffers will unpack to, which pyarrow won't tell before it allocates.

    Each is aligned to 8 bytes, and has its size in the word before its frame.
    """
    words = np.frombuffer(content, "<i8", len(content) // 8)
    sizes = words[:-1][np.isin(words[1:] & 0xFFFFFFFF, _FRAMES)]
    # Anything larger is a number that happens to stand before such bytes, or can't be allocated.
    return int(sizes[(sizes > 0) & (sizes < 2**44)].sum())


def _npy(content: bytes, bounds: Bounds) -> _Opened:
    stream = io.BytesIO(content)
    is_first_version = npy.read_magic(stream) == (1, 0)
    with warnings.catch_warnings(action="ignore"):
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, by_column, kind = read_header(stream, max_header_size=2**20)
    if kind.hasobject:
        raise UnreadableFileError(
            "The npy file holds Python objects, which are not safe to read. Save numbers or text."
        )
    lengths = [length for length in shape if length != 1]
    if len(lengths) > (1 if kind.names else 2):
        raise InvalidRequestError(f"The array has the shape {shape}. Send one column or a table.")
    bounds.check_numbers(lengths[0] if lengths else 1)
    array = np.frombuffer(content, kind, math.prod(shape), stream.tell())
    array = array.reshape(lengths or [1], order="F" if by_column else "C")
    bounds.check_columns(math.prod(lengths[1:]))
    names = list(kind.names or [""] * math.prod(lengths[1:]))
    if not is_first_version and content[6] == 3:
        # This version's header is UTF-8, and NumPy's public readers take it for Latin-1.
        names = [name.encode("latin-1").decode() for name in names]

    def read(at: int, most: int | None) -> pa.Array:
        column = array[kind.names[at]] if kind.names else array.reshape(len(array), -1)[:, at]
        column = column[:most]
        if column.ndim > 1 or column.dtype.kind in "cV":
            return pa.repeat("[...]", len(column))
        native = np.float64 if column.dtype.kind == "f" else column.dtype.newbyteorder("=")
        return pa.array(column.astype(native))

    return names, read
