import os
import pty
import re
import shlex
import signal
import subprocess
import sys
import termios
from pathlib import Path

import pytest

from app.commands.terminal import number, table, with_error
from tests.support.server import ROOT


@pytest.mark.parametrize(
    ("value", "resolution", "text"),
    [
        (1.23456, None, "1.235"),
        (9.99996, None, "10.00"),
        (-0.0, None, "0"),
        (1234567.8, None, "1,234,568"),
        (1e6 + 0.123, 0.04, "1,000,000.12"),
        (3e-300, None, "3.000e-300"),
        (2**60 + 1, None, "1,152,921,504,606,846,977"),
    ],
)
def test_numbers_keep_the_digits_that_matter(value, resolution, text):
    assert number(value, resolution) == text


def test_an_estimate_is_rounded_to_its_error():
    assert with_error(-9e-17, 0.00316) == ["0.0000", "0.0032"]


def test_wide_characters_are_aligned():
    assert table(["a", "b"], [["日本", "1"], ["e\u0301", "2"]], "<>") == [
        "a     b",
        "日本  1",
        "e\u0301     2",
    ]


def test_a_narrow_terminal_loses_no_number(variate, monkeypatch):
    command = ("summary", "normal", "-n", "1000", "--seed", "1", "--thresholds", "1")
    wide = variate(*command).out
    monkeypatch.setenv("COLUMNS", "44")
    narrow = variate(*command).out
    assert max(map(len, narrow.splitlines())) <= 44 < max(map(len, wide.splitlines()))
    assert set(narrow.split()) == set(wide.split())


def test_users_text_cannot_control_the_terminal(variate):
    label = "a\x1b[2J\x9b\u202eb"
    Path("data.csv").write_text(f"{label}\n" + "1.5\n2.7\n3.1\n4.9\n" * 5, encoding="utf-8")
    for done in (
        variate("summary", f"categorical([1], values=[{label!r}])", "-n", "5"),
        variate("fit", "data.csv", "--candidates", "normal", "--resamples", "0"),
        variate("fit", label),
    ):
        assert r"a\x1b[2J\x9b\u202eb" in done.out + done.err
        assert (done.out + done.err).replace("\n", "").isprintable()


def test_long_work_shows_a_bar_and_stops_quietly_at_ctrl_c():
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with subprocess.Popen(
        [sys.executable, "-m", "app", "summary", "normal", "-n", "1e11"],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=terminal,
        # A shell's background job starts with SIGINT ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while b"%|" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        assert process.stdout.read() == b""
    os.close(screen)
    assert b"Pass 1" in shown
    assert process.returncode == 130


def test_the_manual_shows_real_output(variate):
    page = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")
    Path("risk.txt").write_text(re.search(r"```text\n(.*?)```", page, re.DOTALL)[1])
    blocks = "".join(re.findall(r"```console\n(.*?)```", page, re.DOTALL))
    shown = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", blocks, re.MULTILINE)
    assert shown
    for command, expected in shown:
        done = variate(*shlex.split(command)[1:])
        # The last digits of a double may differ between CPUs.
        found, expected = (
            re.sub(r"(\.\d{5})\d+", r"\1", each) for each in (done.out + done.err, expected)
        )
        assert found == expected
