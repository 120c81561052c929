"""Clients generated from the committed OpenAPI document, and generated input, on a live server."""

import json
import shutil
import sys

import pytest

from tests.integration.commands import run
from tests.support.engine import draw
from tests.support.programs import program
from tests.support.server import ROOT, running_server

DOCUMENT = ROOT / "docs/openapi.json"
CLIENTS = ROOT / "tests/integration/clients"
KEY = "for-clients"


@pytest.fixture(scope="module")
def keyed():
    with running_server(VARIATE_API_KEYS=KEY) as server:
        yield server


def expected():
    values = draw("gamma(2.5)", 4).tolist()
    return {
        "values": values,
        "continued": values,
        "offset": 4,
        "passed": True,
        "pointer": "/distribution",
    }


def test_python(keyed, tmp_path):
    printed = run(
        "openapi-python-client", "generate", "--path", DOCUMENT, "--fail-on-warning", cwd=tmp_path
    )
    assert "warning" not in printed.lower()
    package = str(tmp_path / "variate-client")
    printed = run(sys.executable, CLIENTS / "use_client.py", keyed.url, KEY, PYTHONPATH=package)
    assert json.loads(printed) == expected()


def test_typescript(keyed, tmp_path):
    shutil.copytree(CLIENTS, tmp_path, dirs_exist_ok=True)
    tools = tmp_path / "node_modules/.bin"
    run(program("npm"), "install", "--no-audit", "--no-fund", cwd=tmp_path)
    run(tools / "openapi-typescript", DOCUMENT, "-o", "variate.d.ts", cwd=tmp_path)
    run(tools / "tsc", "--strict", "--module", "nodenext", "use_client.ts", cwd=tmp_path)
    assert (
        json.loads(run(program("node"), "use_client.js", keyed.url, KEY, cwd=tmp_path))
        == expected()
    )


def test_generated_input_gets_no_500_and_no_reply_outside_the_schema(tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    checks += ",response_schema_conformance,response_headers_conformance"
    # Small limits, so that a large `n` is refused rather than downloaded.
    small = {f"VARIATE_MAX_{kind}_NUMBERS": "100000" for kind in ("JSON", "DOWNLOAD", "DIAGNOSTIC")}
    with running_server(VARIATE_MAX_WORK_SECONDS="8", **small) as server:
        options = ["--checks", checks, "--seed", "1", "--max-examples", "30", "--no-color"]
        # Its default of 10 s would make this a timed test: a comparison of methods may take longer.
        options += ["--request-timeout", "180"]
        run("schemathesis", "run", DOCUMENT, "--url", server.url, *options, cwd=tmp_path)
        assert "traceback" not in server.log.read_text()
