"""The folders that hold compiled kernels. Whoever can write one can run code as the service."""

import atexit
import os
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs
from numba.core.registry import cpu_target

from app.engine.kernels.loading.fingerprint import short_hash

CACHE_VARIABLE = "VARIATE_CACHE_DIR"
# Kernels that came with the installation, compiled for whole families of CPUs.
SHIPPED = Path(sys.prefix) / "share" / "variate"

_V3 = "cx16 sahf popcnt sse3 sse4.1 sse4.2 ssse3 avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave"
# LLVM's name for each family, fastest first, with the features that its code may use.
_FAMILIES = {
    "x86-64-v4": f"{_V3} avx512f avx512bw avx512cd avx512dq avx512vl",
    "x86-64-v3": _V3,
    "generic": "",
}


def _target() -> tuple[str, str, str]:
    """The platform, the CPU and the features that this process compiles for."""
    target: tuple[str, str, str] = cpu_target.target_context.codegen().magic_tuple()
    return target


def families() -> list[str]:
    """The families of CPUs of this machine's architecture."""
    return list(_FAMILIES) if _target()[0].startswith("x86_64") else ["generic"]


def families_within(features: str) -> list[str]:
    """The families whose code runs on a CPU with these features, such as `+avx2,-avx512f`."""
    present = {each[1:] for each in features.split(",") if each.startswith("+")}
    return [name for name, needed in _FAMILIES.items() if present >= set(needed.split())]


def for_cpu(root: Path, family: str | None = None) -> Path:
    """The part of a cache that is for this very CPU, or for a family."""
    target = _target() if family is None else (_target()[0], family, "")
    return root / "kernels" / short_hash(repr(target))


@cache
def _chosen() -> Path:
    return Path(os.environ.get(CACHE_VARIABLE) or platformdirs.user_cache_dir("variate")).absolute()


def _spare() -> Path | None:
    """The place of a temporary folder that this user's processes share."""
    if hasattr(os, "geteuid"):
        with suppress(OSError):
            return Path(tempfile.gettempdir()) / f"variate-kernels-{os.geteuid()}"
    return None


def _is_private(folder: Path) -> bool:
    try:
        found = folder.lstat()
    except OSError:
        return False
    return stat.S_ISDIR(found.st_mode) and found.st_uid == os.geteuid() and not found.st_mode & 0o77


@cache
def spare_root() -> Path | None:
    """Where kernels go that the chosen cache can't take. None if nothing can be written."""
    with suppress(OSError):
        if shared := _spare():
            with suppress(FileExistsError):
                shared.mkdir(mode=0o700)
            # Its name is well known, so another user may have made it.
            if _is_private(shared):
                return shared
        own = Path(tempfile.mkdtemp(prefix="variate-kernels-"))
        atexit.register(shutil.rmtree, own, ignore_errors=True)
        return own
    return None


@cache
def writable_root() -> Path | None:
    folder = for_cpu(_chosen())
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"A full disk refuses this.")
    except OSError:
        return spare_root()
    return _chosen()


def readable() -> list[Path]:
    """Where to look for a kernel, best first."""
    if _chosen() == SHIPPED:
        # It is being filled, and kernels from elsewhere must not pass for its own.
        return [for_cpu(SHIPPED)]
    roots = [_chosen(), writable_root()]
    if (shared := _spare()) and _is_private(shared):
        roots.append(shared)
    own = [for_cpu(root) for root in dict.fromkeys(roots) if root]
    return [*own, *(for_cpu(SHIPPED, family) for family in families_within(_target()[2]))]
