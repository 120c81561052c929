"""A process that compiles the kernels listed on its standard input, and ends when that closes."""

import gc
import importlib
import json
import os
import sys
import threading
from typing import NoReturn

from app.engine.kernels.loading import dispatcher


def _end_with_parent() -> NoReturn:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os._exit(0)


def main() -> None:
    wanted = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_parent, daemon=True).start()
    for module in wanted["modules"]:
        importlib.import_module(module)
    gc.freeze()
    gc.set_threshold(50_000)
    # Whatever it skips, another process is compiling.
    for kernel in dispatcher.declared:
        if kernel.file.name in wanted["files"] and not kernel.is_stored():
            kernel.prepare(wait=False)


if __name__ == "__main__":
    main()
