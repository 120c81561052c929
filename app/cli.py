"""The `variate` command."""

import argparse
import sys
from collections.abc import Sequence

from app import __version__


def _serve(arguments: argparse.Namespace) -> int:
    import uvicorn

    from app.engine import catalogue

    # Once here, so that several workers don't each compile the same kernels.
    print("Loading kernels. The first start compiles them, which is slow.", file=sys.stderr)
    catalogue.load()
    uvicorn.run(
        "app.main:app",
        host=arguments.host,
        port=arguments.port,
        workers=arguments.workers,
        access_log=False,
    )
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="variate", description="Random variates over HTTP.")
    parser.add_argument("--version", action="version", version=f"variate {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    serve = commands.add_parser("serve", help="run the service")
    serve.add_argument("--host", default="127.0.0.1", help="the address to bind (%(default)s)")
    serve.add_argument("--port", type=int, default=8000, help="the port (%(default)s)")
    serve.add_argument("--workers", type=int, default=1, help="worker processes (%(default)s)")
    serve.set_defaults(run=_serve)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    status: int = arguments.run(arguments)
    return status
