"""`variate compile`."""

import argparse
import importlib
import pkgutil
import sys

import app
from app.engine.kernels.loading import dispatcher, schedule
from app.settings import Settings


def import_every_module() -> None:
    """Importing a module declares its kernels. The two entry points would start the program."""
    for module in pkgutil.walk_packages(app.__path__, "app."):
        if module.name not in ("app.main", "app.__main__"):
            importlib.import_module(module.name)


def run(arguments: argparse.Namespace) -> int:
    cores = Settings().threads
    import_every_module()
    if arguments.portable:
        try:
            schedule.ship(cores)
        except OSError as error:
            print(f"variate: {error}", file=sys.stderr)
            return 1
    else:
        schedule.prepare_all(cores)
    print(f"variate: all {len(dispatcher.declared)} kernels are compiled.", file=sys.stderr)
    return 0
