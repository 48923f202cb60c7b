"""The capacity markets as traders, staff and the public meet them."""

import io
import re
from datetime import datetime, timedelta
from decimal import Decimal

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from settlement.periods import HOUR_S, MARKET_TIME, day_periods
from tests.pages import PHONE, expect_heading, figure, follow, go_to, paste, press

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def morning(full_demo):
    """A time at which no gate is near, whenever the tests are run."""
    now = datetime.now(MARKET_TIME)
    moment = (now + timedelta(days=now.hour >= 8)).replace(
        hour=9, minute=0, second=0, microsecond=0
    )
    full_demo.move_clock(moment)
    return moment


def _auction(demo, country, market, day):
    found = demo.json(demo.user(country, "staff"), f"auctions/?market={market}&day={day}")
    return found["results"][0]


def _cell(page, line, row, number=0):
    return page.get_by_role("textbox", name=re.compile(f"^{line}, {row}, ")).nth(number)


def _command(page, name, **fields):
    follow(page, name)
    for label, text in fields.items():
        page.get_by_label(label).fill(text)
    press(page, name)


def test_a_trader_pastes_checks_and_submits_and_reads_why_a_bid_lost(visit, full_demo, morning):
    day = morning.date() + timedelta(days=1)
    hours = len(day_periods(day, HOUR_S))
    auction = _auction(full_demo, "SE", "fcr_second", day)
    trader = visit(full_demo, "Fictional Hydro AB")
    trader.get_by_role("link", name="Next gate").click()
    expect_heading(trader, "Bid in FCR, second auction")
    line = "FCR-N in SE2, line 1"

    # As a spreadsheet has them: hours downwards, with decimal commas, and two slips.
    rows = ["2,5\t3,10"] * hours
    rows[1], rows[2] = "250\t3,10", "2,5\t310"
    _cell(trader, line, "volume").focus()
    paste(trader, "\r\n".join(rows) + "\r\n")
    press(trader, "Check")

    expect(_cell(trader, line, "volume", 1)).to_have_attribute("aria-invalid", "true")
    expect(trader.get_by_role("alert")).to_contain_text(re.compile("too much.*BID-6"))
    _cell(trader, line, "volume", 1).fill("2,5")
    press(trader, "Submit bids")
    expect(trader.get_by_text("310.00 EUR is far from your usual")).to_be_visible()
    trader.get_by_label("These prices are right").check()
    press(trader, "Submit bids")
    expect_heading(trader, "Receipt")
    expect(trader.get_by_text(f"{hours} new, 0 withdrawn")).to_be_visible()

    staff = visit(full_demo, "Staff of Svenska kraftnät")
    staff.goto(f"/auctions/{auction['id']}/?party=Fictional")
    follow(staff, "00:00–01:00")
    follow(staff, "Intervene")
    staff.get_by_label("Reject it").check()
    staff.get_by_label("Reason").fill("The line to the plant is out.")
    press(staff, "Intervene")
    staff.goto("/rates/new/")
    staff.get_by_label("Delivery day").fill(str(day))
    staff.get_by_label("SEK per EUR").fill("11,25")
    press(staff, "Set a rate")
    staff.goto(f"/auctions/{auction['id']}/")
    press(staff, "Preview the result")
    expect(staff.get_by_text("proven optimal")).to_be_visible()

    go_to(staff, "Demo and clock")
    press(staff, "Just past the next gate")
    full_demo.wait_for_the_clock(morning.replace(hour=18, minute=1))

    trader.set_viewport_size(PHONE)
    trader.goto("/")
    follow(trader, re.compile(f"FCR, second auction.* of your {hours} bids won"))
    expect_heading(trader, "Cleared")
    expect(trader.get_by_text("The line to the plant is out.").first).to_be_visible()
    expect(trader.get_by_text(re.compile("310.00 EUR/MW, is above the clearing"))).to_be_visible()
    awards = full_demo.json(full_demo.user("SE", "bsp", "brp"), f"awards/?day={day}&limit=1000")
    won = [Decimal(own["amount"]) for own in awards["results"] if own["auction"] == "second"]
    assert figure(trader.locator(".key-figure")) == sum(won) > 0

    visitor = visit(full_demo)
    visitor.goto(f"/results/?tso=SE&market=fcr_second&day={day}")
    expect(visitor.get_by_role("img", name="FCR-N: price").locator("canvas")).to_be_visible()
    expect(visitor.get_by_role("main")).not_to_contain_text(re.compile("310.00|Fictional|offered"))

    staff.goto(f"/auctions/{auction['id']}/")
    _command(staff, "Withdraw the result", Reason="The demand was wrong.")
    expect_heading(staff, "Held")
    _command(staff, "Clear again", Reason="The demand is right after all.")
    expect_heading(staff, "In review")
    _command(staff, "Publish the result")
    expect_heading(staff, "Cleared")


def test_two_colleagues_do_not_overwrite_each_other_unawares(visit, full_demo, morning):
    auction = _auction(full_demo, "NO", "frr", morning.date() + timedelta(days=4))
    first, second = (visit(full_demo, "Fictional Fjord Power AS") for _colleague in range(2))
    for page in (first, second):
        page.goto(f"/auctions/{auction['id']}/bid/")
    press(first, "Copy")
    press(first, "Submit bids")
    expect_heading(first, "Receipt")

    line = "mFRR up in NO5, line 1"
    controls = second.get_by_role("group", name=line)
    controls.get_by_label("May win").select_option(label="From a minimum")
    controls.get_by_label("Blocks").select_option(label="Up to 3 h")
    _cell(second, line, "volume").focus()
    paste(second, "20\t20\t20\n8\t8\t8\n5\t5\t5")
    press(second, "Submit bids")

    expect(second.get_by_text("A colleague has changed the bids")).to_be_visible()
    expect(_cell(second, line, "minimum", 2)).to_have_value("5")
    press(second, "Submit bids")
    expect_heading(second, "Receipt")
    expect(second.get_by_text("block, at least 5 MW")).to_be_visible()


def test_a_few_pasted_rows_with_their_headings_stay_in_their_line(visit, full_demo, morning):
    auction = _auction(full_demo, "NO", "frr", morning.date() + timedelta(days=3))
    page, line = visit(full_demo, "Fictional Fjord Power AS"), "aFRR up in NO5, line 1"
    page.goto(f"/auctions/{auction['id']}/bid/")
    _cell(page, line, "volume").focus()

    paste(page, "Hour\tMW\tPrice\n" + "".join(f"0{n}:00\t{n + 1}\t1{n},5\n" for n in range(4)))

    expect(_cell(page, line, "volume", 3)).to_have_value("4")
    expect(_cell(page, line, "price", 3)).to_have_value("13,5")
    expect(page.locator("[data-grid-status]")).to_contain_text(": 8")


def test_the_template_is_filled_in_and_sent_from_a_phone(visit, full_demo, morning):
    auction = _auction(full_demo, "NO", "frr", morning.date() + timedelta(days=5))
    page = visit(full_demo, "Pretend Smelter AS", viewport=PHONE)
    page.goto(f"/auctions/{auction['id']}/bid/")
    with page.expect_download() as download:
        follow(page, "Template")
    book, filled = load_workbook(io.BytesIO(download.value.path().read_bytes())), io.BytesIO()
    header = [cell.value for cell in book.active[1]]
    for row in book.active[2:4]:
        row[header.index("mw")].value, row[header.index("price")].value = 3, 7.5
    book.save(filled)

    file = {"name": "bids.xlsx", "mimeType": "application/zip", "buffer": filled.getvalue()}
    page.get_by_label("Start from a file").set_input_files(file)
    press(page, "Read it")
    expect(page.get_by_text("3 new, 0 withdrawn")).to_be_visible()
    press(page, "Submit bids")

    expect_heading(page, "Receipt")
    expect(page.get_by_role("cell", name="7.50 EUR")).to_have_count(3)


def test_a_bsp_bids_for_a_segment_of_an_invitation(visit, full_demo):
    page = visit(full_demo, "Pretend Smelter AS", viewport=PHONE)
    follow(page, "See the segments")
    follow(page, "Bid Weekday nights")
    page.get_by_label("Volume (MW)").fill("4")
    page.get_by_label("Price").fill("3,75")
    page.get_by_label("Activation time (minutes)", exact=True).fill("12")
    page.get_by_label("Deactivation time").fill("15")
    press(page, "Bid")
    expect(page.get_by_text(re.compile("at least 10 MW.*BID-8"))).to_be_visible()

    page.get_by_label("Volume (MW)").fill("25")
    press(page, "Bid")

    expect_heading(page, re.compile("mFRR-D bid .*Awaits the result"))


def test_danish_staff_register_a_contract_and_its_bsp_sees_what_it_earns(visit, full_demo, morning):
    day = morning.date() + timedelta(days=15)
    staff = visit(full_demo, "Staff of Energinet")
    go_to(staff, "Awards")
    follow(staff, "Purchases and contracts")
    follow(staff, "Register a contract")
    staff.get_by_label("BSP").select_option(label="Fictional Heat and Power A/S")
    texts = {"First day": day, "Last day": day, "Volume": 10, "Price": 2, "Reference": "Tender 2"}
    for label, text in texts.items():
        staff.get_by_label(label).fill(str(text))
    press(staff, "Register a contract")
    expect_heading(staff, "Reserve contract")

    bsp = visit(full_demo, "Fictional Heat and Power A/S")
    bsp.goto(staff.url)
    expect(bsp.get_by_text(f"{20 * len(day_periods(day, HOUR_S))}.00 EUR")).to_be_visible()
    expect(bsp.get_by_text("Due by 17:00 on the day before")).to_be_visible()
