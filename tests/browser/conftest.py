import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.demo_process import complete_demo, running_demo
from tests.pages import DESKTOP

_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]
expect.set_options(timeout=30_000)


# Per module, since Django refuses database calls while Playwright's event loop is running.
@pytest.fixture(scope="module")
def chromium():
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("Chromium is not on PATH; set CHROMIUM to where it is")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_QUIET)


@pytest.fixture(scope="module")
def full_demo(chromium, tmp_path_factory):
    with complete_demo(tmp_path_factory) as demo:
        yield demo


@pytest.fixture(scope="module")
def empty_demo(chromium, tmp_path_factory):
    with running_demo(tmp_path_factory.mktemp("demo"), "--empty") as demo:
        yield demo


@pytest.fixture
def visit(chromium):
    """Open a demo's sign-in page and choose a role. Any error in the console fails the test."""
    contexts, errors = [], []

    def open_page(demo, role=None, *, viewport=DESKTOP, **options):
        contexts.append(chromium.new_context(base_url=demo.url, viewport=viewport, **options))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.goto("/")
        if role:
            page.get_by_role("button", name=role).click()
            expect(page.get_by_role("heading", name="What needs you")).to_be_visible()
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert errors == []
