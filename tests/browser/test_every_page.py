"""Follows the links from each role's home page, and checks one page of every kind."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe

from tests.pages import DESKTOP, PHONE

pytestmark = pytest.mark.browser

_STANDARDS = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa", "best-practice"]
# Describing every element that passes would take most of the time.
_AXE = {"runOnly": _STANDARDS, "resultTypes": ["violations"]}
_NOT_PAGES = re.compile(r"/api/|/opendata/.|/files/|/file$|\.(zip|xlsx|csv|pdf|xml)$")


def _kind(path):
    return re.sub(r"(?<=/)[^/]*\d[^/]*|(?<=/parameters/)[a-z]+_[a-z_]+|voll", "*", path)


@pytest.mark.parametrize(
    ("role", "viewport", "theme", "least_pages"),
    [
        (None, PHONE, "light", 5),
        ("Staff of Svenska kraftnät", DESKTOP, "light", 70),
        ("Staff of Statnett", PHONE, "dark", 70),
        ("Hypothetical Energy AB", PHONE, "light", 15),
        ("Fictional Heat and Power A/S", DESKTOP, "dark", 30),
        ("Pretend Smelter AS", PHONE, "light", 30),
        ("Pretend Batteries AB", PHONE, "dark", 50),
    ],
)
def test_pages_are_accessible_and_fit_the_screen(
    visit, full_demo, role, viewport, theme, least_pages
):
    page = visit(full_demo, role, viewport=viewport, color_scheme=theme)
    paths, faults = ["/"], []
    kinds = {"/"}
    for path in paths:
        assert page.goto(path).ok, path
        found = Axe().run(page, options=_AXE).response["violations"]
        faults += [(path, v["id"], v["nodes"][0]["html"][:200]) for v in found]
        if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
            faults.append((path, "wider than the screen"))
        # The inbox also holds others' mail, whose links are not this role's to follow.
        for link in page.locator("a[href]:not(.mail a)").evaluate_all(
            "a => a.filter(x => x.origin == location.origin).map(x => x.pathname + x.search)"
        ):
            # Only the ways out are another kind of page with their query than without.
            link = link if "/ways-out/" in link else link.partition("?")[0]
            if _kind(link) not in kinds and not _NOT_PAGES.search(link):
                kinds.add(_kind(link))
                paths.append(link)

    assert faults == []
    assert len(paths) >= least_pages
