"""From a file's bytes to its text."""

import codecs
import re
import unicodedata
from collections.abc import Sequence

from app.engine.core.errors import InvalidRequestError
from app.engine.core.names import folded, quoted
from app.files.reading.options import UnreadableFileError

# UTF-32's marks go first: one of them begins with one of UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"\x89HDF": "an HDF5 file",
    b"SQLite format 3": "an SQLite database",
    b"MATLAB 5": "a MATLAB file",
    b"X\n\0\0": "an R object",
    b"RDX3\nX\n": "an R workspace",
    b"<stata_dta>": "a Stata file",
    b"$FL2": "an SPSS file",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
}
# Digits are the same in all of these, so only names and labels depend on the choice.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp850"),
    *("cp437", "cp852", "cp866", "mac_roman", "iso8859_2", "iso8859_15", "koi8_r"),
    *("cp932", "gb18030", "cp949", "cp950"),
)
_NOT_CODE_PAGES = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")
# Text that was pasted from Markdown.
_FENCE = re.compile(r"^```\w*", re.MULTILINE)
_HEAD = 65_536
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))


def name_key(name: str) -> str:
    """The form in which names are compared: case, spacing and composed accents don't matter."""
    return folded(unicodedata.normalize("NFKC", name).translate(_INVISIBLE))


def decode(body: bytes, encoding: str | None, sought: Sequence[str]) -> tuple[str, str]:
    """The text, with plain line ends, and its encoding.

    The names in `sought` tell one code page from another.
    """
    for signature, kind in _OTHER_FORMATS.items():
        if body.startswith(signature):
            raise UnreadableFileError(f"The file is {kind}. Send it as CSV or Parquet.")
    marked = next((name for mark, name in _MARKS if body.startswith(mark)), None)
    encoding = marked or (_named(encoding) if encoding else _unmarked(body, sought))
    try:
        text = body.decode(encoding)
    except UnicodeError:
        raise UnreadableFileError(
            f"The file is not valid {encoding}. Save it as UTF-8, or give the right 'encoding'."
        ) from None
    # Files that were joined end to end have a byte-order mark at each seam, and DOS adds a ^Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise UnreadableFileError("The file is not text. Send CSV, NDJSON or JSON, in UTF-8.")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text[:_HEAD].lstrip().startswith("```"):
        text = _FENCE.sub("", text)
    return text, encoding


def _named(encoding: str) -> str:
    try:
        name = codecs.lookup(encoding).name
        if name not in _NOT_CODE_PAGES:
            # This refuses the codecs that are not for text, such as zlib.
            b"0000".decode(name, "replace")
            return name
    except (LookupError, ValueError):
        pass
    raise InvalidRequestError(
        f"There is no encoding {quoted(encoding)}. Give one such as utf-8 or windows-1252.",
        "encoding",
    )


def _unmarked(body: bytes, sought: Sequence[str]) -> str:
    head = body[:_HEAD]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if min(even, odd) > len(head) / 8:
        return "utf-32-le" if head[0] else "utf-32-be"
    if max(even, odd) > len(head) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    if body.isascii() or _is_valid(body, "utf-8"):
        return "utf-8"
    keys = [name_key(name) for name in sought if not name.isascii()][:100]

    def names_found(page: str) -> int:
        text = name_key(head.decode(page, "replace")) if keys else ""
        return sum(key in text for key in keys)

    # Some of the pages give every byte a meaning, so there is always one.
    pages = sorted(_CODE_PAGES, key=names_found, reverse=True)
    return next(page for page in pages if _is_valid(body, page))


def _is_valid(body: bytes, encoding: str) -> bool:
    try:
        body.decode(encoding)
    except UnicodeError:
        return False
    return True
