"""The log: one JSON object a line on standard error, so that no text can forge a line."""

import logging
import sys
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import orjson


def write(level: str, message: str, **fields: Any) -> None:
    """Used directly for each request, since `logging` would cost as much as a small draw."""
    line = {"time": datetime.now(UTC), "level": level, "message": message, **fields}
    with suppress(OSError, ValueError):
        sys.stderr.write(orjson.dumps(line, option=orjson.OPT_APPEND_NEWLINE).decode())


class _JsonLines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        fields = {"logger": record.name}
        if request_id := getattr(record, "request_id", None):
            fields["request_id"] = request_id
        if record.exc_info:
            fields["traceback"] = _printable(logging.Formatter().formatException(record.exc_info))
        write(record.levelname.lower(), _printable(record.getMessage()), **fields)


def _printable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()


def configure(level: str) -> None:
    logging.basicConfig(handlers=[_JsonLines()], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    for name in ("variate", "uvicorn", "uvicorn.error"):
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [], True
        logger.setLevel(level.upper())
    # Its lines hold whole paths, and so session ids.
    access = logging.getLogger("uvicorn.access")
    access.handlers, access.propagate = [], False
