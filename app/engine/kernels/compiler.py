"""How code is compiled: without the GIL or fastmath. The package `loading` decides when."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from numba.core import cgutils, sigutils
from numba.core.typing import signature as typed
from numba.extending import lower_builtin, register_jitable, type_callable

from app.engine.kernels.loading.dispatcher import LazyKernel
from app.engine.kernels.loading.helpers import HelperCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime there are no reference counts in inner loops, and no allocation.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_HELPER_OPTIONS = _OPTIONS | {"pipeline_class": HelperCompiler}
# A kernel may be compiled in the middle of an inline helper, and must not inherit that option.
_KERNEL_OPTIONS = _OPTIONS | {"nopython": True, "nogil": True, "forceinline": False}


def inline(function: Function) -> Function:
    """Mark a helper that is compiled into each kernel that calls it."""
    return cast(Function, register_jitable(forceinline=True, **_HELPER_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """Mark a helper that kernels call, and that is too long to be worth inlining."""
    return cast(Function, register_jitable(**_HELPER_OPTIONS)(function))


def kernel(signature: str) -> Callable[[Function], Function]:
    """Declare a function that is compiled for this one signature, at the latest on its first call.

    Declare it at the top level of a module, and don't call it there.
    """

    def declare(function: Function) -> Function:
        return cast(Function, LazyKernel(function, signature, _KERNEL_OPTIONS))

    return declare


def linked(signature: str) -> Callable[[Function], Function]:
    """Compile a long helper once, for kernels to call by address.

    Numba would copy it into each of its callers, and optimise it again there.
    """
    kinds, result = sigutils.normalize_signature(signature)

    def declare(function: Function) -> Function:
        compiled = LazyKernel(function, signature, _KERNEL_OPTIONS)

        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            convention = context.call_conv
            form = convention.get_function_type(result, kinds)
            callee = cgutils.get_or_insert_function(builder.module, form, compiled.export())
            return convention.call_function(builder, callee, result, kinds, arguments)[1]

        type_callable(function)(lambda _: wraps(function)(lambda *_: typed(result, *kinds)))
        lower_builtin(function, *kinds)(generate)
        return function

    return declare
