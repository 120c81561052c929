import os
import pty
import subprocess
import sys
import termios
from contextlib import suppress

import pytest

from app import __version__
from app.cli import main
from tests.support.server import ROOT

COMMAND = [sys.executable, "-m", "app"]


@pytest.mark.parametrize("format_name", ["ndjson", "csv", "npy", "arrow", "parquet", "feather"])
@pytest.mark.parametrize("origin", [{"offset": "7", "stream": "2"}, {"generator": "mt19937"}])
def test_a_file_has_the_bytes_of_the_download(client, tmp_path, format_name, origin):
    path, fields = tmp_path / f"out.{format_name}", {"seed": "1", "method": "best", **origin}
    flags = [f"--{name}={value}" for name, value in fields.items()]
    assert main(["sample", "gamma(shape=2.5)", "-n", "4e4", *flags, "-o", str(path)]) == 0
    query = {"distribution": "gamma(shape=2.5)", "n": 40_000, "format": format_name, **fields}
    assert path.read_bytes() == client.get("/sample/stream", params=query).content


@pytest.mark.parametrize("format_name", ["csv", "parquet"])
@pytest.mark.parametrize("generator", ["philox4x32", "pcg64"])
def test_threads_change_no_byte(monkeypatch, capsysbinary, format_name, generator):
    def written(threads):
        monkeypatch.setenv("VARIATE_THREADS", threads)
        flags = ["--seed=1", f"--format={format_name}", f"--generator={generator}"]
        assert main(["sample", "normal", "-n", "6e5", *flags]) == 0
        return capsysbinary.readouterr().out

    assert written("1") == written("4")


def test_a_picked_seed_is_shown(capsysbinary):
    assert main(["sample", "normal", "-n", "3"]) == 0
    first = capsysbinary.readouterr()
    assert main(["sample", "normal", "-n", "3", "--seed", first.err.split()[-1].decode()]) == 0
    assert capsysbinary.readouterr() == (first.out, b"")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nromal"], "'normal'"),
        (["normal", "-n", "many"], "whole number"),
        (["normal", "--generator", "minstd", "--offset", "1"], "offset"),
        (["gamma(1)", "-n", "1000", "--method", "best", "--params", "{"], "JSON"),
    ],
)
def test_a_refusal_is_one_line_and_spoils_no_file(tmp_path, capsys, arguments, message):
    path = tmp_path / "kept.csv"
    path.write_text("kept")
    assert main(["sample", *arguments, "-o", str(path)]) == 2
    line, *commands = capsys.readouterr().err.splitlines()
    assert all(each.startswith("  variate sample ") for each in commands)
    assert message in line
    assert [file.read_text() for file in tmp_path.iterdir()] == ["kept"]


def test_an_unwritable_file_is_reported(tmp_path, capsys):
    assert main(["sample", "normal", "--seed", "1", "-o", str(tmp_path / "no" / "out.csv")]) == 1
    assert "No such file" in capsys.readouterr().err


def test_a_bad_setting_is_named(monkeypatch, capsys):
    monkeypatch.setenv("VARIATE_MAX_TRIALS", "lots")
    assert main(["sample", "normal"]) == 2
    assert "VARIATE_MAX_TRIALS" in capsys.readouterr().err


def test_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"variate {__version__}\n"


def test_a_closed_pipe_ends_it_quietly():
    command = [*COMMAND, "sample", "normal", "-n", "1e10", "--seed", "1"]
    with subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        assert process.stdout.readline().startswith(b'{"value":')
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141


def test_a_terminal_gets_a_progress_bar(tmp_path):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [*COMMAND, "sample", "normal", "-n", "1e6", "-o", tmp_path / "out.npy"]
    subprocess.run(command, cwd=ROOT, stderr=terminal, check=True)
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while more := os.read(screen, 4096):
            shown += more
    os.close(screen)
    assert b"100%" in shown
