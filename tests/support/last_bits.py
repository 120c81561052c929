"""A stand-in for the maths library of a processor that the tests can't run on."""

import sys
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from types import ModuleType
from unittest import mock

import numpy as np

from app.engine.catalogue import registry
from app.engine.formulas.operations import OPERATIONS

# Not the kernels, which call no maths library.
_PACKAGES = tuple(
    f"app.engine.{name}" for name in ("bases", "numerics", "methods", "distributions", "formulas")
)
_IN_NUMPY = ("exp", "expm1", "log", "log1p", "sin", "cos", "tan")
# Not atan, which formulas take from the C library on every processor.
_IN_FORMULAS = (*_IN_NUMPY, "pow", "asin", "sinh", "cosh", "tanh", "erf", "normcdf")


def _moved(function, salt):
    """An eighth of the results go a double out, and an eighth a double in. Exact ones stay."""

    def apply(*arguments, **options):
        found = function(*arguments, **options)
        if options or getattr(found, "dtype", None) not in (np.float64, np.complex128):
            return found
        values = np.array(found, order="C")
        parts = values.reshape(-1).view(np.float64)
        bits = np.abs(parts).view(np.uint64)
        choice = (bits * np.uint64(0x9E3779B97F4A7C15 + 2 * salt * 0x1234567890ABCD)) >> np.uint64(
            61
        )
        inexact = (bits % np.uint64(2**20) != 0) & np.isfinite(parts) & (np.abs(parts) > 1e-300)
        parts.view(np.int64)[inexact & (choice == 0)] += 1
        parts.view(np.int64)[inexact & (choice == 1)] -= 1
        return values[()]

    return apply


@contextmanager
def other_last_bits(salt):
    """Each salt gives another library."""
    in_numpy = {name: _moved(getattr(np, name), salt) for name in _IN_NUMPY}
    in_formulas = {
        name: replace(OPERATIONS[name], apply=_moved(OPERATIONS[name].apply, salt))
        for name in _IN_FORMULAS
    }
    registry.load()
    other_numpy = ModuleType("numpy")
    vars(other_numpy).update(vars(np) | in_numpy)
    with ExitStack() as patches:
        patches.enter_context(mock.patch.dict(OPERATIONS, in_formulas))
        for name, module in list(sys.modules.items()):
            if name.startswith(_PACKAGES) and "np" in vars(module):
                patches.enter_context(mock.patch.object(module, "np", other_numpy))
        yield
