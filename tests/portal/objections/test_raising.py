"""Objecting, in time or late."""

from datetime import date, timedelta
from urllib.parse import parse_qs, urlsplit

import pytest
import time_machine
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from lxml import html

from portal.core.refusals import Conflict, Refused
from portal.invoices.crediting import credit_invoice
from portal.objections import deciding, linking, raising
from portal.objections.models import Objection
from portal.runs.models import Statement
from settlement.periods import to_instant
from tests.auctions import SECOND
from tests.closing import moment
from tests.objections import INVOICED, SATURDAY, SUNDAY, ObjectionMarket

pytestmark = pytest.mark.rule("RUN-3")


def lateness(market, record, topic, deadline, name="Alpha"):
    """One second before the deadline, and at it."""
    found = []
    for now in (deadline - SECOND, deadline):
        objection = market.object(record, topic, now, name)
        assert objection.deadline == deadline
        found.append(objection.is_late)
        raising.withdraw_objection(actor=market.actor(name), objection_id=objection.pk, now=now)
    return found


def test_a_brp_has_until_the_end_of_the_invoices_week_by_line_and_by_statement(market):
    line, deadline = market.line(), moment(date(2026, 6, 1), 0)
    assert lateness(market, line, "imbalance", deadline) == [False, True]
    # A run that changes only another party's figures gives no new time.
    market.store({"energy": market.volumes([SATURDAY])["energy"].replace("Beta", "Gamma")})
    market.bind(SATURDAY, "correction", deadline)
    statement = Statement.objects.get(party__name="Alpha", run__day=SATURDAY, is_current=True)
    assert lateness(market, statement, "imbalance", deadline) == [False, True]


def test_before_the_invoice_a_brp_is_never_late(market):
    objection = market.object(market.preliminary(), now=INVOICED + timedelta(days=90))
    assert (objection.deadline, objection.is_late) == (None, False)


def test_a_swedish_bsp_has_12_days_from_the_first_report_of_its_figures(market):
    market.party("Alpha", ("brp", "bsp"))
    market.preliminary()
    again = market.preliminary(after_days=5, consumed=97)
    assert lateness(market, again, "activation", moment(date(2026, 5, 23), 0)) == [False, True]


@pytest.mark.parametrize(
    ("key", "topic", "hour"), [("no-2026", "adjustment", 14), ("dk-2025", "activation", 16)]
)
def test_norwegian_adjustments_and_danish_regulation_close_on_monday(key, topic, hour):
    market = ObjectionMarket(key)
    market.party("Alpha", ("brp", "bsp"))
    deadline = moment(date(2026, 5, 11), hour)
    assert lateness(market, market.preliminary(), topic, deadline) == [False, True]


def test_a_late_one_is_for_staff_to_judge(market):
    line, late = market.line(), INVOICED + timedelta(days=6)
    with time_machine.travel(late):
        page = market.browser("Alpha").get(f"/objections/to-line/{line.pk}/").text
        asked = market.api("Alpha").get(f"/api/v1/objection-deadlines/?line_id={line.pk}").json()
    assert "the deadline was Sun 31 May 24:00" in page and "recorded as late" in page
    assert {row["deadline"] for row in asked["results"]} == {"2026-05-31T22:00:00Z"}
    objection = market.object(line, now=late)
    assert [case.title[:12] for case in linking.cases(market.staff, late)] == ["Judge a late"]
    assert market.act(deciding.reject_objection, objection, reason="Too late").state == "rejected"
    with pytest.raises(Conflict):
        market.uphold(objection)


def test_what_cannot_be_objected_to(market):
    replaced = market.preliminary()
    line = market.line()
    with pytest.raises(Conflict, match="replaced"):
        market.object(replaced)
    for wrong in ({"topic": "capacity"}, {"days": [date(2026, 5, 8)]}, {"text": " "}):
        with pytest.raises(Refused) as refusal:
            market.object(line, **wrong)
        assert [refusal.value.field] == list(wrong)
    market.object(line, days=[SATURDAY])
    market.object(line, days=[SUNDAY])
    with pytest.raises(Conflict, match="about the same"):
        market.object(line)
    credit_invoice(actor=market.staff, invoice_id=line.invoice_id, reason="VAT", now=INVOICED)
    with pytest.raises(Conflict, match="credited"):
        market.object(line, "invoice")


@time_machine.travel(INVOICED)
def test_from_a_period_by_page_with_a_document_and_a_thread(market):
    statement, browser, start = market.preliminary(), market.browser("Alpha"), moment(SATURDAY, 10)
    with pytest.raises(Refused, match="start of a period"):
        market.object(statement, period=start + SECOND)
    page = browser.get(reverse("runs:period", args=[statement.pk, to_instant(start)]))
    [button] = html.fromstring(page.text).xpath("//a[text()='Object']/@href")
    chosen = html.fromstring(browser.get(button).text).xpath("//option[@selected]")
    assert [option.text for option in chosen] == ["10:00–10:15"]

    file = SimpleUploadedFile("readings.csv", b"1")
    body = {"topic": "imbalance", "text": "Wrong", "document": file}
    url = browser.post(button, body | parse_qs(urlsplit(button).query)).url
    assert Objection.objects.get().period_start == start
    market.api().post(f"/api/v1{url}messages/", {"text": "Which meter?"}, format="json")
    shown = browser.get(url).text
    assert "Which meter?" in shown and "readings.csv" in shown
    assert url in browser.get(statement.get_absolute_url()).text
    assert [market.browser("Beta").get(one).status_code for one in (url, button)] == [404, 404]
    assert market.api("Alpha").post(f"/api/v1{url}withdraw/").json()["state"] == "withdrawn"
