"""What a person does on the portal's pages, for the browser tests."""

import re
from decimal import Decimal

from playwright.sync_api import expect

DESKTOP = {"width": 1280, "height": 850}
PHONE = {"width": 390, "height": 800}
_PASTE = """text => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    document.activeElement.dispatchEvent(
        new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true}));
}"""


def paste(page, text):
    page.evaluate(_PASTE, text)


def figure(locator):
    """Return the first figure that an element shows."""
    return Decimal(re.search(r"-?\d[\d\xa0]*(\.\d+)?", locator.inner_text())[0].replace("\xa0", ""))


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("main").get_by_role("link", name=name).first.click()


def go_to(page, name):
    if (menu := page.get_by_role("button", name="Menu")).is_visible():
        menu.click()
    page.get_by_role("navigation", name="Main").get_by_role("link", name=name, exact=True).click()


def expect_heading(page, text):
    expect(page.get_by_role("heading", level=1)).to_contain_text(text)


def upload(page, *files):
    """Upload paths, or (name, text) pairs, and wait for the worker's verdict."""
    go_to(page, "Imports")
    follow(page, "Import prices and volumes")
    page.get_by_label("Files").set_input_files(
        [
            {"name": file[0], "mimeType": "text/csv", "buffer": file[1].encode()}
            if isinstance(file, tuple)
            else file
            for file in files
        ]
    )
    press(page, "Upload and preview")
    expect_heading(page, re.compile("Waiting for confirmation|Refused"))


def confirm_import(page):
    press(page, "Confirm the import")
    expect_heading(page, "Stored")


def settle_the_day(page):
    page.get_by_role("button", name=re.compile("^Settle (the day|despite)")).click()
    expect_heading(page, "Done")


def charge_total(page, charge):
    totals = page.locator("section[aria-labelledby=total]")
    return figure(totals.get_by_role("row").filter(has_text=charge).last.get_by_role("cell").first)


def reload_until(page, text):
    """For what a worker does while the page stands still."""
    for _second in range(120):
        if page.get_by_text(text).count():
            return
        page.wait_for_timeout(1_000)
        page.reload()
    expect(page.get_by_text(text)).to_be_visible()
