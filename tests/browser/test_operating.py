"""A newcomer's tour, finding things, choosing mail, and a TSO that goes live."""

import csv
import io
import re
from datetime import datetime

import openpyxl
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from portal.sandbox.tour import STOPS
from tests.pages import PHONE, confirm_import, expect_heading, follow, go_to, press
from tests.portal.opening.moving import only

pytestmark = pytest.mark.browser

STAFF = "Staff of Svenska kraftnät"


def test_a_brp_finds_its_own_invoice_and_turns_a_topics_mail_off(visit, full_demo):
    page = visit(full_demo, "Example Retail AB")
    page.keyboard.press("Control+k")
    expect_heading(page, "Search")
    page.get_by_label("Name, number or reference").fill("hydro")
    page.keyboard.press("Enter")
    page.wait_for_url("**q=hydro")
    expect(page.get_by_role("heading", name="Invoices")).to_have_count(0)
    page.get_by_label("Name, number or reference").fill("example retail")
    page.keyboard.press("Enter")
    follow(page, re.compile(r"^(Invoice|Credit note) \d+"))
    expect(page.get_by_role("main")).to_contain_text("Imbalance")

    page.get_by_label("Account: Example Retail AB").click()
    page.get_by_role("link", name="Mail choices").click()
    page.get_by_label("Settlement").uncheck()
    press(page, "Save")
    expect(page.get_by_text("Your mail choices are saved.")).to_be_visible()
    expect(page.get_by_label("Settlement")).not_to_be_checked()
    expect(page.get_by_label("Invoices and collateral")).to_be_checked()


def test_every_stop_of_the_tour_has_its_example_and_the_last_moves_the_clock(visit, full_demo):
    page = visit(full_demo, viewport=PHONE)
    page.get_by_text("Take the ten-minute tour").click()
    press(page, "Start the tour")
    guide = page.get_by_role("region", name="Tour")
    for number, stop in STOPS.items():
        if number > 1:
            guide.get_by_role("button", name=f"Next: {stop.title}").click()
        expect(guide).to_contain_text(f"Stop {number} of {len(STOPS)}")
        expect(page.get_by_label(f"Account: {stop.company or 'Svenska kraftnät'}")).to_be_visible()
        expect(page.get_by_text("This stop's example has been dealt with")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), stop.title

    staff = full_demo.user("SE", "staff")
    listed = full_demo.json(staff, "auctions/?state=open")["results"]
    auction = min(listed, key=lambda auction: auction["closes_at"])
    press(page, "Just past the next gate")
    full_demo.wait_for_the_clock(datetime.fromisoformat(auction["closes_at"]))
    assert full_demo.json(staff, f"auctions/{auction['id']}/")["state"] == "cleared"
    expect(page.get_by_role("progressbar")).to_have_count(0)  # The page reloads on arrival.
    press(page, "End the tour")
    expect(page.get_by_text("The tour has ended")).to_be_visible()
    expect(guide).to_have_count(0)


def _load(page, template, deposits_total):
    book = openpyxl.load_workbook(template)
    sheets = only("parties", "standing", "resources", "prequalifications", "structures", "deposits")
    for name, text in (sheets | {"totals": f"what,value\ndeposits,{deposits_total}"}).items():
        columns = [cell.value for cell in book[name][1]]
        for row in csv.DictReader(text.splitlines()):
            book[name].append([row.get(column) or None for column in columns])
    book.save(filled := io.BytesIO())
    go_to(page, "Administration")
    follow(page, "Going live")
    follow(page, "Load opening data")
    file = {"name": "ours.xlsx", "mimeType": "application/zip", "buffer": filled.getvalue()}
    page.get_by_label("Files").set_input_files(file)
    press(page, "Upload and preview")


def test_staff_go_live_from_the_template_once_its_totals_agree(visit, empty_demo, tmp_path):
    page = visit(empty_demo, STAFF)
    go_to(page, "Administration")
    follow(page, "Monitoring")
    expect(page.get_by_text("Nothing is late, and nothing has failed.")).to_be_visible()
    follow(page, "Going live")
    with page.expect_download() as template:
        follow(page, "Download the template")
    template.value.save_as(path := tmp_path / "template.xlsx")

    _load(page, path, "450000")
    expect_heading(page, "Refused")
    expect(page.get_by_role("main")).to_contain_text(re.compile(r"450\s?000\.50"))
    _load(page, path, "450000.50")
    expect_heading(page, "Waiting for confirmation")
    assert Axe().run(page).response["violations"] == []
    page.get_by_label("Yes, this is intended").check()
    confirm_import(page)

    follow(page, "the overview")
    deposits = page.get_by_role("row").filter(has_text="Deposits")
    expect(deposits).to_contain_text(re.compile(r"450\s000\.50"))
    follow(page, "Close the loading")
    press(page, "Close the loading")
    expect(page.get_by_role("link", name="Load opening data")).to_have_count(0)
    expect(page.get_by_text("staff have closed it")).to_be_visible()
