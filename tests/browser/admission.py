"""What an applicant and staff do on the way from sign-up to a signed agreement."""

import re
from datetime import datetime, timedelta

from playwright.sync_api import expect

from portal.sandbox import papers
from settlement.periods import delivery_day, to_instant
from tests.pages import expect_heading, follow, go_to, press

PASSWORD = "a long walk in the fog"
TSOS = {"SE": "Svenska kraftnät", "NO": "Statnett", "DK": "Energinet"}
_ROLES = {"bsp": "Balancing service provider", "brp": "Balance responsible party"}


def market_day(demo, ahead=0):
    now = datetime.fromisoformat(demo.json(demo.users[0], "sandbox/clock/")["now"])
    return delivery_day(to_instant(now)) + timedelta(days=ahead)


def pdf(name):
    return {"name": name, "mimeType": "application/pdf", "buffer": b"%PDF " + name.encode()}


def follow_mail(page, address, link):
    page.goto(f"/sandbox/inbox/?to={address}")
    follow(page, link)


def sign_up(page, address):
    follow(page, "Sign up")
    page.get_by_label("Email").fill(address)
    for field in page.locator("input[type=password]").all():
        field.fill(PASSWORD)
    press(page, "Sign up")
    follow_mail(page, address, "confirm-email")
    press(page, "Confirm")
    expect_heading(page, "Register your company")


def register_company(page, name, country, role):
    page.get_by_label("Company name").fill(name)
    page.get_by_label(TSOS[country]).check()
    page.get_by_label(_ROLES[role]).check()
    press(page, "Register and go on")


def fill_details(page, country, serial, today):
    known = papers.details(country, serial)
    number = page.get_by_label("Company number")
    number.fill(known["company_number"][:-1] + str((int(known["company_number"][-1]) + 1) % 10))
    expect(page.get_by_text("its check digit does not fit")).to_be_visible()
    number.fill(known["company_number"])
    expect(page.get_by_text("Well formed.")).to_be_visible()
    steps = [
        {"EIC or GS1 code": "market_code", "Postal address": "address"},
        {"Contact": "contact_name", "Contact's e-mail": "contact_email"}
        | {"Contact's telephone": "contact_phone"},
        {"VAT number": "vat_number", "E-mail for invoices": "invoice_email"}
        | {"IBAN": "iban", "BIC": "bic"},
    ]
    page.get_by_label("Planned start").fill(str(today))
    for fields in steps:
        for label, key in fields.items():
            page.get_by_label(label, exact=True).fill(known[key])
        press(page, "Save and go on")


def attach_documents(page, today):
    expect_heading(page, "Documents")
    for question in page.locator("fieldset").all():
        question.get_by_role("radio").last.check()
    for declaration in page.get_by_role("checkbox").all():
        declaration.check()
    for number, document in enumerate(page.locator(".document:visible").all()):
        document.locator("input[type=file]").set_input_files(pdf(f"proof-{number}.pdf"))
        document.locator("input[type=date]").fill(str(today))
    press(page, "Save and go on")


def send(page):
    follow(page, "Send the application")
    press(page, "Send the application")
    expect_heading(page, "With the TSO")
    expect(page.get_by_text("The TSO names anything that is missing by")).to_be_visible()


def open_case(staff, company, what):
    go_to(staff, "Queue")
    staff.get_by_role("row").filter(has_text=company).get_by_role("link", name=what).first.click()


def ask_for_more(staff, company):
    open_case(staff, company, "Check the")
    press(staff, "Take the case")
    staff.get_by_label("Add the note").fill("The address looks like a holiday home.")
    press(staff, "Add the note")
    staff.get_by_role("radiogroup", name="Postal address").get_by_label("Lacking").check()
    staff.get_by_label("What is missing in: Postal address").fill("Add the country.")
    press(staff, "Save, with the unchecked items in order")
    follow(staff, "Ask for more")
    press(staff, "Ask for more")
    expect_heading(staff, "More is needed")


def answer_the_request(page):
    go_to(page, "Home")
    follow(page, "Open the application")
    expect(page.get_by_text("holiday home")).to_have_count(0)
    follow(page, "Postal address")
    expect(page.get_by_text("The TSO asks: Add the country.")).to_be_visible()
    page.get_by_label("Postal address").fill("Example Street 1\n000 00 Exampleton\nNowhereland")
    press(page, "Save and go on")
    send(page)


def approve(staff, company):
    open_case(staff, company, "Check the")
    # Only what was changed is left to check.
    expect(staff.locator("[value=in_order]:not(:checked)")).to_have_count(1)
    staff.get_by_role("radiogroup", name="Postal address").get_by_label("In order").check()
    press(staff, "Save the checks")
    follow(staff, "Approve")
    press(staff, "Approve")
    expect_heading(staff, "Approved")


def accept(page):
    go_to(page, "Home")
    follow(page, "Open the application")
    for paper in ("decision", "agreement"):
        with page.expect_download() as download:
            follow(page, re.compile(rf"{paper}-\d+\.pdf"))
        assert download.value.path().read_bytes().startswith(b"%PDF-")
    follow(page, "Accept the agreement")
    page.get_by_label("I may sign for the company").check()
    press(page, "Accept the agreement")
    expect_heading(page, "Agreement accepted")


def admit(page, staff, demo, company, country, role, serial):
    today = market_day(demo)
    sign_up(page, f"{role}.{country.lower()}@newcomer.example")
    register_company(page, company, country, role)
    fill_details(page, country, serial, today)
    if country != "DK":
        attach_documents(page, today)
    send(page)
    ask_for_more(staff, company)
    answer_the_request(page)
    approve(staff, company)
    accept(page)


def post_collateral(page, staff, demo, company, amount):
    open_case(staff, company, "Set the first")
    staff.get_by_label("Amount (EUR)").fill(amount)
    staff.get_by_label("Reason").fill("From the expected volumes.")
    press(staff, "Set the requirement")

    go_to(page, "Home")
    follow(page, "Register a deposit")
    page.get_by_role("radio", name="Guarantee").check()
    page.get_by_label("Amount (EUR)").fill(amount)
    page.get_by_label("Reference").fill("Demo Bank 7")
    page.get_by_label("Last day").fill(str(market_day(demo, 365)))
    page.get_by_label("Document", exact=True).set_input_files(pdf("guarantee.pdf"))
    press(page, "Register a deposit")
    expect_heading(page, "Waiting for the TSO")

    open_case(staff, company, "Confirm")
    follow(staff, "Confirm")
    press(staff, "Confirm")
    expect_heading(staff, "Confirmed")


def expect_standing(page, verdict):
    go_to(page, "Standing")
    expect(page.get_by_role("main").get_by_text(verdict, exact=True)).to_be_visible()
