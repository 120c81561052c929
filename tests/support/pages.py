"""Running the programs that a page of the manual shows, and comparing what they print."""

import os
import re
import subprocess
import sys
from dataclasses import dataclass

import pytest

from tests.support.programs import program

_ADDRESS = "http://127.0.0.1:8000"
# A program, and the block that directly follows it if that holds its output.
_EXAMPLE = re.compile(
    r"^```(sh|python|js)\n(.*?)^```\n(?:\n```(?:text|json|csv)\n(.*?)^```\n)?",
    re.MULTILINE | re.DOTALL,
)
_INSTALLING = re.compile(r"^(make|pip) ", re.MULTILINE)
_NUMBER = re.compile(r"(-?\d+\.\d+(?:e[-+]?\d+)?)")
_END = "END OF EXAMPLE"
_PRINT_END = {"sh": f"echo '{_END}'", "python": f"print('{_END}')", "js": f"console.log('{_END}');"}


@dataclass
class Example:
    language: str
    code: str
    output: str


def examples_of(page):
    """All but the commands that install, start or test the service."""
    found = [Example(*each) for each in _EXAMPLE.findall(page.read_text(encoding="utf-8"))]
    return [each for each in found if not _INSTALLING.search(each.code)]


def printed_by(examples, url, folder):
    """What each prints. They share a language, and run in order as one program."""
    (language,) = {each.language for each in examples}
    if language == "sh":
        program("curl")
        command = [program("bash"), "-e", "-c"]
    elif language == "js":
        command = [program("node"), "--input-type=module", "-e"]
    else:
        command = [sys.executable, "-c"]
    script = "".join(f"{each.code}\n{_PRINT_END[language]}\n" for each in examples)
    done = subprocess.run(
        [*command, script.replace(_ADDRESS, url)],
        cwd=folder,
        env=os.environ | {"no_proxy": "127.0.0.1"},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout.split(_END)[:-1]


def assert_same_output(printed, shown):
    """The page may lay it out otherwise, and the last bits of a number may differ between CPUs."""
    ours, theirs = (_NUMBER.split(text) for text in (printed, shown))
    assert _without_spaces(ours[::2]) == _without_spaces(theirs[::2]), printed
    assert list(map(float, ours[1::2])) == pytest.approx(list(map(float, theirs[1::2])), rel=1e-8)


def _without_spaces(parts):
    return ["".join(part.split()) for part in parts]
