"""From an upheld objection to the invoice that has its difference."""

from datetime import timedelta

import pytest
import time_machine

from portal.core.notifications import inbox
from portal.core.refusals import Refused
from portal.invoices.flags import flags_of
from portal.objections import deciding, linking
from portal.objections.outcomes import credited_on, outcomes
from portal.runs.models import Run
from tests.closing import moment, monday
from tests.objections import INVOICED, SATURDAY, SUNDAY

pytestmark = pytest.mark.rule("RUN-3")
# 0.96 MWh less, at a price of 30.
CORRECTED, DIFFERENCE_CENTS = {"consumed": 95.04}, 28_80


def is_a_to_do(market):
    return bool(list(linking.corrections_to_make(market.staff, INVOICED)))


def difference(objection):
    objection.refresh_from_db()
    return objection.state, [day.difference_cents for day in objection.days.all()]


@time_machine.travel(INVOICED)
def test_upholding_starts_the_run_whose_difference_the_next_invoice_links_back(market):
    line, api = market.line(), market.api("Alpha")
    body = {"line_id": line.pk, "days": [str(SATURDAY)], "text": "A meter was misread"}
    pk = api.post("/api/v1/objections/to-line/", body, format="json").json()["id"]
    url, staff = f"/objections/{pk}/", market.browser()
    assert f"/volumes/{SATURDAY}/{line.invoice.party_id}/SE1/" in staff.get(url).text

    market.store(market.volumes([SATURDAY], **CORRECTED))
    assert "a run starts at once" in staff.get(f"{url}uphold/").text
    staff.post(f"{url}uphold/", {"remedy": "run", "reason": "It was"})
    assert Run.objects.get(state="running").kind == "correction"
    market.work_runs()
    assert "28.80 EUR in the party's favour" in inbox(market.actor("Alpha")).first().text

    week = market.drafted_week(monday(1))
    assert api.get(f"/api/v1{url}").json()["days"][0]["invoice_id"] is None
    invoice = market.invoice(market.issue(week))
    shown = api.get(f"/api/v1{url}").json()
    [day] = shown["days"]
    assert (shown["state"], day["difference"], day["invoice_id"]) == ("upheld", "28.80", invoice.pk)
    correction = invoice.lines.get(code="imbalance", corrects=monday(0))
    assert correction.amount_cents == DIFFERENCE_CENTS
    browser = market.browser("Alpha")
    assert url in browser.get(correction.get_absolute_url()).text
    assert invoice.get_absolute_url() in browser.get(url).text


def test_a_run_that_came_before_the_decision_counts_unless_staff_say_otherwise(market):
    line = market.line()
    objection, other = (
        market.object(line, topic, days=[SATURDAY]) for topic in ("imbalance", "adjustment")
    )
    run = market.correct(SATURDAY, INVOICED, **CORRECTED)
    assert difference(market.uphold(objection)) == ("upheld", [DIFFERENCE_CENTS])
    assert objection.days.get().to_run == run == Run.objects.filter(day=SATURDAY).first()

    assert difference(market.uphold(other, needs_further_run=True)) == ("waiting", [None])
    market.correct(SATURDAY, INVOICED, consumed=94.08)
    assert difference(other) == ("upheld", [DIFFERENCE_CENTS])


def test_it_stays_a_to_do_until_a_run_changes_what_was_objected_to(market):
    objection = market.uphold(market.object(market.line()))
    assert is_a_to_do(market) and not Run.objects.filter(kind="correction").exists()
    with pytest.raises(Refused, match="Correct the input first"):
        market.act(deciding.settle_again, objection)

    elsewhere = market.volumes([SUNDAY])["energy"].replace("SE1", "SE2")
    market.store({"energy": elsewhere})
    market.act(deciding.settle_again, objection)
    market.work_runs()
    assert difference(objection) == ("waiting", [None, None])

    market.correct(SUNDAY, INVOICED, **CORRECTED)
    whole_days_cents = DIFFERENCE_CENTS - 288_00  # With the deficit in the other zone.
    assert difference(objection) == ("waiting", [None, whole_days_cents])
    market.act(deciding.close_objection, objection, reason="Saturday was right")
    market.correct(SATURDAY, INVOICED, **CORRECTED)
    assert difference(objection) == ("upheld", [None, whole_days_cents]) and not is_a_to_do(market)


def test_a_day_that_is_not_final_is_corrected_on_its_own_weeks_invoice(market):
    early = moment(SATURDAY + timedelta(days=2))
    objection = market.object(market.preliminary(), now=early)
    market.store(market.volumes([SATURDAY], **CORRECTED))
    market.uphold(objection, now=early)
    market.work_runs(early)
    assert difference(objection) == ("upheld", [DIFFERENCE_CENTS])
    invoice = market.invoice(market.issued_week(**CORRECTED))
    [outcome] = outcomes(objection, market.actor("Alpha"))
    assert (outcome.change.run.kind, outcome.invoice) == ("preliminary", invoice)


def test_a_fee_is_credited_without_a_run_and_an_open_objection_flags_the_draft(market):
    line = market.line("weekly_fee")
    objection, other = market.object(line, "invoice"), market.object(line.invoice.lines.first())
    for wrong in ({}, {"remedy": "credit"}, {"remedy": "other", "amount_cents": 1}):
        with pytest.raises(Refused):
            market.uphold(objection, **wrong)
    assert market.uphold(objection, remedy="credit", amount_cents=30_00).state == "upheld"

    week = market.drafted_week(monday(1))
    flags = flags_of(week, list(week.invoices.all()))
    flagged = [(pk, f.url) for pk, own in flags.items() for f in own if f.kind == "objection"]
    invoice = market.invoice(week)
    assert flagged == [(invoice.pk, other.get_absolute_url())]
    assert invoice.lines.get(extra=objection.extra).amount_cents == 30_00
    assert credited_on(objection, market.staff) == invoice
    assert credited_on(objection, market.actor("Alpha")) is None
    assert market.uphold(other, remedy="other").state == "upheld"
