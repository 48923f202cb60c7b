"""Each role does the task that the demo leaves for it."""

import re
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from settlement.periods import MARKET_TIME
from tests import pages
from tests.pages import PHONE, expect_heading, figure, follow, go_to, press

pytestmark = pytest.mark.browser


def test_staff_close_the_gaps_of_yesterday_and_settle_it(visit, full_demo):
    staff = visit(full_demo, "Staff of Svenska kraftnät")
    gaps = staff.locator(".todo").filter(has_text="See what is missing")
    expect(gaps.locator("[data-countdown]")).to_contain_text("left")

    follow(staff, "See what is missing")
    follow(staff, "See the preview")
    pages.confirm_import(staff)
    follow(staff, re.compile("^Open "))
    follow(staff, "Day-ahead price")
    staff.get_by_placeholder("missing").fill("−5,10")
    press(staff, "Save changes")
    expect(staff.get_by_label("Day-ahead price, 05:30–05:45")).to_have_value("-5.10")
    staff.locator("a.back").click()
    expect(staff.get_by_text("Complete")).to_have_count(4)
    pages.settle_the_day(staff)

    expect(staff.locator("#table tbody tr")).to_have_count(7)  # Three are simulated BSPs.
    go_to(staff, "Home")
    expect(
        staff.locator(".todo").filter(has_text=re.compile("Settle |gaps? in|the import"))
    ).to_have_count(0)


@pytest.mark.parametrize(
    ("party", "article"),
    [
        ("Example Retail AS", "Norwegian terms 2026, article 95"),
        ("Pretend Batteries AB", "Swedish terms 2024, article 13–15a"),
        ("Fictional Hydro AB", "Swedish terms 2024, article 38"),
    ],
)
def test_a_party_reaches_the_arithmetic_in_two_taps_and_checks_its_statement(
    visit, full_demo, party, article
):
    page = visit(full_demo, party, viewport=PHONE)
    waiting = page.locator(".todo").count()

    follow(page, "Open the statement")
    largest = page.locator("[data-largest]").first
    shown = largest.inner_text().split(": ")[1].removesuffix(" EUR")
    largest.click()

    expect(page.locator("tr.sum").filter(has_text=shown).first).to_be_visible()
    expect(page.get_by_text(article).first).to_be_visible()
    follow(page, "Statement")
    press(page, "Mark as checked")
    go_to(page, "Home")
    expect(page.locator(".todo")).to_have_count(waiting - 1)


def test_a_bar_of_the_chart_leads_to_its_period(visit, full_demo):
    page = visit(full_demo, "Imaginary Wind AB")
    follow(page, "Open the statement")
    total = figure(page.locator(".key-figure"))
    assert abs(pages.charge_total(page, "Total")) == total

    plot = page.locator(".u-over")
    box = plot.bounding_box()
    plot.hover(position={"x": box["width"] * 48.6 / 96.2, "y": 40})
    expect(page.locator(".u-legend")).to_contain_text(re.compile(r"\d\d:\d\d–\d\d:\d\d"))
    period = re.search(r"\d\d:\d\d–\d\d:\d\d", page.locator(".u-legend").inner_text())[0]
    page.mouse.down()
    page.mouse.up()
    expect_heading(page, period)


def test_staff_confirm_a_parameter_and_the_public_page_drops_its_label(visit, full_demo):
    visitor = visit(full_demo)
    visitor.get_by_role("link", name="Rules").click()
    visitor.get_by_label("TSO").select_option("NO")
    press(visitor, "Show")
    expect(visitor.locator("#ENE-1")).to_contain_text("Assumed")

    staff = visit(full_demo, "Staff of Statnett")
    staff.locator(".todo").filter(has_text="assumed parameter").get_by_role("link").click()
    staff.get_by_role("button", name="Confirm").click()
    expect(staff.get_by_role("status")).to_contain_text("Confirmed")

    visitor.reload()
    expect(visitor.locator("#ENE-1")).not_to_contain_text("Assumed")


@pytest.mark.rule("PRICE-8")
def test_an_event_outdates_a_settled_day_and_the_party_hears_of_its_new_amount(visit, full_demo):
    staff = visit(full_demo, "Staff of Energinet")
    go_to(staff, "Events")
    follow(staff, "Record an event")
    staff.get_by_label("Start").fill("27.10.2024 00:15")
    staff.get_by_label("End").fill("27.10.2024 24:00")
    press(staff, "Record")
    expect(staff.get_by_role("alert")).to_contain_text("60 minutes. (PRICE-8)")
    expect(staff.get_by_label("End")).to_have_value("27.10.2024 24:00")
    staff.get_by_label("Start").fill("27.10.2024 00:00")
    press(staff, "Record")

    go_to(staff, "Home")
    staff.locator(".todo").filter(has_text="Settle Sun 27 Oct 2024 again").get_by_role(
        "link"
    ).click()
    pages.settle_the_day(staff)

    brp = visit(full_demo, "Imaginary Offshore A/S")
    follow(brp, "27 Oct 2024 has changed")
    expect(brp.get_by_role("columnheader", name="02:00 CEST")).to_be_visible()
    brp.locator("[data-largest]").first.click()
    expect(brp.get_by_text("Force majeure was declared")).to_be_visible()


def test_a_user_signs_in_by_password_and_uses_a_new_token_in_the_api_documentation(
    visit, full_demo
):
    user, page = full_demo.user("SE", "bsp"), visit(full_demo)
    page.get_by_label("Email").fill(user["email"])
    page.get_by_label("Password").fill(user["password"])
    press(page, "Sign in")
    go_to(page, "Company")
    follow(page, "API tokens")
    page.get_by_label("Name").fill("Back office")
    press(page, "Issue the token")
    token = page.get_by_label("Your new token").input_value()

    assert full_demo.json({"token": token}, "me/")["organisation"] == user["party"]
    go_to(page, "API documentation")
    page.get_by_placeholder("Filter by tag").fill("statements")
    expect(page.get_by_text("/api/v1/statements/", exact=True)).to_be_visible()


def test_staff_move_the_clock_and_then_reset_the_demo(visit, full_demo):
    staff, login = visit(full_demo, "Staff of Statnett"), full_demo.user("NO", "staff")

    def market_time():
        return datetime.fromisoformat(full_demo.json(login, "sandbox/clock/")["now"])

    began, days_before = market_time(), len(full_demo.json(login, "days/")["results"])
    go_to(staff, "Demo and clock")
    staff.get_by_label("Move the clock to").fill((began + timedelta(days=2)).isoformat())
    press(staff, "Move the clock")
    full_demo.wait_for_the_clock(began + timedelta(days=2))
    expect(staff.get_by_role("progressbar")).to_have_count(0)
    assert market_time() - began >= timedelta(days=2)
    assert len(full_demo.json(login, "days/")["results"]) == days_before + 2
    today = began.astimezone(MARKET_TIME).date()
    runs = full_demo.json(login, "runs/")["results"]
    assert str(today) in {run["day"] for run in runs}  # Nobody but the clock has started one.

    go_to(staff, "Demo and clock")
    follow(staff, "Reset the demo")
    press(staff, "Erase and start again")
    expect(staff.get_by_role("heading", name="Sign in")).to_be_visible()
    expect(staff.get_by_role("progressbar")).to_have_count(0, timeout=900_000)
    assert market_time() - began < timedelta(hours=1)
    assert len(full_demo.json(login, "days/")["results"]) >= days_before
