"""The manual is true: its requests work, and what is generated is up to date."""

import json
import re

import pytest

from tests.support.server import ROOT
from tools.generate import DOCS, DOCUMENTS

PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
REQUEST = re.compile(r"^```http( refused)?\n(\w+) ([^\n]+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("name", DOCUMENTS)
def test_generated_documents_have_not_drifted(name):
    is_current = (DOCS / name).read_text(encoding="utf-8") == DOCUMENTS[name]()
    assert is_current, "Run `make docs`."


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```http" in page.read_text()], ids=lambda page: page.name
)
def test_every_request_gets_the_answer_that_the_page_implies(client, page):
    text, session = page.read_text(), ""
    requests = REQUEST.findall(text)
    assert len(requests) == text.count("```http")
    for refused, method, target, rest in requests:
        head, _, body = ("\n" + rest.replace("SESSION_ID", session)).partition("\n\n")
        headers = dict(line.split(": ", 1) for line in head.strip().splitlines())
        reply = client.request(
            method, target.replace("SESSION_ID", session), content=body, headers=headers
        )
        assert reply.status_code // 100 == (4 if refused else 2), (target, body, reply.text[:400])
        if (method, target) == ("POST", "/sessions") and not refused:
            session = reply.json()["id"]


def test_the_readme_shows_the_real_output(client):
    shown = re.search(r"-d '(.+?)'\n```\n+```json\n(.+?)```", PAGES[0].read_text(), re.DOTALL)
    assert client.post("/sample", content=shown[1]).json() == json.loads(shown[2])


def test_links_lead_somewhere():
    for page in PAGES:
        prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
        for target, anchor in re.findall(r"\]\(([^)#:\s]*)(#[^)]*)?\)", prose):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
                slugs = [
                    re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
                ]
                assert anchor[1:] in slugs, (page.name, target, anchor)
