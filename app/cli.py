"""The `variate` command."""

import argparse
import importlib
import logging
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from pydantic import ValidationError

from app import __version__

_SAMPLE_EXAMPLES = """examples:
  variate sample 'gamma(shape=2.5)' -n 1000000 --seed 1 --format csv -o out.csv
  variate sample normal --truncate '[2, null]' -n 5
  variate sample "from_pdf(pdf='exp(-x^4)')" -n 1e8 -o quartic.npy"""
_INTERRUPTED = 130


def _whole(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"must be a whole number from {least} to {most}")
        return int(text)

    return parse


def _describe_serve(serve: argparse.ArgumentParser) -> None:
    add = serve.add_argument
    add("--host", default="127.0.0.1", help="the address to bind (default: %(default)s)")
    add("--port", type=_whole(0, 65_535), default=8000, help="the port (default: %(default)s)")
    add("--workers", type=_whole(1, 1024), default=1, metavar="N", help="processes (default: 1)")
    add("--root-path", metavar="PREFIX", help="a proxy's path prefix (default: VARIATE_ROOT_PATH)")


def _describe_sample(sample: argparse.ArgumentParser) -> None:
    add = sample.add_argument
    add("distribution", help="a name, or the call form: 'gamma(shape=2.5, scale=2)'")
    add("-n", help="how many variates (default: 1)")
    add("-o", "--output", type=Path, metavar="FILE", help="default: standard output")
    add(
        "--format",
        help="ndjson, csv, npy, parquet, feather or arrow (default: by FILE's suffix, or ndjson)",
    )
    add("--seed", help="a whole number from 0 (default: one is picked, and shown)")
    add("--stream", help="one of the seed's independent streams (default: 0)")
    add("--offset", help="the index of the first variate (default: 0)")
    add("--method", help="the algorithm (default: the distribution's own)")
    add("--design", help="iid (default), antithetic, latin_hypercube or sobol")
    add("--generator", help="a name or a call form (default: philox4x32)")
    add("--truncate", metavar="JSON", help="an interval, such as '[1, null]'")
    add(
        "--params",
        metavar="JSON",
        help="the distribution's parameters, beside any in the call form",
    )
    add("--options", metavar="JSON", help="the method's options")
    add("--generator-params", metavar="JSON", help="the generator's constants")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="variate", description="Random variates: right, reproducible and fast."
    )
    parser.add_argument("--version", action="version", version=f"variate {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _describe_serve(
        commands.add_parser(
            "serve",
            help="run the HTTP service",
            description="Run the HTTP service. The playground is at /, and the API at /docs.",
            epilog="Settings are VARIATE_* variables, such as VARIATE_STORE and VARIATE_API_KEYS.",
        )
    )
    _describe_sample(
        commands.add_parser(
            "sample",
            help="write variates to a file or a pipe, with no server",
            description="Write the same variates that the service would give.",
            epilog=_SAMPLE_EXAMPLES,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
    )
    commands.add_parser(
        "compile",
        help="compile every kernel now, so that no later command waits for one",
        description="Compile the kernels (the fast inner loops) into VARIATE_CACHE_DIR.",
    ).add_argument(
        "--portable",
        action="store_true",
        help="compile for all CPUs of this architecture, into the installation (for an image)",
    )
    return parser


def _show_compiling(command: str) -> None:
    """Explain a first run's wait. The server says it in its own log."""
    if command == "compile" or (command != "serve" and sys.stderr.isatty()):
        handler = logging.StreamHandler()
        handler.setFormatter(logging.Formatter("variate: %(message)s"))
        logger = logging.getLogger("variate.kernels")
        logger.handlers = [handler]
        logger.setLevel(logging.INFO if command == "compile" else logging.DEBUG)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    _show_compiling(arguments.command)
    try:
        status: int = importlib.import_module(f"app.commands.{arguments.command}").run(arguments)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except ValidationError as error:
        if error.title != "Settings":
            raise
        # Not the values themselves: they may be keys or passwords.
        for fault in error.errors():
            print(
                f"variate: VARIATE_{str(fault['loc'][0]).upper()}: {fault['msg']}.", file=sys.stderr
            )
        return 2
    return status
