"""A seed's values again, with the kernels and the maths libraries of lesser processors."""

import json
import platform
import sys

import pytest

from tests.integration.commands import run
from tests.support.server import ROOT
from tests.support.typed_samples import DISTRIBUTIONS, assert_same, samples_of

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
# NumPy, OpenBLAS and glibc each choose their code by the processor.
OLD_LIBRARIES = {
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
    "OPENBLAS_CORETYPE": "Nehalem",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-AVX512F",
}

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="The targets are x86-64.")


@pytest.mark.parametrize("target", TARGETS)
def test_the_values_are_the_same(target):
    tests = "tests/engine/catalogue/test_pinned_values.py"
    assert " passed" in run(
        sys.executable, "-m", "pytest", "-q", tests, cwd=ROOT, **TARGETS[target]
    )


@pytest.fixture(scope="module")
def with_old_libraries(tmp_path_factory):
    path = tmp_path_factory.mktemp("other_cpus") / "samples.json"
    run(sys.executable, "-m", "tests.support.typed_samples", path, cwd=ROOT, **OLD_LIBRARIES)
    return json.loads(path.read_text())


@pytest.mark.parametrize("dist", DISTRIBUTIONS)
def test_a_typed_distribution_gives_the_same_values_by_every_method(with_old_libraries, dist):
    assert_same(samples_of(dist), with_old_libraries[dist])
