"""The shipped nginx configuration, running on loopback."""

import subprocess
from contextlib import contextmanager, suppress

import httpx

from tests.support.programs import program
from tests.support.server import ROOT, connect, free_port, wait_until


@contextmanager
def running_nginx(folder, replicas, changes=(), prefix=""):
    """A client of it. Only addresses and the places of files are changed, besides `changes`."""
    port, configuration = free_port(), (ROOT / "deploy/nginx.conf").read_text()
    servers = " ".join(f"server 127.0.0.1:{each.port};" for each in replicas)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    places = " ".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    for old, new in [
        ("server replica:8000;", servers),
        ("listen 8080;", f"listen 127.0.0.1:{port};"),
        ("http {", "http { " + places),
        *changes,
    ]:
        assert configuration.count(old) == 1
        configuration = configuration.replace(old, new)
    path = folder / "nginx.conf"
    path.write_text(configuration)
    foreground = f"daemon off; pid {folder}/nginx.pid;"
    command = [program("nginx"), "-c", path, "-e", "stderr", "-g", foreground]
    with subprocess.Popen(command) as process, connect(f"http://127.0.0.1:{port}") as front:

        def answers():
            with suppress(httpx.TransportError):
                return front.get(f"{prefix}/health").is_success

        try:
            wait_until(answers, what="nginx")
            yield front
        finally:
            process.terminate()
