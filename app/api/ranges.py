"""Conditional and range requests for a download that a seed fixes (RFC 9110, sections 13, 14)."""

import hashlib
import re

import numpy
import pyarrow
import scipy
from starlette.datastructures import Headers
from starlette.requests import Request

from app import __version__
from app.api.errors import PreconditionFailedError, RangeNotSatisfiableError

EVERYTHING = slice(0, None)

_ONE_RANGE = re.compile(r"bytes=[\s,]*([0-9]{0,99})-([0-9]{0,99})[\s,]*", re.IGNORECASE)
# An upgrade of any of these may change a last bit, or a byte of framing.
_VERSIONS = (__version__, numpy.__version__, scipy.__version__, pyarrow.__version__)


def entity_tag(request: Request, format_name: str) -> str:
    described = repr((_VERSIONS, format_name, sorted(request.query_params.multi_items())))
    return f'"{hashlib.blake2b(described.encode(), digest_size=16).hexdigest()}"'


def _tags(headers: Headers, name: str) -> set[str]:
    return {tag.strip() for line in headers.getlist(name) for tag in line.split(",")}


def is_unmodified(headers: Headers, tag: str) -> bool:
    """Whether the client has this file already. Refuses one that insists on another file."""
    if "if-match" in headers and not _tags(headers, "if-match") & {tag, "*"}:
        raise PreconditionFailedError(
            "This is not the file that 'If-Match' names. Download it again from the start."
        )
    return bool(_tags(headers, "if-none-match") & {tag, "W/" + tag, "*"})


def asked_range(headers: Headers, tag: str) -> slice | None:
    """The bytes that `Range` asks for. None means the whole file, as it does for several ranges."""
    found = _ONE_RANGE.fullmatch(",".join(headers.getlist("range")))
    if found is None or headers.get("if-range", tag) != tag:
        return None
    first, last = (int(digits) if digits else None for digits in found.groups())
    if first is None:
        return None if last is None else slice(-last, None if last else 0)
    if last is None:
        return slice(first, None)
    return slice(first, last + 1) if first <= last else None


def satisfied(asked: slice, length: int) -> range:
    wanted = range(length)[asked]
    if not wanted:
        raise RangeNotSatisfiableError(length)
    return wanted
