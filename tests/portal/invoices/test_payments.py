from datetime import date, timedelta

import pytest
from django.core.exceptions import PermissionDenied

from portal.core import registry
from portal.core.audit import history_of
from portal.core.models import Notification
from portal.core.refusals import Conflict, Refused
from portal.invoices.crediting import credit_invoice
from portal.invoices.models import BankEntry, Payment, Reminder
from portal.invoices.payments.chasing import next_reminder, remind_of_overdue, reminder_time
from portal.invoices.payments.overdue import overdue_invoices
from portal.invoices.payments.paying import record_payment, reverse_payment
from portal.invoices.reviewing import release_invoice
from portal.sandbox import cast, payments
from settlement.money import format_cents
from tests.closing import moment
from tests.market import NOW, listed
from tests.portal.invoices.paying import DUE, lasting_market  # noqa: F401

SECOND, ONE_DAY = timedelta(seconds=1), timedelta(days=1)
FIRST_REMINDER, SECOND_REMINDER = moment(date(2026, 5, 29), 12), moment(date(2026, 6, 5), 12)


def reverse(market, payment):
    return reverse_payment(actor=market.staff, payment_id=payment.pk, reason="Mistyped", now=NOW)


def told(market, name="Alpha"):
    return Notification.objects.filter(party_id=market.party(name).pk).first().text


def todos(market, name, now):
    return {todo.kind: todo for todo in registry.todos_of(market.actor(name), now)}


def test_partial_payments_settle_an_invoice_to_the_cent_and_no_further(market):
    market.pay(100)
    assert market.open() == market.debit.open_cents - 100 and "Still open" in told(market)
    for cents in (0, -1, market.open() + 1):
        with pytest.raises(Refused, match="at most"):
            market.pay(cents)
    market.pay(market.open())
    assert market.open() == 0 and "settled in full" in told(market)
    with pytest.raises(Conflict):
        market.pay(1)


def test_a_payment_lies_between_the_issue_and_today(market):
    for day, wrong in ((market.debit.issued_on, -ONE_DAY), (NOW.date(), ONE_DAY)):
        market.pay(1, paid_on=day)
        with pytest.raises(Refused, match="until today"):
            market.pay(1, paid_on=day + wrong)


def test_a_party_records_no_payment(market):
    about = {"invoice_id": market.debit.pk, "amount_cents": 1, "paid_on": DUE, "now": NOW}
    with pytest.raises(PermissionDenied):
        record_payment(actor=market.actor("Alpha"), **about)


def test_a_reversal_opens_the_invoice_again_once(market):
    payment = market.pay(100)
    reverse(market, payment)
    assert market.open() == market.debit.open_cents and "Mistyped" in told(market)
    with pytest.raises(Conflict):
        reverse(market, payment)


@pytest.mark.parametrize("source", ["offset", "collateral"])
def test_an_offset_or_a_draw_is_not_reversed(market, source):
    with pytest.raises(Refused, match="by hand or read from a bank"):
        reverse(market, market.pay(100, source=source))


@pytest.mark.rule("INV-3")
def test_a_payment_reversed_after_a_credit_leaves_no_debt_and_no_refund(market):
    payment = market.pay(100)
    note = credit_invoice(actor=market.staff, invoice_id=market.debit.pk, reason="Wrong", now=NOW)
    release_invoice(actor=market.colleague, invoice_id=note.pk, now=NOW)
    assert (market.open(), market.open(note)) == (0, 100)
    reverse(market, payment)
    assert (market.open(), market.open(note)) == (0, 0)


def test_staff_record_and_reverse_on_the_invoices_page(market):
    browser, page = market.browser(), market.debit.get_absolute_url()
    form = f"/payments/new/{market.debit.pk}/"
    assert form in browser.get(page).text
    shown = browser.post(form, {"amount": "1 000,50", "paid_on": DUE, "note": "<b>"}, follow=True)
    assert "1\xa0000.50 EUR" in shown.text and "&lt;b&gt;" in shown.text
    undo = f"/payments/{Payment.objects.get().pk}/reverse/"
    own = market.browser("Alpha").get(page).text
    assert undo in shown.text and undo not in own and market.debit.reference in own
    assert "Mistyped" in browser.post(undo, {"reason": "Mistyped"}, follow=True).text


def test_the_api_pays_out_all_that_is_open_and_shows_it_to_that_party_alone(market):
    paid = market.api().post("/api/v1/payments/", {"invoice_id": market.payout.pk}, format="json")
    assert (paid.status_code, paid.json()["amount"]) == (
        201,
        format_cents(market.payout.total_cents),
    )
    assert "paid out" in told(market, "Beta")
    assert [len(listed(market.api(name), "payments/")) for name in ("Alpha", "Beta")] == [0, 1]
    [late] = listed(market.api(), "outstanding/?state=overdue")
    assert late["id"] == market.debit.pk and listed(market.api("Beta"), "outstanding/") == []


@pytest.mark.rule("INV-1")
def test_a_debit_is_overdue_once_its_due_day_has_ended(market):
    midnight = moment(DUE + ONE_DAY, 0)
    todo = todos(market, "Alpha", midnight - SECOND)["invoice.due"]
    assert todo.deadline == midnight and market.debit.reference in todo.consequence
    assert market.tso.iban in todo.consequence.replace(" ", "")
    assert "invoices.overdue" not in todos(market, None, midnight - SECOND)
    assert "invoice.overdue" in todos(market, "Alpha", midnight)
    assert {"invoices.overdue", "payouts.due"} <= todos(market, None, midnight).keys()
    assert not {"invoice.due", "invoice.overdue"} & todos(market, "Beta", NOW).keys()
    assert list(overdue_invoices(market.tso.pk, NOW.date())) == [market.debit]


@pytest.mark.rule("INV-1")
def test_reminders_come_by_the_clock_until_it_is_paid(market):
    for count, instant in enumerate((FIRST_REMINDER, SECOND_REMINDER)):
        assert next_reminder(instant - 2 * ONE_DAY) == instant
        remind_of_overdue(instant - SECOND)
        assert Reminder.objects.count() == count
        remind_of_overdue(instant)
        remind_of_overdue(instant)
        assert Reminder.objects.count() == count + 1
    assert told(market).startswith("Reminder 2") and market.debit.reference in told(market)
    assert history_of(market.actor("Alpha"), market.debit)[0].summary == told(market)
    market.pay(market.open())
    remind_of_overdue(NOW)
    assert Reminder.objects.count() == 2 and next_reminder(SECOND_REMINDER) is None


@pytest.mark.rule("INV-1")
def test_the_first_reminder_waits_for_a_working_day():
    assert reminder_time(date(2026, 4, 1), None) == moment(date(2026, 4, 7), 12)


def test_an_outage_brings_one_reminder_and_then_a_tick_takes_one_query(
    market, django_assert_num_queries
):
    remind_of_overdue(NOW)
    with django_assert_num_queries(1):
        remind_of_overdue(NOW + SECOND)
    assert Reminder.objects.count() == 1


def test_the_demo_leaves_a_debt_and_an_entry_or_pays_everything(market):
    demo = cast.MARKETS[0], market.staff, market.week, NOW
    for _ in range(2):
        payments.leave_payments(*demo)
    assert 0 < market.open() < market.debit.open_cents and market.open(market.payout) == 0
    assert BankEntry.objects.filter(state="unmatched").count() == Reminder.objects.count() == 1
    assert "bank_entries.unmatched" in todos(market, None, NOW)


def test_the_demo_pays_a_week_on_its_due_days(market):
    for _ in range(2):
        payments.pay_invoices(cast.MARKETS[0], market.staff, market.week, NOW)
    assert market.open() == market.open(market.payout) == 0
    assert [p.paid_on == p.invoice.due_on for p in Payment.objects.all()] == [True, True]
