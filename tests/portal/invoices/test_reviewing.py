from datetime import date, timedelta

import pytest
from django.core.exceptions import PermissionDenied
from stdnum import iso11649

from portal.core import registry
from portal.core.notifications import inbox
from portal.core.refusals import Conflict, Refused
from portal.invoices import crediting, extras, reviewing
from portal.invoices.models import Extra, Invoice
from portal.invoices.payments.paying import record_payment
from portal.invoices.proof import prove
from portal.invoices.queries import reviewed
from portal.markets.models import Tso
from portal.parties import bank
from portal.parties.models import Party
from portal.sandbox import papers
from tests.closing import MONDAY, ClosingMarket, moment, monday
from tests.market import NOW

SUNDAY = monday(1) - timedelta(days=1)


@pytest.fixture
def market():
    """Its first week is a single day, which is enough here."""
    return ClosingMarket(first_day=SUNDAY)


@pytest.fixture
def week(market):
    return market.drafted_week()


def do(operation, actor, invoice, **more):
    return operation(actor=actor, invoice_id=invoice.pk, **{"now": NOW} | more)


def numbers():
    return list(Invoice.objects.issued().order_by("number").values_list("number", flat=True))


@pytest.mark.rule("INV-3")
def test_one_prepares_and_another_releases(market, week):
    invoice = market.invoice(week)
    with pytest.raises(Refused, match="not prepared"):
        do(reviewing.release_invoice, market.colleague, invoice)
    do(reviewing.prepare_invoice, market.staff, invoice)
    with pytest.raises(Refused, match="a colleague has to release"):
        do(reviewing.release_invoice, market.staff, invoice)
    with pytest.raises(PermissionDenied):
        do(reviewing.release_invoice, market.actor("Alpha"), invoice)
    assert not Invoice.objects.visible_to(market.actor("Alpha")).exists()

    for _again in range(2):
        issued = do(reviewing.release_invoice, market.colleague, invoice)
    assert numbers() == [1] and iso11649.is_valid(issued.reference)
    assert (issued.seller["iban"], issued.buyer["name"]) == (market.tso.iban, "Alpha")
    told = [n.text for n in inbox(market.actor("Alpha")) if "Invoice" in n.text]
    assert told == ["Invoice 1 for week 19, 2026 is issued: you pay 651.30 EUR by Mon 29 Jun 2026."]


@pytest.mark.rule("INV-1")
def test_debits_fall_due_after_two_working_days_and_payouts_after_three(market, week):
    market.issue(week, now=moment(date(2026, 6, 17)))
    due = [market.invoice(week, name).due_on for name in ("Alpha", "Beta")]
    assert due == [date(2026, 6, 22), date(2026, 6, 23)]  # Friday is Midsummer Eve.


@pytest.mark.rule("INV-3")
def test_one_that_is_held_back_stops_no_other_and_leaves_no_gap(market, week):
    alpha, beta = market.invoice(week), market.invoice(week, "Beta")
    both = {"week_id": week.pk, "invoice_ids": [alpha.pk, beta.pk], "now": NOW}
    reviewing.prepare_invoices(actor=market.staff, **both)
    do(reviewing.hold_invoice, market.colleague, alpha, reason="Asking the grid company")
    with pytest.raises(Refused, match="Alpha as BRP: It is not prepared"):
        reviewing.release_invoices(actor=market.colleague, **both)
    with pytest.raises(Conflict, match="held back"):
        do(reviewing.prepare_invoice, market.staff, alpha)
    assert numbers() == []
    assert do(reviewing.release_invoice, market.colleague, beta).number == 1
    do(reviewing.resume_invoice, market.staff, alpha)
    market.issue(week)
    assert numbers() == [1, 2]
    with pytest.raises(Refused, match="never changes"):
        do(reviewing.hold_invoice, market.staff, alpha, reason="Late")


def test_each_tso_has_its_own_numbers(market, week):
    market.issue(week)
    ClosingMarket("no-2026", first_day=SUNDAY).issued_week()
    assert numbers() == [1, 1, 2, 2]


@pytest.mark.rule("INV-3")
def test_a_manual_line_needs_a_reason_and_a_new_preparation(market, week):
    invoice = do(reviewing.prepare_invoice, market.staff, market.invoice(week))
    line = {"text": "Goodwill", "amount_cents": 100_00}
    with pytest.raises(Refused, match="needs a reason"):
        do(extras.add_manual_line, market.staff, invoice, reason=" ", **line)
    changed = do(extras.add_manual_line, market.staff, invoice, reason="Agreed", **line)
    assert (changed.state, changed.total_cents) == ("draft", invoice.total_cents + 125_00)
    market.issue(week)
    with pytest.raises(Refused, match="never changes"):
        do(extras.add_manual_line, market.staff, invoice, reason="Agreed", **line)
    with pytest.raises(Refused, match="Credit that invoice"):
        extras.withdraw_extra(
            actor=market.staff, extra_id=Extra.objects.get().pk, reason="No", now=NOW
        )


def test_nothing_is_released_that_does_not_add_up_or_lacks_a_vat_number(market, week):
    invoice = do(reviewing.prepare_invoice, market.staff, market.invoice(week))
    Invoice.objects.filter(pk=invoice.pk).update(total_cents=invoice.total_cents + 1)
    assert prove(week)[0].difference_cents == 1
    with pytest.raises(Refused, match="do not add up"):
        do(reviewing.release_invoice, market.colleague, invoice)
    about = {"party_id": invoice.party_id, "first_day": MONDAY, "reason": "Abroad", "now": NOW}
    extras.set_vat(actor=market.staff, is_reverse_charge=True, **about)
    with pytest.raises(Refused, match="needs the company's VAT number"):
        market.issue(week, [invoice])
    Tso.objects.update(vat_number="")
    with pytest.raises(Refused, match="the TSO's address, VAT number"):
        market.issue(week, [invoice])


@pytest.mark.rule("INV-3")
def test_a_wrong_invoice_is_credited_and_issued_anew_also_after_the_party_has_left(market, week):
    line = {"text": "By mistake", "amount_cents": -80_00, "reason": "Test"}
    wrong = do(extras.add_manual_line, market.staff, market.invoice(week), **line)
    with pytest.raises(Refused, match="credited once"):
        do(crediting.credit_invoice, market.staff, wrong, reason="Too early")
    market.issue(week)
    do(record_payment, market.staff, wrong, amount_cents=700_00, paid_on=date(2026, 6, 1))
    Party.objects.filter(name="Alpha").update(is_brp=False)

    reversal = do(crediting.credit_invoice, market.staff, wrong, reason="A line too many")
    with pytest.raises(Refused, match="credited once"):
        do(crediting.credit_invoice, market.staff, wrong, reason="Again")
    extras.withdraw_extra(actor=market.staff, extra_id=Extra.objects.get().pk, reason="No", now=NOW)
    with pytest.raises(Refused, match="Release the reversal"):
        market.issue(week, [market.invoice(week)])
    market.issue(week, now=NOW)

    own = week.invoices.filter(party__name="Alpha").with_open().order_by("number")
    # It paid 700.00 and owes 651.30, so the rest is refunded.
    assert [(i.number, i.total_cents, i.open_cents) for i in own] == [
        (1, -751_30, 0),
        (3, 751_30, 48_70),
        (4, -651_30, 0),
    ]
    assert prove(week)[0].differing_parties == set()
    page = market.browser("Alpha").get(reversal.get_absolute_url())
    assert "A line too many" in page.text and "Invoice 1" in page.text


def test_a_credit_can_be_cancelled_until_it_is_released(market, week):
    line = {"text": "Right", "amount_cents": -80_00, "reason": "Test"}
    invoice = do(extras.add_manual_line, market.staff, market.invoice(week), **line)
    market.issue(week)
    reversal = do(crediting.credit_invoice, market.staff, invoice, reason="Doubt")
    extras.withdraw_extra(actor=market.staff, extra_id=Extra.objects.get().pk, reason="No", now=NOW)
    do(extras.add_manual_line, market.staff, market.invoice(week), **line | {"text": "Later"})
    assert do(crediting.cancel_credit, market.staff, reversal) == invoice
    assert not week.invoices.unissued().exists() and not prove(week)[0].differing_parties
    states = {extra.text: extra.state for extra in Extra.objects.listed()}
    assert states == {"Right": "issued", "Later": "waiting"}


def test_the_review_puts_what_is_unusual_first_and_says_why(market, week):
    kinds = {flag.kind for row in reviewed(week) for flag in row.flags}
    assert kinds == {"first", "account", "address"}
    Party.objects.update(address="1 Made-up Street")
    market.issue(week)
    for weeks in (1, 2):
        market.issued_week(monday(weeks))
    market.correct(SUNDAY, NOW, consumed=100.8)
    fine = {"role": "brp", "kind": "fine", "text": "Fine", "amount_cents": -1_00, "reason": "Test"}
    extras.add_extra(actor=market.staff, party_id=market.party("Alpha").pk, now=NOW, **fine)
    bank.request_bank_change(actor=market.actor("Beta"), now=NOW, **papers.account("SE", 5))

    rows = reviewed(market.drafted_week(monday(3), consumed=960))
    assert [(i.party.name, [flag.text for flag in flags]) for i, flags in rows] == [
        (
            "Alpha",
            [
                "Far from its last 3 weeks, whose middle amount was -4\xa0334.10 EUR.",
                "Corrections of earlier weeks: -159.12 EUR.",
                "Penalties: -1.00 EUR.",
            ],
        ),
        ("Beta", ["A change of its bank account is under way."]),
    ]


def test_staff_are_asked_for_the_step_that_is_theirs(market, week):
    def asked(actor):
        found = registry.todos_of(actor, week.drafted_at)
        return [todo.title for todo in found if todo.kind.startswith("invoices.")]

    do(reviewing.prepare_invoice, market.staff, market.invoice(week))
    to_prepare = "Week 19, 2026: invoices to prepare: 1"
    assert asked(market.staff) == [to_prepare]
    assert sorted(asked(market.colleague)) == [to_prepare, "Week 19, 2026: invoices to release: 1"]
