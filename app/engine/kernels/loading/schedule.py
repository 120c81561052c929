"""Getting every declared kernel ready, with several processes compiling at once."""

import atexit
import json
import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from numba.core.compiler_lock import global_compiler_lock

from app.engine.kernels.loading import files, folders
from app.engine.kernels.loading.dispatcher import LazyKernel, declared, still_compiling
from app.engine.kernels.loading.fingerprint import SOURCE_ROOT, short_hash

logger = logging.getLogger("variate.kernels")

# Each takes about 300 MB, and compiles the shared helpers over again.
_MOST_PROCESSES = 4
# So few take less time than starting a process for them.
_FEW = 3
_SECONDS_BETWEEN_REPORTS = 2

_exiting = threading.Event()


def prepare_all(cores: int) -> None:
    """Return once every kernel is loaded."""
    if len(_missing()) > _FEW:
        _compile_for_this_cpu(cores)
    _prepare_here()


def _prepare_here() -> None:
    for kernel in declared:
        with global_compiler_lock:
            if not _exiting.is_set():
                kernel.prepare()


def _stop_before_exit() -> None:
    """A thread that is inside LLVM as the process ends would crash it."""
    _exiting.set()
    with global_compiler_lock:
        pass


def prepare_in_background(cores: int, first: Callable[[], object]) -> None:
    """Return once `first` has run, and so has the kernels that it calls. The rest follow.

    Until then, a call to a kernel that is not ready compiles it, or waits for whoever does.
    """
    missing = len(_missing())
    if missing <= _FEW:
        return _prepare_here()
    logger.info("Compiling %d kernels. Requests are served as soon as theirs are ready.", missing)

    def finish() -> None:
        try:
            # One core is left for `first`, and then for requests.
            prepare_all(max(1, cores - 1))
            logger.info("All %d kernels are ready.", len(declared))
        finally:
            still_compiling.clear()

    still_compiling.set()
    atexit.register(_stop_before_exit)
    threading.Thread(target=finish, name="kernels", daemon=True).start()
    first()
    return None


def ship(cores: int) -> None:
    """Compile into the installation itself, for every family of CPUs of this architecture."""
    for family in folders.families():
        logger.info("Compiling for %s.", family)
        folder = folders.for_cpu(folders.SHIPPED, family)
        folder.mkdir(parents=True, exist_ok=True)

        def missing(folder: Path = folder) -> list[LazyKernel]:
            return [each for each in declared if files.read_at(folder / each.file) is None]

        target = {"NUMBA_CPU_NAME": family, "NUMBA_CPU_FEATURES": ""}
        _compile(missing, cores, target | {folders.CACHE_VARIABLE: str(folders.SHIPPED)})
        if left := missing():
            raise OSError(f"{len(left)} kernels could not be compiled into {folder}")


def _missing() -> list[LazyKernel]:
    return [kernel for kernel in declared if not (kernel.is_ready or kernel.is_stored())]


def _compile_for_this_cpu(cores: int) -> None:
    root = folders.writable_root()
    if root is not None:
        # Of a server's workers, one starts the processes, and the others wait for it here.
        with files.locked(Path(short_hash(str(SOURCE_ROOT)))):
            _compile(_missing, cores, {folders.CACHE_VARIABLE: str(root)})


def _compile(
    missing: Callable[[], list[LazyKernel]], cores: int, variables: dict[str, str]
) -> None:
    """Whatever the processes fail to compile is left missing, for the caller to deal with."""
    kernels = missing()
    with suppress(OSError), ExitStack() as stack:
        count = min(cores, _MOST_PROCESSES, len(kernels))
        for process in [stack.enter_context(_worker(kernels, variables)) for _ in range(count)]:
            while not _ends_soon(process):
                done = len(declared) - len(missing())
                logger.info("Compiled %d of %d kernels.", done, len(declared))


def _ends_soon(process: subprocess.Popen[bytes]) -> bool:
    try:
        process.wait(_SECONDS_BETWEEN_REPORTS)
    except subprocess.TimeoutExpired:
        return False
    return True


@contextmanager
def _worker(
    kernels: list[LazyKernel], variables: dict[str, str]
) -> Iterator[subprocess.Popen[bytes]]:
    wanted = {
        "modules": list(dict.fromkeys(kernel.declared_in for kernel in kernels)),
        "files": [kernel.file.name for kernel in kernels],
    }
    with subprocess.Popen(
        [sys.executable, "-m", f"{__package__}.worker"],
        cwd=SOURCE_ROOT,
        env=os.environ | variables,
        stdin=subprocess.PIPE,
        # A kernel that fails there fails again here, where its error is reported properly.
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as process:
        assert process.stdin is not None
        process.stdin.write(json.dumps(wanted).encode() + b"\n")
        process.stdin.flush()
        yield process
