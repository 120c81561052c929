"""The `variate` command."""

import importlib
import logging
import os
import sys
from collections.abc import Sequence

from app.commands.arguments import parse_arguments

# What a shell reports for a program that SIGINT, or SIGPIPE, ended.
_INTERRUPTED, _CLOSED_PIPE = 130, 141


def _show_compiling(command: str) -> None:
    """Explain a first run's wait. The server says it in its own log."""
    waits = command in ("sample", "summary", "fit")
    if command == "compile" or (waits and sys.stderr.isatty()):
        handler = logging.StreamHandler()
        # A progress bar may be on the line, and draws itself again below.
        clear = "\r\x1b[K" if waits else ""
        handler.setFormatter(logging.Formatter(f"{clear}variate: %(message)s"))
        logger = logging.getLogger("variate.kernels")
        logger.handlers = [handler]
        logger.setLevel(logging.DEBUG if waits else logging.INFO)


def main(argv: Sequence[str] | None = None) -> int:
    try:
        arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
        _show_compiling(arguments.command)
        status: int = importlib.import_module("app.commands.running").run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Or Python would complain again as it flushed standard output on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _CLOSED_PIPE
    return status
