"""The manual's links, and its generated page. `test_project` checks that each rule has a test."""

import re
from pathlib import Path

import pytest

from scripts import rule_reference
from settlement.rulebooks import all_rulebooks
from settlement.rules import all_rules

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.+)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


def test_every_link_leads_to_a_file_and_a_heading_that_exist():
    assert [(page.name, link) for page in PAGES for link in broken_links(page)] == []


@pytest.mark.parametrize("link", ["gone.md", "page.md#gone", "#in-code", "images/gone.png"])
def test_a_broken_link_is_noticed(tmp_path, link):
    page = tmp_path / "page.md"
    page.write_text(f"# A party's part\n```\n# In code\n```\n[a](#a-partys-part) [b]({link})\n")
    assert list(broken_links(page)) == [link]


def test_every_rule_that_the_manual_cites_exists():
    topics = "|".join({key.partition("-")[0] for key in all_rules()})
    cited = {key for page in PAGES for key in re.findall(rf"\b(?:{topics})-\d+\b", prose(page))}
    assert cited == set(all_rules())


def test_the_rule_reference_is_up_to_date():
    is_current = rule_reference.PAGE.read_text("utf-8") == rule_reference.reference()
    assert is_current, "Run python -m scripts.rule_reference"


def test_the_rule_reference_has_every_rule_and_parameter():
    assert anchors(rule_reference.PAGE) >= {key.lower() for key in all_rules()}
    names = {p.name for book in all_rulebooks().values() for p in book.all_parameters}
    assert {name for name in names if f"| `{name}` |" not in prose(rule_reference.PAGE)} == set()
