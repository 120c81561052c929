"""The files that commands read."""

import codecs
import sys
from pathlib import Path
from typing import Any

from pydantic_core import from_json

from app.commands.terminal import say
from app.engine.core.errors import InvalidRequestError
from app.engine.core.names import quoted

STANDARD_INPUT = "-"
_REPLY_FIELDS = (
    *("distribution", "params", "truncate", "method", "options", "design", "generator"),
    *("generator_params", "seed", "stream", "offset", "n"),
)


def shown_name(name: str) -> str:
    return "standard input" if name == STANDARD_INPUT else name


def read_file(name: str) -> bytes:
    if name == STANDARD_INPUT and sys.stdin is not None and sys.stdin.isatty():
        say("reading standard input; end it with Ctrl-D")
    try:
        if name != STANDARD_INPUT:
            content = Path(name).read_bytes()
        else:
            content = b"" if sys.stdin is None else sys.stdin.buffer.read()
    except OSError as error:
        raise InvalidRequestError(f"Can't read {shown_name(name)}: {error.strerror}.") from None
    if not content or content.isspace():
        raise InvalidRequestError(f"There is nothing in {shown_name(name)}.")
    return content


def read_request(name: str) -> dict[str, Any]:
    """The request in a file: a model's lines, a request, or a reply that holds one."""
    shown = shown_name(name)
    text = _decoded(read_file(name), shown).replace("\r\n", "\n").replace("\r", "\n")
    if not text.lstrip().startswith(("{", "[")):
        return {"distribution": "model", "params": {"lines": text}}
    try:
        found = from_json(text, allow_inf_nan=True)
    except ValueError as error:
        raise InvalidRequestError(f"Can't read {shown} as JSON: {error}.") from None
    if isinstance(found, dict) and "model" in found and "distribution" not in found:
        found = found["model"]
        if not isinstance(found, dict):
            raise InvalidRequestError(
                f"There is no model in {shown}: its 'model' is {quoted(found)}. A fit has none "
                "where no candidate could be fitted."
            )
    if isinstance(found, list):
        found = {"lines": found}
    if "lines" in found and "distribution" not in found:
        params = {key: found.pop(key) for key in ("lines", "constants", "outputs") if key in found}
        return {"distribution": "model", "params": params, **found}
    if "next_offset" in found:
        return {key: found[key] for key in _REPLY_FIELDS if key in found}
    return dict(found)


def _decoded(content: bytes, shown: str) -> str:
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeError:
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text:
            say(f"note: {shown} is not UTF-8, so it was read as Windows-1252.")
    if "\0" in text:
        raise InvalidRequestError(
            f"--model takes a text file, and {shown} is not one. To learn a model from data, use "
            "`variate fit`."
        )
    return text
