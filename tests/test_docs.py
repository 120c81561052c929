"""The manual is true: its requests work, and what is generated is up to date."""

import re

import pytest

from tests.support.pages import assert_same_output, examples_of, printed_by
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


@pytest.mark.parametrize(
    ("page", "language"),
    [
        ("README.md", "sh"),
        ("docs/tutorial.md", "sh"),
        ("docs/tutorial.md", "python"),
        ("docs/clients.md", "sh"),
        ("docs/clients.md", "python"),
        ("docs/clients.md", "js"),
    ],
)
def test_programs_print_what_the_page_shows(server, tmp_path, page, language):
    examples = [each for each in examples_of(ROOT / page) if each.language == language]
    assert any(each.output for each in examples)
    for example, printed in zip(examples, printed_by(examples, server.url, tmp_path), strict=True):
        assert_same_output(printed, example.output)


def test_every_field_of_a_reply_is_explained(client):
    table = (DOCS / "clients.md").read_text().partition("## A whole reply")[2].partition("\n## ")[0]
    rows = "".join(re.findall(r"^\| (.*?) \|", table, re.MULTILINE))
    reply = client.post("/sample", json={"distribution": "normal"}).json()
    assert sorted(re.findall(r"`(\w+)`", rows)) == sorted(reply)


def test_the_readme_lists_every_page():
    linked = set(
        re.findall(r"\]\(docs/([\w-]+\.md)", PAGES[0].read_text().partition("## Manual")[2])
    )
    assert linked == {page.name for page in PAGES[1:]}


def test_users_read_distribution_and_never_law():
    sources = [path for path in (ROOT / "app").rglob("*") if path.suffix in (".py", ".js", ".html")]
    for path in [*PAGES, *sources]:
        text = path.read_text(encoding="utf-8")
        assert not re.search(r"(?<!power[ -])\blaws?\b", text, re.IGNORECASE), path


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
