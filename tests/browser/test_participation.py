"""The work on accounts and resources that the demo leaves for each role."""

import base64
import re
import time

import pytest
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP
from playwright.sync_api import expect

from portal.sandbox import papers
from tests.browser.admission import PASSWORD, follow_mail, open_case
from tests.pages import PHONE, confirm_import, expect_heading, follow, go_to, press

pytestmark = pytest.mark.browser


def test_the_tree_shows_the_rule_that_a_place_would_break(visit, full_demo):
    page = visit(full_demo, "Pretend Batteries AB", viewport=PHONE)
    follow(page, "Open the structure")
    follow(page, "Change the structure")
    press(page, "Change the structure")

    follow(page, "Place Battery South")

    expect(page.locator(".places")).to_contain_text(re.compile("span SE3 and SE4.*RES-2"))
    expect(page.get_by_role("button", name="Into SE3 FCR 1")).to_have_count(0)
    press(page, "Into a new object")
    expect(page.get_by_text("SE4 FCR 1")).to_be_visible()


def test_staff_waive_the_storage_rule_with_a_reason(visit, full_demo):
    staff = visit(full_demo, "Staff of Statnett")
    open_case(staff, "Fictional Fjord Power AS", "Assign 2 resources")
    press(staff, "Change the structure")

    follow(staff, "Move Fjord Battery")
    staff.get_by_label("Reason for a waiver").fill("It smooths the plant's ramps.")
    press(staff, "Into NO5 Hydro 1, with a waiver")
    follow(staff, "Approve")
    press(staff, "Approve")

    expect_heading(staff, "Approved")
    expect(staff.get_by_text("The storage rule is waived: It smooths")).to_be_visible()


def _upload_points(page, rows):
    header = "resource;metering_point;point_mw;technology;zone;brp;up_mw;down_mw"
    text = "\n".join([header, *rows])
    file = {"name": "points.csv", "mimeType": "text/csv", "buffer": text.encode()}
    page.get_by_label("Files").set_input_files(file)
    press(page, "Upload and preview")
    expect_heading(page, re.compile("Waiting for confirmation|Refused"))


def test_5000_points_with_three_bad_rows_are_corrected_and_stored(visit, full_demo):
    page = visit(full_demo, "Pretend Boilers ApS")
    codes = [papers.gs1(10**6 + number, 18) for number in range(5_000)]
    good = [f"Chargers;{code};0,011;consumption;DK2;Example Retail A/S;55;0" for code in codes]
    bad = list(good)
    bad[10] = bad[10].replace(codes[10], codes[10][:-1])
    bad[2_500] = bad[2_500].replace("0,011", "a little")
    bad[4_999] = bad[4_999].replace("DK2", "DK1")
    go_to(page, "Resources")
    follow(page, "Import a spreadsheet")

    _upload_points(page, bad)

    faults = page.get_by_role("alert").get_by_role("listitem")
    expect(faults).to_have_text([re.compile(f"row {row},") for row in (12, 2502, 5001)])
    follow(page, "Upload again")
    _upload_points(page, good)
    expect(page.get_by_text("as if a spreadsheet had rounded them")).to_be_visible()
    page.get_by_label("Yes, this is intended").check()
    confirm_import(page)
    follow(page, "Open the resources")
    expect(page.get_by_role("row").filter(has_text="Chargers")).to_contain_text("5\xa0000")


def test_a_provider_acts_for_its_client_and_the_history_says_so(visit, full_demo):
    page = visit(full_demo, "Make-believe Operations AB")
    page.locator("details.account summary").click()
    press(page, "Act for Pretend Batteries AB")
    go_to(page, "Resources")
    follow(page, "Battery North")
    page.get_by_role("link", name="Change", exact=True).click()
    page.get_by_label("Plant").fill("Northern yard")
    press(page, "Change")

    expect(
        page.get_by_text("(Make-believe Operations AB) for Pretend Batteries AB")
    ).to_be_visible()


def test_a_second_user_confirms_the_bank_change(visit, full_demo):
    page = visit(full_demo, "Fictional Heat and Power A/S", viewport=PHONE)
    follow(page, "See the change")
    follow(page, "Confirm")
    press(page, "Confirm")

    expect(page.locator("#table .state")).to_have_text(["In use", "Replaced"])


def _code(secret, ahead_s=0):
    return TOTP(base64.b32decode(secret), 6, SHA1(), 30).generate(time.time() + ahead_s).decode()


def _sign_in(page, address):
    page.goto("/accounts/login/")
    page.get_by_label("Email").fill(address)
    page.get_by_label("Password", exact=True).fill(PASSWORD)
    press(page, "Sign in")


def test_an_invited_colleague_has_to_set_up_a_second_factor(visit, full_demo):
    staff, address = visit(full_demo, "Staff of Energinet"), "reviewer@colleagues.example"
    go_to(staff, "Administration")
    follow(staff, "Staff")
    follow(staff, "Invite a colleague")
    staff.get_by_label("E-mail").fill(address)
    staff.get_by_label("Resources:").check()
    press(staff, "Invite a colleague")
    demand = {"second_factor": "staff"}
    full_demo.json(full_demo.user("DK", "staff"), "administration/second-factor/", demand)

    page = visit(full_demo, viewport=PHONE)
    follow_mail(page, address, "password/reset/key")
    for field in page.locator("input[type=password]").all():
        field.fill(PASSWORD)
    page.get_by_role("main").get_by_role("button").first.click()
    _sign_in(page, address)
    expect(page.get_by_text("Energinet requires two-factor sign-in")).to_be_visible()
    secret = page.get_by_label("Authenticator secret").input_value()
    page.get_by_label("Authenticator code").fill(_code(secret))
    press(page, "Activate")
    expect_heading(page, "Recovery Codes")

    page = visit(full_demo)
    _sign_in(page, address)
    page.get_by_label("Code").fill(_code(secret, ahead_s=30))
    press(page, "Sign In")
    expect(page.get_by_role("link", name="Open the queue").first).to_be_visible()
    expect(page.get_by_role("link", name="Import prices and volumes")).to_have_count(0)
