"""Kernels are compiled when needed, once, and whatever is wrong with the cache."""

import logging
import os
import subprocess
import sys
import tempfile
import time

import psutil
import pytest

from app.engine.core.budget import Budget, WouldBlock, checkpoint, uncounted
from app.engine.core.errors import LimitError
from app.engine.kernels.compiler import kernel
from app.engine.kernels.loading import dispatcher, folders
from tests.support.engine import draw
from tests.support.server import ROOT, running_server, wait_until


def forget_folders():
    for cached in (folders._chosen, folders.writable_root, folders.spare_root):
        cached.cache_clear()


@pytest.fixture
def cache(tmp_path, monkeypatch, caplog):
    """An empty cache, with a temporary folder of its own beside it."""
    (tmp_path / "tmp").mkdir()
    monkeypatch.setenv("VARIATE_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setattr(dispatcher, "declared", [])
    caplog.set_level(logging.DEBUG, "variate.kernels")
    forget_folders()
    yield tmp_path / "cache"
    forget_folders()


def multiplier(factor=3):
    """A kernel as a new process would declare it."""

    def multiply(x):
        return factor * x

    return kernel("i8(i8)")(multiply)


def compilations(caplog):
    return caplog.text.count("Compiling ")


def test_a_kernel_is_compiled_on_its_first_call_and_then_kept(cache, caplog):
    triple = multiplier()
    assert compilations(caplog) == 0
    assert (triple(2), multiplier()(5), compilations(caplog)) == (6, 15, 1)
    with pytest.raises(TypeError, match="No matching definition"):
        multiplier()("text")


def test_kernels_from_one_factory_are_kept_apart(cache):
    assert [multiplier(factor)(1) for factor in (3, 4, 3, 4)] == [3, 4, 3, 4]


def flip_a_bit(file):
    content = bytearray(file.read_bytes())
    content[len(content) // 3] ^= 1
    file.write_bytes(content)


@pytest.mark.parametrize(
    "damage",
    [
        lambda file: file.write_bytes(b""),
        lambda file: file.write_bytes(file.read_bytes()[:-1]),
        flip_a_bit,
        lambda file: (file.unlink(), file.mkdir()),
    ],
    ids=["empty", "cut short", "one bit", "can't be replaced"],
)
def test_a_damaged_file_is_compiled_again_once(cache, caplog, damage):
    multiplier()(1)
    (file,) = cache.rglob("*.nbc")
    damage(file)
    assert (multiplier()(2), multiplier()(3), compilations(caplog)) == (6, 9, 2)


def test_a_kernel_that_can_be_kept_nowhere_still_runs(cache, caplog):
    assert folders.writable_root() == cache
    process = psutil.Process()
    limits = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (100, limits[1]))
    try:
        result = multiplier()(2)
    finally:
        process.rlimit(psutil.RLIMIT_FSIZE, limits)
    assert result == 6
    assert "can't be kept" in caplog.text
    assert not [*cache.parent.rglob("*.nbc"), *cache.parent.rglob("*.tmp")]


def test_a_temporary_folder_that_others_can_write_is_not_trusted(cache, caplog):
    cache.touch()
    multiplier()(1)
    (shared,) = (cache.parent / "tmp").iterdir()
    shared.chmod(0o777)
    forget_folders()
    assert (multiplier()(2), compilations(caplog)) == (6, 2)
    assert folders.writable_root() != shared


def test_shipped_kernels_are_used_only_by_a_cpu_that_can_run_them():
    haswell = (
        "cx16 sahf popcnt sse3 sse4.1 sse4.2 ssse3 avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave"
    )
    features = ",".join(f"+{name}" for name in haswell.split()) + ",-avx512f"
    assert folders.families_within(features) == ["x86-64-v3", "generic"]
    assert folders.families_within(features.replace("+fma", "-fma")) == ["generic"]
    assert folders.families_within("") == ["generic"]


def test_the_event_loop_does_not_wait_for_a_compiler(cache):
    dispatcher.still_compiling.set()
    try:
        with Budget(quick_only=True), pytest.raises(WouldBlock):
            multiplier()(1)
    finally:
        dispatcher.still_compiling.clear()


def test_compiling_does_not_use_up_a_deadline():
    def work():
        began = time.thread_time()
        while time.thread_time() - began < 0.06:
            pass

    with Budget(seconds=0.05), Budget(seconds=0.05):
        with uncounted():
            work()
        checkpoint()
        work()
        with pytest.raises(LimitError):
            checkpoint()


def python(code, **variables):
    return subprocess.Popen(
        [sys.executable, "-c", code],
        cwd=ROOT,
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def output_of(process):
    output = process.communicate()[0]
    assert process.returncode == 0, output
    return output


def test_workers_with_an_unwritable_cache_compile_once_between_them(tmp_path):
    code = """
import logging
from app.engine.kernels import linear, splines
from app.engine.kernels.loading.dispatcher import declared
logging.basicConfig()
logging.getLogger("variate").setLevel("DEBUG")
for kernel in declared:
    kernel.prepare()
"""
    # Permissions don't bind root, but nobody can make a folder inside a file.
    (tmp_path / "file").touch()
    variables = {"VARIATE_CACHE_DIR": str(tmp_path / "file/cache"), "TMPDIR": str(tmp_path)}
    workers = [python(code, **variables) for _ in range(2)]
    compiled = [line for each in workers for line in output_of(each).splitlines()]
    assert len(compiled) == len(set(compiled)) == len(list(tmp_path.rglob("*.nbc"))) > 0


def test_importing_everything_loads_no_kernel():
    code = """
from app.commands.compile import import_every_module
from app.engine.catalogue import registry
from app.engine.kernels.loading.dispatcher import declared
import_every_module()
assert registry.distributions() and registry.methods() and declared
print([kernel.symbol for kernel in declared if kernel.is_ready])
"""
    assert output_of(python(code)) == "[]\n"


def test_a_first_start_answers_before_all_is_compiled(tmp_path):
    with running_server(settled=False, VARIATE_CACHE_DIR=str(tmp_path)) as server:
        assert "kernels are ready" not in server.log.read_text()
        for name in ("normal", "uniform"):
            reply = server.http.post("/sample", json={"distribution": name, "n": 3, "seed": 1})
            assert reply.json()["values"] == draw(name, 3).tolist()
        wait_until(lambda: "Compiled " in server.log.read_text())
        _, *compilers = server.processes()
        assert compilers
        server.process.kill()
        wait_until(lambda: not any(map(is_working, compilers)), what="the compilers to end")


def is_working(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
