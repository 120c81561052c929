"""What this process may use of its machine, or of its container."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# uvicorn and gunicorn take their number of workers from it, and `variate serve` sets it.
WORKERS_VARIABLE = "WEB_CONCURRENCY"
_ASSUMED_BYTES = 8 * 2**30
_BYTES_AT_REST = 256 * 2**20
_LEAST_BYTES = 64 * 2**20


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def usable_memory(root: Path = Path("/")) -> int:
    """The machine's memory in bytes, or the lowest limit on this process's control groups."""
    limits = [_physical_memory()]
    for file in _limit_files(root):
        # A group with no limit has no such file, or has "max" in it.
        with suppress(OSError, ValueError):
            limits.append(int(file.read_text()))
    return min(limits)


def memory_for_requests() -> int:
    """Three quarters of what is left of a worker's share of the memory, once it has started."""
    given = os.environ.get(WORKERS_VARIABLE, "")
    workers = max(1, int(given)) if given.isdecimal() else 1
    processes = workers + (workers > 1)
    return max(_LEAST_BYTES, (usable_memory() - processes * _BYTES_AT_REST) * 3 // (4 * workers))


def _physical_memory() -> int:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):
        return _ASSUMED_BYTES


def _limit_files(root: Path) -> Iterator[Path]:
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        if not controllers:
            mount, name = "sys/fs/cgroup", "memory.max"
        elif "memory" in controllers.split(","):
            mount, name = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
        else:
            continue
        # A parent's limit binds too, and a container may see its own group as the topmost.
        group = Path(path.lstrip("/"))
        yield from (root / mount / each / name for each in (group, *group.parents))
