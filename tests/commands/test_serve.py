import os
import subprocess
import sys

from tests.support.server import ROOT

# Only the workers import `app.main`.
BROKEN_IMPORT = """
import sys

class Broken:
    def find_spec(self, name, path, target=None):
        if name == "app.main":
            raise RuntimeError("a fault at import")

sys.meta_path.insert(0, Broken())
"""


def test_workers_that_cannot_start_are_not_restarted(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(BROKEN_IMPORT)
    command = [sys.executable, "-m", "app", "serve", "--workers", "2", "--port", "0"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    with subprocess.Popen(
        command,
        cwd=ROOT,
        env=environment,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as server:
        try:
            log, _ = server.communicate(timeout=120)
        finally:
            server.terminate()
    assert server.returncode == 3
    assert "a fault at import" in log
    assert "failed to start" in log
