"""The memory that a container leaves for requests."""

import pytest

from app import machine

GIB = 2**30
V1 = "sys/fs/cgroup/memory/{}memory.limit_in_bytes"
V2 = "sys/fs/cgroup/{}memory.max"


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/", {V2.format(""): GIB}),
        ("0::/pods/one", {V2.format("pods/one/"): "max", V2.format("pods/"): GIB}),
        ("5:cpu:/\n4:memory:/docker/ab\n0::/", {V1.format(""): GIB}),
        ("4:memory:/job", {V1.format(""): 2**63 - 4096, V1.format("job/"): GIB}),
    ],
)
def test_a_control_groups_limit_is_found(tmp_path, groups, files):
    assert machine.usable_memory(tmp_path) > GIB
    for name, content in {"proc/self/cgroup": groups, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert machine.usable_memory(tmp_path) == GIB


@pytest.mark.parametrize("workers", [1, 2, 4])
def test_the_workers_fit_a_container_together(monkeypatch, workers):
    monkeypatch.setattr(machine, "usable_memory", lambda: 4 * GIB)
    monkeypatch.setenv(machine.WORKERS_VARIABLE, str(workers))
    assert 2 * GIB < workers * (1.25 * machine.memory_for_requests() + 0.3 * GIB) < 4 * GIB
