from datetime import timedelta

import pytest
from lxml import html
from rest_framework.test import APIClient

from portal.invoices.models import Invoice
from portal.parties.tokens import issue_token
from tests.closing import ClosingMarket, monday
from tests.market import NOW, listed


@pytest.fixture
def market():
    return ClosingMarket(first_day=monday(1) - timedelta(days=1))


def follow(browser, page, words):
    links = html.fromstring(page.content).xpath("//main//a[contains(., $words)]/@href", words=words)
    return browser.get(links[0])


def test_three_clicks_lead_from_a_line_to_the_quarters_arithmetic(market):
    invoice, browser = market.invoice(market.issued_week()), market.browser("Alpha")
    page = browser.get(invoice.get_absolute_url())
    assert "Sales (you pay)" in page.text and "651.30" in page.text
    for words in ("Imbalance, deficit, SE1", "Sun 10 May 2026", "00:15"):
        page = follow(browser, page, words)
    assert page.resolver_match.view_name == "runs:period"
    assert "imbalance price" in page.text and "-3.00" in page.text


def test_a_week_is_reviewed_and_released_through_the_api(market):
    week, api = market.drafted_week(), market.api()
    secret = issue_token(actor=market.colleague, name="Test", days=1, now=NOW)[1]
    colleague = APIClient(headers={"Authorization": f"Bearer {secret}"})
    shown = api.get(f"/api/v1/weeks/{week.pk}/").json()
    assert shown["proofs"][0]["difference"] == "0.00" and len(shown["runs"]) == 1
    body = {"invoice_ids": [row["invoice_id"] for row in shown["review"]]}
    # Both are first invoices, so neither is chosen for whoever names none.
    assert api.post(f"/api/v1/weeks/{week.pk}/prepare/", {}, format="json").status_code == 400
    prepared = api.post(f"/api/v1/weeks/{week.pk}/prepare/", body, format="json")
    assert prepared.json()["prepared_count"] == 2
    assert listed(market.api("Alpha"), "invoices/") == []

    release = f"/api/v1/weeks/{week.pk}/release/"
    assert api.post(release, body, format="json").json()["rule"] == "INV-3"
    for _again in range(2):
        assert colleague.post(release, body, format="json").json()["issued_count"] == 2
    [own] = listed(market.api("Alpha"), "invoices/")
    assert (own["number"], own["total_amount"], own["open_amount"]) == (1, "-651.30", "651.30")
    line = market.api("Alpha").get(f"/api/v1/invoices/{own['id']}/").json()["lines"][0]
    assert [(day["day"], day["amount"]) for day in line["days"]] == [("2026-05-10", "-288.00")]


def test_staff_add_a_line_and_set_vat_on_the_pages(market):
    week, browser = market.drafted_week(), market.browser()
    invoice = market.invoice(week)
    line = {"text": "<b>=1+1</b>", "payer": "tso", "amount": "21,04", "reason": "Agreed"}
    page = browser.post(f"/invoices/{invoice.pk}/add-line/", line, follow=True)
    assert "&lt;b&gt;=1+1" in page.text and "Manual lines: 21.04 EUR" in page.text
    vat = {"party_id": invoice.party_id, "first_day": "2026-01-01", "reason": "Reduced"}
    assert "Give a rate" in browser.post("/vat-rates/new/", vat).text
    browser.post("/vat-rates/new/", vat | {"rate": "12,5"})
    assert Invoice.objects.get(pk=invoice.pk).total_cents == -562_50
    assert "They add up" in browser.get(week.get_absolute_url()).text
