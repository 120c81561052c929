"""Hashes of all that a kernel's code depends on, so that stale code is never used."""

import hashlib
import inspect
import re
import sys
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.serialize import dumps

SOURCE_ROOT = Path(__file__).parents[4]
_OWN_IMPORT = re.compile(r"^from (app[\w.]*) import (\([^)]*\)|.*)$", re.MULTILINE)
_TOOLS = (numba.__version__, llvmlite.__version__, sys.implementation.cache_tag)


def short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def of_modules(*modules: str) -> str:
    """A hash of these modules, and of all of ours that they import."""
    sources: dict[str, str] = {}
    pending = list(modules)
    while pending:
        name = pending.pop()
        if name not in sources and not name.startswith(__package__):
            sources[name], imported = _source_and_imports(name)
            pending.extend(imported)
    return short_hash("".join(sources[name] for name in sorted(sources)))


def of_function(function: Any, signature: str) -> str:
    """What tells a kernel from the others of its module, and from other compilers' versions."""
    return short_hash(repr((_described(function), signature, _TOOLS)))


def _described(value: Any) -> object:
    """A function by its place and by what it closes over, since one factory makes many."""
    if isinstance(value, tuple | list):
        return [_described(item) for item in value]
    # Numba's kernels and intrinsics wrap a function.
    value = getattr(value, "__wrapped__", value)
    if not inspect.isfunction(value):
        return hashlib.sha256(dumps(value)).hexdigest()
    cells = [_described(cell.cell_contents) for cell in value.__closure__ or ()]
    return value.__module__, value.__qualname__, value.__code__.co_firstlineno, cells


@cache
def _source_and_imports(module: str) -> tuple[str, list[str]]:
    path = getattr(sys.modules.get(module), "__file__", None)
    if path is None:
        return "", []
    source = Path(path).read_text(encoding="utf-8")
    imported = []
    for parent, names in _OWN_IMPORT.findall(source):
        imported += [parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    return source, imported
