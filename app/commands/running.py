"""Running a subcommand, and turning its failure into a message and an exit status."""

import argparse
import importlib
import io
import os
import sys

from pydantic import ValidationError

from app.commands.messages import refusal_text
from app.commands.terminal import say
from app.engine.core.errors import VariateError

_FAILED, _REFUSED = 1, 2


def run(arguments: argparse.Namespace) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column's name may have letters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status: int = importlib.import_module(f"app.commands.{arguments.module}").run(arguments)
        sys.stdout.flush()
    except VariateError as error:
        say(refusal_text(error))
        for command in getattr(error, "__notes__", ()):
            print(f"  {command}", file=sys.stderr)
        return _REFUSED
    except ValidationError as error:
        if error.title != "Settings":
            raise
        # Not the values themselves: they may be keys or passwords.
        for fault in error.errors():
            say(f"VARIATE_{str(fault['loc'][0]).upper()}: {fault['msg']}.")
        return _REFUSED
    except OSError as error:
        if isinstance(error, BrokenPipeError) or arguments.command in ("serve", "compile"):
            raise
        say(f"Can't write {getattr(arguments, 'output', None) or 'the output'}: {error.strerror}.")
        _drop_unwritten_output()
        return _FAILED
    except MemoryError:
        say("There is not enough memory for this. Ask for less, or give a smaller file.")
        return _FAILED
    return status


def _drop_unwritten_output() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
