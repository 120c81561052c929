"""One kernel's file in the cache, and the lock that lets one process compile it for all."""

import hashlib
import logging
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from app.engine.kernels.loading import folders

logger = logging.getLogger("variate.kernels")

_DIGEST_BYTES = hashlib.sha256().digest_size


def read(name: Path) -> bytes | None:
    """The first sound copy. It has a checksum, since damaged machine code might still run."""
    for folder in folders.readable():
        if (content := read_at(folder / name)) is not None:
            return content
    return None


def read_at(path: Path) -> bytes | None:
    with suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[_DIGEST_BYTES:]).digest() == stored[:_DIGEST_BYTES]:
            return stored[_DIGEST_BYTES:]
    return None


def write(name: Path, content: bytes) -> None:
    """Keep a kernel if there is anywhere to keep it. Without a cache it still runs."""
    for find_root in (folders.writable_root, folders.spare_root):
        if (root := find_root()) is None:
            continue
        try:
            return _replace(folders.for_cpu(root) / name, content)
        except OSError as error:
            logger.warning("A compiled kernel can't be kept in %s: %s.", root, error.strerror)
    return None


def _replace(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{secrets.token_hex(8)}.tmp")
    try:
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def locked(name: Path, *, wait: bool = True) -> Iterator[bool]:
    """False if another process has the lock and `wait` is off. A dead process holds none.

    Where no lock can be made, the work goes ahead, and at worst is done twice.
    """
    # Imported here, to spare every start that has nothing to compile.
    import filelock

    with ExitStack() as held:
        is_free = True
        if (root := folders.writable_root()) is not None:
            path = folders.for_cpu(root) / name.with_suffix(".lock")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                held.enter_context(filelock.FileLock(path, blocking=wait))
            except filelock.Timeout:
                is_free = False
            except OSError as error:
                logger.debug("Compiling without a lock: %s.", error.strerror)
        yield is_free
