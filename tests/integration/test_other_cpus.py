"""The pinned values again, with the kernels compiled for lesser processors."""

import platform
import sys

import pytest

from tests.integration.commands import run
from tests.support.server import ROOT

TARGETS = {
    "no AVX-512": {
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "",
        "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
    },
    "generic": {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
    },
}


@pytest.mark.skipif(platform.machine() != "x86_64", reason="The targets are x86-64 ones.")
@pytest.mark.parametrize("target", TARGETS)
def test_the_values_are_the_same(target):
    tests = "tests/engine/catalogue/test_pinned_values.py"
    assert " passed" in run(
        sys.executable, "-m", "pytest", "-q", tests, cwd=ROOT, **TARGETS[target]
    )
