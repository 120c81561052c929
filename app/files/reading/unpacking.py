"""From an upload to the file in it: out of a form, a compressed stream or a zip archive."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
from python_multipart import MultipartParser
from python_multipart.multipart import parse_options_header

from app.engine.core.budget import checkpoint
from app.engine.core.errors import InvalidRequestError
from app.engine.core.names import quoted
from app.files.reading.columns import listed, matches, place_from_one
from app.files.reading.options import Bounds, UnreadableFileError

ZIP = b"PK\x03\x04"
_FORM = re.compile(rb"\s{0,4}--([ -~]{1,200})\r\n(?:[\w-]+:.{0,999}\n){0,4}content-disp", re.I)
_COMPRESSED: dict[str, tuple[re.Pattern[bytes], Callable[[io.BytesIO], Any]]] = {
    "gzip": (re.compile(rb"\x1f\x8b"), gzip.open),
    "bzip2": (re.compile(rb"BZh[1-9]1AY&SY"), bz2.open),
    "xz": (re.compile(rb"\xfd7zXZ\0"), lzma.open),
    "zstd": (re.compile(rb"\x28\xb5\x2f\xfd"), lambda raw: pa.CompressedInputStream(raw, "zstd")),
}
_DAMAGE = (
    *(OSError, EOFError, ValueError, RuntimeError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
)
_MOST_LAYERS = 4
_MOST_PARTS = 1000
_PIECE = 2**20
# The most by which gzip and zip can shrink anything.
_DEFLATE_RATIO = 1032


@dataclass
class Unpacked:
    content: bytes
    # What was taken off, from the outside in.
    packaging: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # The file of an archive that `sheet` chose, or its only one.
    member: str | None = None


def largest_unpacked(body: bytes, bounds: Bounds) -> int:
    """The memory that `unpack` may take."""
    if _FORM.match(body):
        return 2 * len(body)
    is_packed = body.startswith(ZIP) or any(mark.match(body) for mark, _ in _COMPRESSED.values())
    return min(bounds.unpacked_bytes, _DEFLATE_RATIO * len(body)) if is_packed else 0


def unpack(
    body: bytes, sheet: str | None, bounds: Bounds, options: Collection[str] = ()
) -> Unpacked:
    """`options` are the query's names: one that comes as a form field must not go unheeded."""
    file = Unpacked(body)
    while layer := _outer_layer(file.content, bounds):
        if len(file.packaging) == _MOST_LAYERS:
            raise UnreadableFileError("The file is packed too many times over. Send it unpacked.")
        file.packaging.append(layer)
        with _damage_refused(f"is packed as {layer}"):
            if layer == "multipart":
                _take_from_form(file, options)
            elif layer in ("zip", "tar"):
                _take_from_archive(file, layer, sheet, bounds)
            else:
                file.content = _read_all(_COMPRESSED[layer][1](io.BytesIO(file.content)), bounds)
    return file


@contextmanager
def _damage_refused(what: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise UnreadableFileError(
            f"The file {what}, and is damaged, cut short or locked by a password. Send it again."
        ) from None


def _outer_layer(content: bytes, bounds: Bounds) -> str | None:
    if _FORM.match(content):
        return "multipart"
    if content.startswith(ZIP):
        with _damage_refused("is a workbook or a zip archive"):
            members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        names = {member.filename for member in members}
        if not names & {"[Content_Types].xml", "mimetype"}:
            return "zip"
        # A member is never read past the size that it declares.
        bounds.check_size(sum(member.file_size for member in members))
        return None
    if content[257:265] in (b"ustar\x0000", b"ustar  \0"):
        return "tar"
    return next((name for name, (mark, _) in _COMPRESSED.items() if mark.match(content)), None)


def _read_all(stream: Any, bounds: Bounds) -> bytes:
    content = io.BytesIO()
    with stream:
        while piece := stream.read(_PIECE):
            checkpoint()
            bounds.check_size(content.tell() + len(piece))
            content.write(piece)
    return content.getvalue()


def _take_from_archive(file: Unpacked, layer: str, sheet: str | None, bounds: Bounds) -> None:
    opener: Callable[[str], Any]
    if layer == "zip":
        zipped = zipfile.ZipFile(io.BytesIO(file.content))
        names, opener = [name for name in zipped.namelist() if name[-1:] != "/"], zipped.open
    else:
        tar = tarfile.TarFile(fileobj=io.BytesIO(file.content))
        members = zip(tar, range(_MOST_PARTS), strict=False)
        names, opener = [each.name for each, _ in members if each.isfile()], tar.extractfile
    # macOS adds hidden files of its own.
    names = [name for name in names if not name.rpartition("/")[2].startswith(".")]
    if not names:
        raise InvalidRequestError("The archive is empty. Send the file itself.")
    at = 0 if len(names) == 1 else _chosen_member(names, sheet)
    file.content = _read_all(opener(names[at]), bounds)
    file.member = names[at] if len(names) > 1 else None


def _chosen_member(names: list[str], sheet: str | None) -> int:
    if sheet is not None:
        stems = [name.rpartition("/")[2].partition(".")[0] for name in names]
        found = matches(names, sheet) or matches(stems, sheet)
        place = found[0] if found else place_from_one(sheet, len(names))
        if place is not None:
            return place
    raise InvalidRequestError(f"The archive holds {listed(names)}. Name one with sheet=.", "sheet")


def _take_from_form(file: Unpacked, options: Collection[str]) -> None:
    parts = _form_parts(file.content)
    files = [part for part in parts if part.is_file and part.pieces]
    files = files or [part for part in parts if part.pieces and part.name not in options]
    if len(files) != 1:
        raise InvalidRequestError(f"The form holds {len(files)} files. Send exactly one.")
    others = [part.name for part in parts if part is not files[0] and part.pieces]
    for name in others:
        if name in options:
            raise InvalidRequestError(
                f"{quoted(name)} came as a field of the form. Put it in the URL's query.", name
            )
    if others:
        file.notes.append(f"The form's other fields were not read: {listed(others)}.")
    file.content = b"".join(files[0].pieces)


@dataclass
class _Part:
    name: str = ""
    is_file: bool = False
    pieces: list[bytes] = field(default_factory=list)


def _form_parts(content: bytes) -> list[_Part]:
    parts: list[_Part] = []
    ended: list[bool] = []

    def begin() -> None:
        if len(parts) == _MOST_PARTS:
            raise InvalidRequestError("The form has too many fields. Send only the file.")
        parts.append(_Part())

    def header(data: bytes, start: int, end: int) -> None:
        kind, details = parse_options_header(data[start:end])
        if kind.lower() == b"form-data":
            parts[-1].name = details.get(b"name", b"").decode(errors="replace")
            parts[-1].is_file = b"filename" in details

    def keep(data: bytes, start: int, end: int) -> None:
        if end > start:
            parts[-1].pieces.append(data[start:end])

    content = content.lstrip()
    parser = MultipartParser(
        content[2 : content.index(b"\r\n")],
        {
            "on_part_begin": begin,
            "on_header_value": header,
            "on_part_data": keep,
            "on_end": lambda: ended.append(True),
        },
    )
    parser.write(content)
    if not ended:
        raise EOFError
    return parts
