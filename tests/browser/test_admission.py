"""From the first visit to "may bid" or "may trade", each time with one request for more."""

import pytest
from playwright.sync_api import expect

from portal.sandbox import papers
from tests.browser import admission
from tests.browser.admission import TSOS, expect_standing, market_day, open_case
from tests.pages import DESKTOP, PHONE, expect_heading, follow, go_to, press

pytestmark = pytest.mark.browser


@pytest.mark.parametrize(
    ("country", "serial", "viewport"), [("SE", 1, PHONE), ("NO", 2, DESKTOP), ("DK", 3, DESKTOP)]
)
def test_a_brp_comes_to_trade(visit, empty_demo, country, serial, viewport):
    company = f"Newcomer Trading {country}"
    page, staff = (
        visit(empty_demo, viewport=viewport),
        visit(empty_demo, f"Staff of {TSOS[country]}"),
    )

    admission.admit(page, staff, empty_demo, company, country, "brp", serial)

    if country != "DK":
        expect_standing(page, "May not trade")
        admission.post_collateral(page, staff, empty_demo, company, "40 000")
    if country == "NO":
        expect_standing(page, "May not trade")
        start = market_day(empty_demo, 21)
        expect(page.get_by_text(f"You can start on {start.day} {start:%b %Y}")).to_be_visible()
        empty_demo.json(empty_demo.user("NO", "staff"), "sandbox/clock/", {"now": f"{start} 00:00"})
        while market_day(empty_demo) < start:
            page.wait_for_timeout(200)
    expect_standing(page, "May trade")


def _register_a_battery(page, zone, brp, serial):
    go_to(page, "Home")
    follow(page, "Register a resource")
    page.get_by_label("Name").fill("First battery")
    page.get_by_label("Technology").select_option("Battery")
    page.get_by_label("Zone").select_option(zone)
    page.get_by_label("BRP").select_option(brp)
    page.get_by_label("Upward capacity").fill("6,7")
    page.get_by_label("Downward capacity").fill("6.7")
    page.get_by_label("Limited energy reservoir").fill("8")
    page.get_by_label("Metering point").fill(papers.gs1(serial, 18))
    press(page, "Register a resource")
    expect_heading(page, "Waiting for the BRP")


def _prequalify(page, staff, company, product, today):
    follow(page, "Apply for prequalification")
    page.get_by_label(product, exact=True).check()
    page.get_by_label("Minimum (MW)").fill("1")
    page.get_by_label("Maximum (MW)").fill("6")
    if product == "FCR-N":
        page.get_by_label("Locally").check()
    page.get_by_label("Test report").set_input_files(admission.pdf("test.pdf"))
    page.get_by_label("Date of the test").fill(str(today))
    press(page, "Apply for prequalification")
    expect(page.get_by_role("main").get_by_text("With the TSO", exact=True).last).to_be_attached()

    open_case(staff, company, "Prequalify")
    follow(staff, "Approve")
    press(staff, "Approve")
    expect_heading(staff, "Approved")


def _bsp_with_a_prequalified_battery(visit, demo, country, zone, product, serial):
    company, brp = f"Newcomer Storage {country}", f"Host Balance {country}"
    demo.json(demo.user(country, "staff"), "parties/", {"name": brp, "roles": ["brp"]})
    page, staff = visit(demo), visit(demo, f"Staff of {TSOS[country]}")
    admission.admit(page, staff, demo, company, country, "bsp", serial)
    _register_a_battery(page, zone, brp, serial)

    host = visit(demo, brp, viewport=PHONE)
    follow(host, "See the request")
    follow(host, "Confirm First battery")
    press(host, "Confirm")

    page.reload()
    expect_heading(page, "In service")
    _prequalify(page, staff, company, product, market_day(demo))
    expect_standing(page, "May not bid")
    return page, staff, company


def _expect_to_offer(page, megawatts):
    expect_standing(page, "May bid")
    follow(page, "See what you may offer")
    expect(page.locator("#working tr.sum td")).to_have_text(megawatts)


@pytest.mark.rule("QUAL-2")
def test_a_swedish_bsp_comes_to_bid(visit, empty_demo):
    page, staff, company = _bsp_with_a_prequalified_battery(
        visit, empty_demo, "SE", "SE3", "FCR-N", 4
    )

    follow(page, "Build the structure")
    press(page, "Change the structure")
    follow(page, "Place First battery")
    press(page, "Into a new object")
    follow(page, "Send to the TSO")
    press(page, "Send to the TSO")
    open_case(staff, company, "Approve the structure")
    follow(staff, "Approve")
    press(staff, "Approve")
    expect_standing(page, "May not bid")
    admission.post_collateral(page, staff, empty_demo, company, "5000")

    # Of its 6.7 MW each way, the battery keeps 34% of its bid free.
    _expect_to_offer(page, "5")


@pytest.mark.rule("QUAL-3")
def test_a_norwegian_bsp_comes_to_bid(visit, empty_demo):
    page, staff, company = _bsp_with_a_prequalified_battery(
        visit, empty_demo, "NO", "NO1", "mFRR up", 5
    )

    open_case(staff, company, "Assign 1 resource")
    press(staff, "Change the structure")
    expect(staff.get_by_text("NO1 Battery 1")).to_be_visible()
    follow(staff, "Approve")
    press(staff, "Approve")

    _expect_to_offer(page, "6")
