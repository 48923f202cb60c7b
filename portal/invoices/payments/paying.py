"""Every payment is booked under the TSO's lock, so that together they never exceed what is open."""

from datetime import date, datetime

from django.db.models import Q
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.clock import day_of
from portal.core.formatting import date_label
from portal.core.refusals import Conflict, Refused
from portal.invoices.models import BankEntry, Invoice, Payment
from portal.invoices.payments.overdue import unsettled
from portal.markets.operating import operation

Source = Payment.Source
by_staff = operation(STAFF, Right.FINANCE)


def issued_invoice(actor: Actor, invoice_id: int) -> Invoice:
    invoice = Invoice.objects.visible_to(actor).with_open().get(pk=invoice_id)
    if not invoice.is_issued:
        raise Conflict(_("The invoice is not issued, so there is nothing to pay yet."))
    return invoice


@by_staff
def record_payment(
    *,
    actor: Actor,
    invoice_id: int,
    amount_cents: int,
    paid_on: date,
    note: str = "",
    source: str = Source.MANUAL,
    now: datetime,
) -> Payment:
    invoice = issued_invoice(actor, invoice_id)
    assert invoice.issued_on
    if source == Source.MANUAL and not invoice.issued_on <= paid_on <= day_of(now):
        message = _("Give a day from %(day)s, when it was issued, until today.")
        raise Refused("", message % {"day": date_label(invoice.issued_on)}, field="paid_on")
    return book(invoice, amount_cents, paid_on, source, actor=actor, now=now, note=note)


def book(
    invoice: Invoice,
    amount_cents: int,
    paid_on: date,
    source: str,
    *,
    actor: Actor,
    now: datetime,
    note: str = "",
    entry: BankEntry | None = None,
) -> Payment:
    """The invoice must have been read under the lock, and its `open_cents` are kept up to date."""
    if not invoice.open_cents:
        raise Conflict(_("%(invoice)s is settled in full.") % {"invoice": invoice})
    if not 0 < amount_cents <= invoice.open_cents:
        message = _("Give an amount above zero and at most the %(open)s that are open.")
        raise Refused("", message % {"open": invoice.sum_label(invoice.open_cents)}, field="amount")
    payment = invoice.payments.create(
        tso_id=invoice.tso_id,
        party_id=invoice.party_id,
        source=source,
        amount_cents=amount_cents,
        paid_on=paid_on,
        note=note,
        entry=entry,
        recorded_by=actor.name,
        recorded_at=now,
    )
    invoice.open_cents -= amount_cents
    if source == Source.OFFSET:
        text = _("%(invoice)s: %(sum)s set off on %(day)s. %(rest)s")
    elif source == Source.COLLATERAL:
        text = _("%(invoice)s: %(sum)s drawn from collateral on %(day)s. %(rest)s")
    elif invoice.is_payout:
        text = _("%(invoice)s: %(sum)s paid out on %(day)s. %(rest)s")
    else:
        text = _("%(invoice)s: %(sum)s received on %(day)s. %(rest)s")
    _announce("invoice.paid", _summary(text, payment, invoice), payment, actor, now)
    return payment


def _summary(text: str, payment: Payment, invoice: Invoice) -> str:
    rest = _("Still open: %(sum)s.") % {"sum": invoice.sum_label(invoice.open_cents)}
    return text % {
        "invoice": invoice,
        "sum": invoice.sum_label(payment.amount_cents),
        "day": date_label(payment.paid_on),
        "rest": rest if invoice.open_cents else _("It is settled in full."),
        "why": payment.reason,
    }


def _announce(action: str, summary: str, payment: Payment, actor: Actor, now: datetime) -> None:
    """Of an offset or a draw, the party hears from whatever caused it."""
    party_id, invoice = payment.party_id, payment.invoice
    to = [party_id] if payment.source in (Source.MANUAL, Source.BANK) else []
    audit.announce(action, summary, actor=actor, subject=invoice, at=now, party_id=party_id, to=to)


@by_staff
def reverse_payment(*, actor: Actor, payment_id: int, reason: str, now: datetime) -> Payment:
    """The invoice opens again, and money from a bank file waits to be assigned anew."""
    payment = Payment.objects.visible_to(actor).get(pk=payment_id)
    if payment.reversed_at:
        raise Conflict(_("The payment is reversed already."))
    if not payment.is_reversible:
        message = _("Only a payment that was entered by hand or read from a bank can be reversed.")
        raise Refused("", message)
    if not reason:
        raise Refused("", _("Say why the payment is reversed."), field="reason")
    payment.reversed_at, payment.reason = now, reason
    payment.save()
    invoice = issued_invoice(actor, payment.invoice_id)
    text = _("%(invoice)s: the payment of %(sum)s on %(day)s is reversed. %(rest)s Reason: %(why)s")
    summary = _summary(text, payment, invoice)
    _announce("payment.reversed", summary, payment, actor, now)
    if entry := payment.entry:
        entry.rest_cents += payment.amount_cents
        entry.state, entry.problem = BankEntry.State.UNMATCHED, BankEntry.Problem.REVERSED
        entry.reason = ""
        entry.save()
        audit.record("bank_entry.reopened", summary, actor=actor, subject=entry, at=now)
    _set_off_again(invoice, actor, now)
    return payment


def _set_off_again(invoice: Invoice, actor: Actor, now: datetime) -> None:
    """Nobody is to be chased for a credited invoice, or refunded what they never paid."""
    pair = Q(credits=invoice.pk) | Q(reversal=invoice.pk)
    for other in unsettled().filter(pair):
        if cents := min(invoice.open_cents, other.open_cents):
            set_off(invoice, other, cents, actor, now)


def set_off(first: Invoice, second: Invoice, cents: int, actor: Actor, now: datetime) -> None:
    """Book the sum on both, which must have been read as `book` requires."""
    for one, against in ((first, second), (second, first)):
        note = _("Against %(invoice)s") % {"invoice": str(against).lower()}
        book(one, cents, day_of(now), Source.OFFSET, actor=actor, now=now, note=note)
