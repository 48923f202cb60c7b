"""An afternoon of activation: a bid, its order, the answer on a phone, and what is published."""

import re
from datetime import datetime, time, timedelta

import pytest
from playwright.sync_api import expect

from settlement.periods import HOUR_S, MARKET_TIME, QUARTER_S, local_instant, to_utc
from tests.bid_documents import bid_document, series
from tests.pages import PHONE, expect_heading, follow, go_to, paste, press

pytestmark = pytest.mark.browser

BATTERIES, STAFF = "Pretend Batteries AB", "Staff of Svenska kraftnät"


def _tab(page, name):
    page.get_by_role("main").get_by_role("link", name=name, exact=True).first.click()


def _bid_in_the_grid(page):
    go_to(page, "Energy bids")
    _tab(page, "Grid")
    volume = page.get_by_label(re.compile(r"mFRR up.*volume, 15:00")).first
    volume.focus()
    paste(page, "8,5\n9000")
    press(page, "Submit bids")
    expect(volume).to_have_attribute("aria-invalid", "true")
    volume.fill("8")
    press(page, "Submit bids")
    expect(page.get_by_text("You can change each bid until its gate")).to_be_visible()


def _upload(page, start, mw):
    own = series("by-hand", mw, "9000", start=start, zone="SE3", resource=("NSE", "ZZZ"))
    content = bid_document(own, span=(start, start + QUARTER_S))
    go_to(page, "Messages")
    follow(page, "Upload a document")
    file = {"name": "bids.xml", "mimeType": "application/xml", "buffer": content}
    page.get_by_label("XML document").set_input_files(file)
    press(page, "Send the document")


def test_a_bid_is_ordered_answered_reported_and_published(visit, full_demo):
    tomorrow = datetime.now(MARKET_TIME).date() + timedelta(days=1)
    start = local_instant(tomorrow, time(15))
    full_demo.move_clock(to_utc(start - 2 * HOUR_S + 60))
    trader = visit(full_demo, BATTERIES)
    _bid_in_the_grid(trader)
    _upload(trader, start + HOUR_S, "1.5")
    expect_heading(trader, "Rejected")
    expect(trader.get_by_role("listitem").filter(has_text="mRID by-hand")).to_contain_text("ACT-1")
    _upload(trader, start + HOUR_S, 2)
    expect_heading(trader, "Accepted")

    full_demo.move_clock(to_utc(start - 7 * 60))
    on_call, staff = visit(full_demo, BATTERIES, viewport=PHONE), visit(full_demo, STAFF)
    go_to(on_call, "Orders")
    go_to(staff, "Control room")
    staff.get_by_label("Zone", exact=True).select_option("SE3")
    press(staff, "Show")
    dear = staff.get_by_role("listitem").filter(has_text=re.compile(r"9\s000\.00"))
    dear.get_by_role("link", name=re.compile("^Order")).click()
    staff.get_by_label("Reason").fill("A line near the batteries is overloaded.")
    press(staff, "Order")
    expect(staff.get_by_role("main")).to_contain_text("ACT-")  # Cheaper bids are left.
    staff.get_by_label(re.compile("congestion", re.IGNORECASE)).check()
    press(staff, "Order")
    expect_heading(staff, re.compile(r"Order \d+"))

    arrived = on_call.locator("#open-orders li").filter(has_text="8 MW of mFRR up")
    arrived.get_by_role("button", name="Confirm").click()
    expect(arrived).to_contain_text("Confirmed")
    staff.reload()
    expect(staff.get_by_role("main")).to_contain_text("Confirmed")

    full_demo.move_clock(to_utc(start + 3 * QUARTER_S))
    trader.goto(staff.url)
    follow(trader, "Report")
    trader.get_by_label("Delivered MWh").fill("2")
    press(trader, "Report delivery")
    expect(trader.get_by_role("main")).to_contain_text("outside 95% to 120%")

    analyst = visit(full_demo, viewport=PHONE)
    analyst.get_by_role("link", name="Open data").click()
    expect(analyst.get_by_role("main")).to_contain_text(re.compile(r"15:30\. "))
    expect(analyst.locator("canvas").first).to_be_visible()
