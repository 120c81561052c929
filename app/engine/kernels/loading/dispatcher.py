"""A kernel that is loaded or compiled when it is first needed.

Once it is ready, a call costs what a call to any Numba function does.
"""

import hashlib
import inspect
import itertools
import logging
import pickle
import secrets
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from llvmlite import binding
from numba.core import serialize
from numba.core.bytecode import FunctionIdentity
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from app.engine.core.budget import slow_work_ahead, uncounted
from app.engine.kernels.loading import files, fingerprint

logger = logging.getLogger("variate.kernels")

# Every kernel of the modules that have been imported so far.
declared: list["LazyKernel"] = []
# Set while a server answers ahead of its kernels, when any call to one may have to wait.
still_compiling = threading.Event()
# Drawing threads run at a low priority, and would compile slowly beside the other processes. This
# thread is started by the server's first draw, and so has the main thread's priority.
_compiling_thread = ThreadPoolExecutor(1, "compile")

# Numba tells namesakes apart by a counter, and code from several processes meets in each.
FunctionIdentity._unique_ids = itertools.count(secrets.randbits(40) << 20)


class LazyKernel(CPUDispatcher):
    def __init__(
        self, function: Callable[..., Any], signature: str, options: dict[str, Any]
    ) -> None:
        super().__init__(function, targetoptions=dict(options))
        self._signature = signature
        self._cache = _DiskCache(self)
        self.declared_in = _module_being_imported() or function.__module__
        # Now, since the source on disk may be replaced while this process runs.
        self.file = _place_in_cache(function, signature, self.declared_in)
        self.symbol = f"{function.__module__}.{function.__name__}"
        declared.append(self)

    @property
    def is_ready(self) -> bool:
        return not self._can_compile

    def is_stored(self) -> bool:
        return files.read(self.file) is not None

    def prepare(self, *, wait: bool = True) -> None:
        """Load it, or compile it. Without `wait`, leave it if another process is compiling it."""
        if self.is_ready:
            return
        # Always Numba's lock before a file's, and a caller's file before its callee's: no deadlock.
        with global_compiler_lock:
            if self.is_ready or self.is_stored():
                self._load_or_compile()
                return
            with files.locked(self.file, wait=wait) as is_free:
                if is_free:
                    self._load_or_compile()

    def export(self) -> str:
        """Let other kernels call it by address, and give the name to call."""
        self.prepare()
        (compiled,) = self.overloads.values()
        address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        binding.add_symbol(self.symbol, address)
        return self.symbol

    def _load_or_compile(self) -> None:
        if not self.is_ready:
            self.compile(self._signature)
            self.disable_compile()

    def _compile_for_args(self, *_: Any, **__: Any) -> "LazyKernel":
        """Numba calls this on the first call from Python, and then calls what it returns."""
        if still_compiling.is_set():
            slow_work_ahead()
            _compiling_thread.submit(self.prepare).result()
        else:
            with uncounted():
                self.prepare()
        return self

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba calls this when another kernel calls this one."""
        self.prepare()
        return super().get_call_template(args, kws)


class _DiskCache(NullCache):
    """In place of Numba's cache, which has no checksum and raises whatever its files do."""

    def __init__(self, kernel: LazyKernel) -> None:
        self._kernel = kernel

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        content = files.read(self._kernel.file)
        if content is None:
            logger.debug("Compiling %s.", self._kernel.symbol)
            return None
        callees, parts = pickle.loads(content)
        for callee in declared:
            if callee.symbol in callees:
                callee.export()
        return CompileResult._rebuild(target_context, *parts)

    def save_overload(self, sig: Any, cres: Any) -> None:
        # Such code holds addresses in this process, as that of a table of over a megabyte.
        if cres.library.has_dynamic_globals:
            logger.warning("%s can't be cached, so each start compiles it.", self._kernel.symbol)
            return
        callees = {
            each.name for each in cres.library._final_module.functions if each.is_declaration
        }
        files.write(self._kernel.file, serialize.dumps((callees, cres._reduce())))


def _place_in_cache(function: Callable[..., Any], signature: str, declared_in: str) -> Path:
    source = Path(inspect.getfile(function)).parent
    return Path(
        fingerprint.of_modules(function.__module__, declared_in),
        f"{source.name}_{hashlib.sha1(bytes(source)).hexdigest()}",
        f"{function.__name__}-{fingerprint.of_function(function, signature)}.nbc",
    )


def _module_being_imported() -> str | None:
    frame = inspect.currentframe()
    while frame is not None and frame.f_code.co_name != "<module>":
        frame = frame.f_back
    name = "" if frame is None else frame.f_globals["__name__"]
    return name if name.startswith("app.") else None
