"""Installs, and as much of the image as can be checked with no container engine."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.integration.commands import run
from tests.support.engine import draw
from tests.support.programs import program
from tests.support.server import ROOT, running_server, wait_until

UNPRIVILEGED = 10001


def instructions():
    text = re.sub(r"^#.*", "", (ROOT / "Dockerfile").read_text(), flags=re.MULTILINE)
    return [line.split(" ", 1) for line in text.replace("\\\n", " ").splitlines() if line]


def assert_serves(server):
    asked = {"distribution": "gamma(2.5)", "n": 3, "seed": 1}
    assert (
        server.http.post("/sample", json=asked).json()["values"] == draw("gamma(2.5)", 3).tolist()
    )
    for path in ("/", "/static/main.js", "/docs/swagger-ui.css"):
        assert server.http.get(path).status_code == 200


def test_the_dockerfile_passes_its_linter():
    assert run("hadolint", ROOT / "Dockerfile") == ""


@pytest.mark.parametrize(
    ("profile", "services"),
    [([], {"variate"}), (["--profile", "replicas"], {"variate", "replica", "redis", "nginx"})],
)
def test_the_compose_file_is_valid(profile, services):
    printed = run(program("docker-compose"), *profile, "config", "--services", cwd=ROOT)
    assert services <= set(printed.split())


def test_an_install_from_git_serves_outside_the_checkout(tmp_path):
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    run(tmp_path / "venv/bin/pip", "install", "--quiet", f"git+{ROOT.as_uri()}")
    with running_server(command=(tmp_path / "venv/bin/variate", "serve"), cwd=tmp_path) as server:
        assert_serves(server)


@pytest.fixture(scope="module")
def image():
    """The build stage's own commands, run under a folder, which is then made read-only."""
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        (root / "src").mkdir()
        stages = 0
        for keyword, rest in instructions():
            stages += keyword == "FROM"
            if stages == 1 and keyword == "COPY":
                *sources, target = rest.split()
                run("cp", "-r", *(ROOT / each for each in sources), target, cwd=root / "src")
            elif stages == 1 and keyword == "RUN":
                run("sh", "-c", rest.replace("/opt/variate", f"{root}/variate"), cwd=root / "src")
        shutil.rmtree(root / "src")
        run("chmod", "-R", "a+rX,a-w", root)
        yield root
        run("chmod", "-R", "u+w", root)


def as_another_user():
    """A prefix for a command. Root drops to the image's user, who may still read our Python."""
    if os.geteuid():
        return []
    ids = [f"--reuid={UNPRIVILEGED}", f"--regid={UNPRIVILEGED}", "--clear-groups"]
    return [
        program("setpriv"),
        *ids,
        "--inh-caps=+dac_read_search",
        "--ambient-caps=+dac_read_search",
    ]


def test_the_images_commands_serve_as_a_user_who_can_write_only_the_volume(image):
    last = dict(instructions())
    assert last["USER"] == str(UNPRIVILEGED)
    with tempfile.TemporaryDirectory() as volume:
        Path(volume).chmod(0o777)
        settings = dict(
            pair.split("=") for pair in shlex.split(last["ENV"].replace("/data", volume))
        )
        settings |= {"PATH": f"{image}/variate/bin:{os.environ['PATH']}", "HOME": str(image)}
        start = [*as_another_user(), *json.loads(last["ENTRYPOINT"]), *json.loads(last["CMD"])]
        # A later flag wins, so the test's server stays on loopback.
        with running_server("--host", "127.0.0.1", command=start, cwd=image, **settings) as server:
            assert server.processes()[0].uids().effective != 0
            assert_serves(server)
            assert server.http.post("/sessions", json={}).status_code == 201
            check = json.loads(
                last["HEALTHCHECK"].partition("CMD")[2].replace("8000", str(server.port))
            )
            run(*check, **settings)
        assert subprocess.run(check, capture_output=True, env=settings).returncode != 0
        assert (Path(volume) / "sessions.db").exists()
        # The image's own kernels served, and none was compiled.
        assert list(image.glob("variate/share/variate/kernels/**/*.nbc"))
        assert not list(Path(volume).rglob("*.nbc"))


def test_with_a_read_only_home_it_still_samples(image):
    command = [
        *as_another_user(),
        "env",
        "-u",
        "VARIATE_STORE",
        image / "variate/bin/variate",
        "serve",
    ]
    home = {"HOME": str(image), "XDG_CACHE_HOME": "", "XDG_DATA_HOME": "", "VARIATE_CACHE_DIR": ""}
    with running_server(command=command, cwd=image, **home) as server:
        assert_serves(server)
        refused = server.http.post("/sessions", json={})
        assert refused.status_code == 503
        assert "VARIATE_STORE" in refused.json()["detail"] + server.log.read_text()
        server.process.terminate()
        wait_until(lambda: server.process.poll() is not None)
