"""A battery trips at 02:10, and the person on call has a phone."""

import re
import time
from datetime import datetime, timedelta
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from settlement.periods import HOUR_S, MARKET_TIME, day_periods, format_utc, to_utc
from tests.pages import PHONE, charge_total, expect_heading, figure, follow, go_to, press

pytestmark = pytest.mark.browser

BATTERIES, HYDRO, STAFF = "Pretend Batteries AB", "Fictional Hydro AB", "Staff of Svenska kraftnät"
_COUNT_TAPS = """
    addEventListener("pointerdown", () => sessionStorage.taps = Number(sessionStorage.taps) + 1);
"""


class Night:
    """A day for which the two BSPs have not bid, so that they owe only what is set up here."""

    def __init__(self, demo):
        self.demo, self.staff = demo, demo.user("SE", "staff")
        self.batteries, self.hydro = demo.user("SE", "bsp"), demo.user("SE", "bsp", "brp")
        self.day = datetime.now(MARKET_TIME).date() + timedelta(days=3)
        self.hours = day_periods(self.day, HOUR_S)

    def span(self, first, last):
        return {"start": format_utc(self.hours[first]), "end": format_utc(self.hours[last])}

    def move_clock(self, hour, minutes=0):
        self.demo.move_clock(to_utc(self.hours[0] + hour * HOUR_S + minutes * 60))

    def sell(self, first, last):
        own = self.demo.json(self.batteries, "parties/")["results"][0]["id"]
        terms = {"product": "fcr_n", "zone": "SE3", "volume_mw": "12", "price": "5"}
        body = {"party_id": own, "reason": "For the night", **terms, **self.span(first, last)}
        self.demo.json(self.staff, "purchases/special/", body)

    def bid_and_lose(self, first, last):
        found = self.demo.json(self.staff, f"auctions/?market=fcr_second&day={self.day}")
        bids = [
            {"product": "fcr_n", "zone": "SE2", "mw": "12", "price": "90", **self.span(n, n + 1)}
            for n in range(first, last)
        ]
        path = f"auctions/{found['results'][0]['id']}/submit/"
        self.demo.json(self.hydro, path, {"bids": bids, "confirm_prices": True})

    def settle(self):
        self.move_clock(len(self.hours) + 8)
        run = self.demo.json(self.staff, "runs/", {"day": str(self.day)})
        while (run := self.demo.json(self.staff, f"runs/{run['id']}/"))["state"] == "running":
            time.sleep(0.5)
        assert run["state"] == "done", run["faults"]

    def open_statement(self, page, user):
        found = self.demo.json(user, f"statements/?first_day={self.day}&last_day={self.day}")
        page.goto(f"/statements/{found['results'][0]['id']}/")


def _way(page, title):
    return page.get_by_role("form", name=title)


def _start_from_home(page):
    page.add_init_script(_COUNT_TAPS)
    page.evaluate("sessionStorage.taps = 0")
    page.goto("/")
    page.get_by_role("link", name="I cannot deliver FCR-N, SE3").tap()


def _transfer(giver, receiver):
    _start_from_home(giver)
    expect(giver.get_by_text(re.compile("^12 MW of FCR-N in SE3"))).to_be_visible()
    way = _way(giver, "Transfer to another BSP")
    assert figure(way.locator(".key-figure")) == 0
    expect(way.get_by_role("link", name="+999 000 001 01")).to_be_visible()
    way.get_by_label(HYDRO).tap()
    way.get_by_role("button", name="Offer the transfer").tap()
    expect_heading(giver, re.compile(r"Transfer \d+ Waiting"))
    assert 0 < int(giver.evaluate("sessionStorage.taps")) <= 6

    go_to(giver, "Obligations")
    expect(giver.get_by_role("row", name="Of it on offer")).to_be_visible()
    receiver.goto("/")
    task = receiver.get_by_role("listitem").filter(has_text=f"Answer {BATTERIES}: 12 MW")
    task.get_by_role("link", name="Confirm or decline").tap()
    expect(receiver.get_by_text("You would then owe 12 MW there")).to_be_visible()
    press(receiver, "Confirm")
    expect_heading(receiver, "Confirmed")
    # The giver's board follows by itself.
    given = giver.get_by_role("row", name="Given")
    expect(given.get_by_role("link", name="12", exact=True)).to_have_count(6)


def _buy_back(buyer, staff, seller):
    _start_from_home(buyer)
    way = _way(buyer, "Buy back")
    expect(way).to_contain_text("Estimate")
    least = figure(way.locator(".key-figure"))
    way.get_by_role("button", name="Buy back").tap()
    expect_heading(buyer, "Bought back")
    assert 0 < int(buyer.evaluate("sessionStorage.taps")) <= 6

    staff.goto("/queue/?kind=buyback")
    follow(staff, "Replace 12 MW of FCR-N in SE3")
    follow(staff, "Offer the replacement")
    for bidder in staff.get_by_role("checkbox").all():
        bidder.uncheck()
    staff.get_by_label(HYDRO).check()
    press(staff, "Offer the replacement")
    expect(staff.get_by_text("The bidders are told.")).to_be_visible()

    seller.goto("/")
    task = seller.get_by_role("listitem").filter(has_text="The TSO offers to buy FCR-N: 12 MW")
    task.get_by_role("link", name="Answer").tap()
    expect(seller.get_by_role("main")).not_to_contain_text(BATTERIES)
    follow(seller, "Accept")
    press(seller, "Accept")
    expect_heading(seller, "Accepted")
    return least


def _plan_and_fall_short(page):
    page.goto("/")
    follow(page, "Open the plans")
    expect(page.get_by_text("filled in from your obligations")).to_be_visible()
    press(page, "Save changes")
    expect(page.get_by_text("Saved 10 changed values.")).to_be_visible()

    page.goto("/")
    follow(page, "I cannot deliver FCR-N, SE2")
    with page.expect_navigation():
        page.get_by_label("Missing MW").fill("2")
        page.get_by_label("Missing MW").press("Enter")
    way = _way(page, "Report the shortfall")
    shown = figure(way.locator(".key-figure"))
    assert 0 < shown < figure(_way(page, "If you say nothing").locator(".key-figure"))
    way.get_by_role("button", name="Report").tap()
    expect_heading(page, "Reported")
    return shown


def test_from_a_phone_to_a_transfer_and_a_buyback_and_on_to_both_statements(visit, full_demo):
    night = Night(full_demo)
    night.sell(2, 8)
    night.sell(12, 18)
    night.bid_and_lose(12, 18)
    night.move_clock(2, 10)
    batteries, hydro, staff = (
        visit(full_demo, role, viewport=PHONE, has_touch=True) for role in (BATTERIES, HYDRO, STAFF)
    )

    _transfer(batteries, hydro)
    least = _buy_back(batteries, staff, hydro)
    night.move_clock(2, 40)
    shortfall = _plan_and_fall_short(hydro)
    night.settle()

    replacement = 12 * 6 * Decimal(90)
    night.open_statement(batteries, night.batteries)
    assert charge_total(batteries, "Capacity") == 12 * 12 * 5
    assert charge_total(batteries, "Buyback") == -replacement < -least
    expect(batteries.locator("section[aria-labelledby=total]")).not_to_contain_text("Shortfall")
    night.open_statement(hydro, night.hydro)
    assert charge_total(hydro, "Capacity") == replacement
    assert charge_total(hydro, "Shortfall") == -shortfall
