"""A wrong meter value, from the objection to the next invoice."""

import re

import pytest
from playwright.sync_api import expect

from tests import pages
from tests.pages import PHONE, expect_heading, figure, follow, go_to, press

pytestmark = pytest.mark.browser

RETAILER = "Example Retail AS"


def _open_invoice(page, number):
    go_to(page, "Invoices")
    page.locator("#table tbody tr").nth(number).get_by_role("link").first.click()


def _object(brp):
    """To a day of its oldest invoice. Return that day."""
    _open_invoice(brp, -1)
    follow(brp, "Imbalance, deficit, NO1")
    follow(brp, "Object")
    chosen = brp.get_by_role("checkbox").nth(4)
    chosen.check()
    day = chosen.get_attribute("value")
    brp.get_by_label("What is wrong").fill("Our own readings are lower at noon.")
    brp.get_by_label("Document").set_input_files(
        {"name": "readings.txt", "mimeType": "text/plain", "buffer": b"12:00 0 MWh"}
    )
    press(brp, "Object")
    expect(brp.get_by_text("The objection is received.")).to_be_visible()
    return day


def _deliver(hub, day):
    hub.goto("/imports/new/meter-data/")
    rows = "retailer;grid_area;kind;start;end;mwh\n"
    rows += f"Example Homes;NO1B;consumption;{day} 12:00;{day} 13:00;0,5\n"
    hub.get_by_label("Files").set_input_files(
        {"name": "corrected.csv", "mimeType": "text/csv", "buffer": rows.encode()}
    )
    press(hub, "Upload and preview")
    expect_heading(hub, "Waiting for confirmation")
    pages.confirm_import(hub)


def test_corrected_meter_data_and_an_upheld_objection_reach_the_next_invoice(visit, full_demo):
    brp = visit(full_demo, RETAILER, viewport=PHONE)
    day = _object(brp)
    objection = brp.url

    hub = visit(full_demo)
    hub.locator("section").filter(has_text="Staff of Statnett").get_by_role(
        "button", name="Data Hub"
    ).click()
    _deliver(hub, day)

    staff = visit(full_demo, "Staff of Statnett")
    staff.goto(objection)
    expect(staff.get_by_role("link", name="readings.txt")).to_be_visible()
    follow(staff, "Uphold")
    staff.get_by_role("textbox", name="Reason").fill("The grid company has sent new values.")
    press(staff, "Uphold")
    pages.reload_until(staff, "(the correction)")

    go_to(staff, "Invoices")
    follow(staff, "Weeks")
    follow(staff, re.compile(r"^Week \d"))
    week = staff.url
    follow(staff, "Draft again")
    press(staff, "Draft again")
    expect(staff.get_by_text("They add up")).to_be_visible()
    row = staff.get_by_role("row").filter(has_text=RETAILER)
    expect(row).to_contain_text("Corrections of earlier weeks")
    row.get_by_role("button", name="Prepare").click()
    expect(staff.get_by_role("link", name="Release", exact=True)).to_have_count(0)

    reviewer = visit(full_demo, "Second reviewer at Statnett")
    reviewer.goto(week)
    follow(reviewer, "Release invoices")
    reviewer.get_by_label(RETAILER).check()
    press(reviewer, "Release invoices")
    expect(reviewer.get_by_role("row").filter(has_text=RETAILER)).to_contain_text("Issued")

    brp.goto(objection)
    expect(brp.get_by_text("Billed on:")).to_be_visible()
    _open_invoice(brp, 0)
    with brp.expect_download() as pdf:
        follow(brp, "PDF")
    assert pdf.value.path().read_bytes().startswith(b"%PDF")
    follow(brp, re.compile(r"^Fee on production and consumption \(correction"))
    assert figure(brp.locator(".key-figure")) > 0
    follow(brp, re.compile("which was upheld"))
    assert brp.url == objection


def test_three_taps_lead_from_an_invoices_line_to_a_quarters_arithmetic(visit, full_demo):
    brp = visit(full_demo, "Example Retail AB", viewport=PHONE)
    _open_invoice(brp, 0)

    follow(brp, "Imbalance, deficit, SE3")
    brp.get_by_role("group", name="Days").get_by_role("link").first.click()
    brp.locator("#table tbody").get_by_role("link").first.click()

    expect(brp.get_by_text("Swedish terms 2024, article 38").first).to_be_visible()
