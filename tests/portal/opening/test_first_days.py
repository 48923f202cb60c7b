"""What the loaded data does once the clock runs."""

from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied
from django.db import IntegrityError, transaction

from portal.auctions.models import Auction
from portal.collateral.debts import debts
from portal.collateral.models import Call
from portal.core import registry
from portal.core.models import Notification
from portal.core.refusals import Refused
from portal.invoices.crediting import credit_invoice
from portal.invoices.documents.ledger import ledger
from portal.invoices.models import Invoice, Reminder
from portal.invoices.numbering import creditor_reference
from portal.invoices.proof import prove
from portal.markets.models import MarketDay
from portal.markets.terms import change_tso
from portal.runs.models import Run
from tests import bank
from tests.auctions import offer
from tests.closing import moment
from tests.entry import TODAY
from tests.market import NOW, listed
from tests.portal.opening.moving import FIRST_DAY, only

DAY = timedelta(days=1)


def tick(now):
    """Without the catch that lets a worker go on after a failure."""
    for work in registry.due_work:
        work.run(now)


def auction_days():
    return sorted(set(Auction.objects.values_list("day", flat=True)))


def test_nothing_is_due_before_the_first_day(market):
    market.load()
    market.standing("fcr_first", {("fcr_n", "SE"): 5})
    Notification.objects.all().delete()
    for count in (0, 4, 8, 10):
        tick(now := moment(TODAY + count * DAY, 13))
    assert auction_days()[0] == FIRST_DAY
    assert not MarketDay.objects.filter(day__lt=FIRST_DAY).exists()
    assert [model.objects.count() for model in (Run, Reminder, Call)] == [0, 0, 0]
    assert not Notification.objects.filter(party_id__isnull=False).exclude(
        key__startswith="auction"
    )
    todos = registry.todos_of(market.actor("Alpha"), moment(FIRST_DAY - 2 * DAY))
    assert [todo.kind for todo in todos] == []
    tick(now + DAY)
    assert list(Reminder.objects.values_list("invoice__number", "day")) == [(70398, FIRST_DAY)]


def test_auctions_without_bids_go_when_the_first_day_is_put_off(market):
    market.load()
    market.standing("fcr_first", {("fcr_n", "SE"): 5})
    tick(now := moment(FIRST_DAY - 2 * DAY))
    assert auction_days()[:3] == [FIRST_DAY + count * DAY for count in range(3)]
    second = Auction.objects.get(day=FIRST_DAY + DAY)
    market.bid("Älvflex", second, offer("fcr_n", "SE3", 1, 10, 8, day=second.day), now=now)
    change_tso(actor=market.staff, name="Grid", first_day=FIRST_DAY + 3 * DAY, now=now)
    tick(now)
    assert auction_days()[:2] == [second.day, FIRST_DAY + 3 * DAY]


@pytest.mark.rule("INV-3")
def test_the_first_week_is_numbered_on_and_pays_the_obligation_its_own_price(market):
    market.load()
    week = market.issued_week(FIRST_DAY)
    own = list(week.invoices.order_by("number"))
    assert [invoice.number for invoice in own] == list(range(70500, 70500 + len(own)))
    [line] = market.invoice(week, "Älvflex", "bsp").lines.filter(code="capacity")
    assert line.amount_cents == 20_100
    assert own[0].reference == creditor_reference("SE", 70500)
    assert [proof.differing_parties for proof in prove(week)] == [set()]
    with pytest.raises(PermissionDenied, match="first invoice"):
        market.try_out()
    with pytest.raises(IntegrityError, match="never changes"), transaction.atomic():
        Invoice.objects.filter(pk=own[0].pk).update(week=None)


def test_a_bank_file_pays_a_carried_invoice_by_its_old_reference(market):
    market.load()
    alpha = market.party("Alpha")
    assert [item.amount_cents for item in debts(market.staff)[alpha.pk, "brp"]] == [123_456]
    rows = bank.table((23_456, "OCR 7039800017"), (500, "17039800017"))
    bank.store(market, rows.replace(bank.DAY, str(TODAY)))
    assert Invoice.objects.with_open().get(number=70398).open_cents == 100_000
    # The earlier system has booked the invoice itself.
    entries = ledger(market.staff, TODAY - 30 * DAY, TODAY)
    assert sorted((e.debit_cents or 0) - (e.credit_cents or 0) for e in entries) == [
        -23_456,
        23_456,
    ]


def test_a_carried_invoice_is_shown_and_paid_out_but_has_no_document(market, time_machine):
    time_machine.move_to(NOW)
    market.load(only("parties", "standing", "numbering", "invoices"))
    note = Invoice.objects.get(number=70412)
    for who in (None, "Älvflex"):
        browser, api = market.browser(who), market.api(who)
        assert "earlier system" in browser.get(note.get_absolute_url()).text
        assert "70412" in browser.get("/invoices/?download=csv").text
        assert listed(api, "invoices/")[0]["first_day"] is None
        assert api.get(f"/api/v1/invoices/{note.pk}/").json()["lines"] == []
        assert browser.get(f"{note.get_absolute_url()}invoice.pdf").status_code == 404
    assert market.browser("Alpha").get(note.get_absolute_url()).status_code == 404
    assert ">980.00<" in market.api().get("/api/v1/payouts.xml").text
    with pytest.raises(Refused, match="manual line"):
        credit_invoice(actor=market.staff, invoice_id=note.pk, reason="Wrong", now=NOW)
