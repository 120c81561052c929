"""JSON in and out."""

import codecs
from typing import Any

import orjson
from pydantic_core import from_json, to_json
from starlette.responses import Response

from app.api.errors import UnreadableBodyError


def loads(text: bytes | str) -> Any:
    """Integers stay exact at any size, and NaN gets through, for validation to name its field."""
    if isinstance(text, bytes):
        text = _as_utf8(text)
    try:
        return from_json(text, allow_inf_nan=True)
    except (ValueError, TypeError) as error:
        raise UnreadableBodyError(
            f'This is not JSON: {error}. Send an object such as {{"distribution": "normal"}}.'
        ) from None


def _as_utf8(text: bytes) -> bytes:
    if text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        try:
            return text.decode("utf-16").encode()
        except UnicodeError:
            return text
    return text.removeprefix(codecs.BOM_UTF8)


def dumps(content: Any) -> bytes:
    try:
        return orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY)
    except TypeError:
        # orjson stops at 64 bits, and a generator's modulus may be 2^64.
        return to_json(content, inf_nan_mode="null", fallback=lambda array: array.tolist())


class JsonReply(Response):
    media_type = "application/json"

    def render(self, content: Any) -> bytes:
        return content if isinstance(content, bytes) else dumps(content)
