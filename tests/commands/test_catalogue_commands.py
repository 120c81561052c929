import json
import os
import shlex
import subprocess
import sys

import pytest

from app.engine.catalogue import registry
from tests.support.server import ROOT


def test_json_is_the_reply(variate, client):
    for words, path in [
        (["list"], "/distributions"),
        (["list", "--generators"], "/generators"),
        (["describe", "rgamma"], "/distributions/gamma"),
    ]:
        assert json.loads(variate(*words, "--json").out) == client.get(path).json()


def test_a_search_puts_the_name_first_and_keeps_to_the_kind(variate):
    def names(*words):
        return [each["name"] for each in json.loads(variate("list", *words, "--json").out)]

    assert names("Gaussian")[0] == names("rnorm")[0] == "normal"
    assert names("poisson", "--kind", "process") == ["poisson_process"]
    assert "wishart" in names("multivariate")
    nothing = variate("list", "weibul1")
    assert (nothing.status, nothing.out) == (1, "")
    assert "'weibull'" in nothing.err


@pytest.mark.parametrize(
    "name", ["gamma", "normal", "model", "mixture", "from_pdf", "copula", "arma"]
)
def test_the_example_is_a_command_that_draws_the_catalogue_example(variate, client, name):
    text = variate("describe", name).out
    (command,) = (line for line in text.splitlines() if line.startswith("  variate "))
    drawn = json.loads(variate(*shlex.split(command)[1:], "--json").out)
    example = client.get(f"/distributions/{name}").json()["example"]
    assert drawn["values"] == client.sample(**example)["values"]
    assert all(
        f"\n  {each} " in text for each in registry.find_distribution(name).params.model_fields
    )


def run_python(program, cache):
    environment = os.environ | {"VARIATE_CACHE_DIR": str(cache)}
    command = [sys.executable, "-c", program]
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)


def test_nothing_is_compiled_to_list_or_describe(tmp_path):
    program = """
from app.cli import main
from app.engine.catalogue import registry
assert main(["list"]) == 0
for each in registry.distributions():
    assert main(["describe", each.name]) == 0
"""
    done = run_python(program, tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("\nMethods") == len(registry.distributions())
    assert not list(tmp_path.rglob("*.nbc"))


def test_help_imports_nothing_slow(tmp_path):
    program = """
import sys
from app.cli import main
try:
    main(["summary", "--help"])
finally:
    assert not {"numpy", "pydantic", "numba"} & sys.modules.keys()
"""
    done = run_python(program, tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
