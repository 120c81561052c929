"""Compiling a helper no further than its callers need.

Numba makes machine code for every function, though a kernel takes only its helpers' LLVM code.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _NoEngine:
    def set_env(self, name: str, environment: object) -> None:
        """Only code that is run by itself needs a Python environment."""


class _HelperLibrary(JITCodeLibrary):
    @property
    def codegen(self) -> _NoEngine:
        return _NoEngine()

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class HelperCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _HelperLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)
