"""How code is compiled: at import, without the GIL or fastmath, and cached on disk."""

import atexit
import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from llvmlite import binding
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, register_jitable, type_callable

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCE_ROOT = Path(__file__).parents[3]
_OWN_IMPORT = re.compile(r"^from (app[\w.]*) import (\([^)]*\)|.*)$", re.MULTILINE)
# Without Numba's runtime there are no reference counts in inner loops, and no allocation.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}


def inline(function: Function) -> Function:
    """Mark a helper that is compiled into each kernel that calls it."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """Mark a helper that kernels call, and that is too long to be worth inlining."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def kernel(signature: str) -> Callable[[Function], Function]:
    """Compile a function now for this one signature, so that no request ever waits for it."""

    def compile_now(function: Function) -> Function:
        config: Any = numba.config
        before = config.CACHE_DIR
        config.CACHE_DIR = str(cache_folder() / _fingerprint(function.__module__))
        try:
            compiler = numba.njit(signature, nogil=True, cache=True, **_OPTIONS)
            return cast(Function, compiler(function))
        finally:
            config.CACHE_DIR = before

    return compile_now


def linked(signature: str) -> Callable[[Function], Function]:
    """Compile a long helper once, for kernels to call by address.

    Numba would copy it into each of its callers, and optimise it again there.
    """

    def compile_now(function: Function) -> Function:
        dispatcher: Any = kernel(signature)(function)
        (compiled,) = dispatcher.overloads.values()
        symbol = f"{function.__module__}.{function.__name__}"
        address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        binding.add_symbol(symbol, address)
        result, kinds = compiled.signature.return_type, compiled.signature.args

        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            convention = context.call_conv
            form = convention.get_function_type(result, kinds)
            callee = cgutils.get_or_insert_function(builder.module, form, symbol)
            return convention.call_function(builder, callee, result, kinds, arguments)[1]

        type_callable(function)(lambda _: wraps(function)(lambda *_: compiled.signature))
        lower_builtin(function, *kinds)(generate)
        # The code at that address lasts as long as its dispatcher.
        vars(function)["dispatcher"] = dispatcher
        return function

    return compile_now


@cache
def cache_folder() -> Path:
    """Where code compiled for this kind of CPU is kept.

    Numba tells CPUs apart itself, but takes no lock: two kinds that compiled into one folder at
    once could each be left with the other's code.
    """
    target = repr(cpu_target.target_context.codegen().magic_tuple())
    chosen = os.environ.get("VARIATE_CACHE_DIR") or platformdirs.user_cache_dir("variate")
    folder = Path(chosen) / "kernels" / hashlib.sha256(target.encode()).hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        # A private folder, not a well-known one: whoever can write the cache can run code.
        folder = Path(tempfile.mkdtemp(prefix="variate-kernels-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@cache
def _fingerprint(module: str) -> str:
    """A hash of a module and of all of ours that it imports.

    Numba watches only the file that defines a kernel, and would go on using stale code after a
    change to a helper in another.
    """
    sources: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources:
            sources[name], imported = _source_and_imports(name)
            pending.extend(imported)
    text = "".join(sources[name] for name in sorted(sources))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def _source_and_imports(module: str) -> tuple[str, list[str]]:
    path = _SOURCE_ROOT.joinpath(*module.split(".")).with_suffix(".py")
    if not path.is_file():
        return "", []
    source = path.read_text(encoding="utf-8")
    imported = []
    for parent, names in _OWN_IMPORT.findall(source):
        imported += [parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    return source, imported
