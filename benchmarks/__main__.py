"""`python -m benchmarks [SUITE ...]`. A suite is a module of `suites` with a `rows()`."""

import importlib
import os
import pkgutil
import platform
import sys
from importlib.metadata import version
from pathlib import Path

from llvmlite import binding

from benchmarks import suites

# They restrict the instructions that Numba and NumPy use, here and in the servers that are started.
_CPU_VARIABLES = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NPY_DISABLE_CPU_FEATURES")


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    model = next((line.split(":")[1].strip() for line in lines if "model name" in line), "")
    vectors = "AVX-512" if binding.get_host_cpu_features().get("avx512f") else "no AVX-512"
    limits = [f"{name}={os.environ[name]!r}" for name in _CPU_VARIABLES if name in os.environ]
    vectors += f" (with {' '.join(limits)})" if limits else ""
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    return (
        f"{model or platform.machine()} ({binding.get_host_cpu_name()}), {os.cpu_count()} cores, "
        f"{vectors}; Python {platform.python_version()}, {packages}"
    )


def main() -> None:
    known = [found.name for found in pkgutil.iter_modules(suites.__path__)]
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"No suite {', '.join(unknown)}. The suites are: {', '.join(known)}.")
    print(hardware())
    for name in sys.argv[1:] or known:
        print(f"\n### {name}\n\n| Work | Beside | Measured | Target | | Note |")
        print("| --- " * 6 + "|")
        for row in importlib.import_module(f"benchmarks.suites.{name}").rows():
            print(row, flush=True)


main()
