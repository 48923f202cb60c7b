"""What staff do with money that a bank file left unmatched."""

from datetime import datetime

from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import Actor
from portal.core.refusals import Conflict, Refused
from portal.invoices.models import BankEntry, Payment
from portal.invoices.models.invoices import InvoiceQuerySet
from portal.invoices.payments.overdue import open_invoices
from portal.invoices.payments.paying import book, by_staff

State = BankEntry.State


def assignable_invoices(entry: BankEntry) -> InvoiceQuerySet:
    way = "total_cents__lt" if entry.is_incoming else "total_cents__gt"
    return open_invoices(entry.tso_id).filter(currency=entry.currency, **{way: 0})


def _entry_in(state: str, actor: Actor, entry_id: int) -> BankEntry:
    entry = BankEntry.objects.visible_to(actor).get(pk=entry_id)
    if entry.state != state:
        message = _("The entry has changed. Its state is: %(state)s.")
        raise Conflict(message % {"state": entry.get_state_display()})
    return entry


@by_staff
def assign_entry(
    *, actor: Actor, entry_id: int, invoice_id: int, amount_cents: int | None = None, now: datetime
) -> BankEntry:
    """Without an amount, the invoice gets as much as it can take."""
    entry = _entry_in(State.UNMATCHED, actor, entry_id)
    if (invoice := assignable_invoices(entry).filter(pk=invoice_id).first()) is None:
        message = _("Choose an open invoice in %(currency)s whose money goes the same way.")
        raise Refused("", message % {"currency": entry.currency}, field="invoice_id")
    cents = min(entry.rest_cents, invoice.open_cents) if amount_cents is None else amount_cents
    if cents > entry.rest_cents:
        message = _("Give at most the %(rest)s that are left of the entry.")
        raise Refused("", message % {"rest": entry.sum_label(entry.rest_cents)}, field="amount")
    book(invoice, cents, entry.booked_on, Payment.Source.BANK, actor=actor, now=now, entry=entry)
    entry.rest_cents -= cents
    if not entry.rest_cents:
        entry.state, entry.problem = State.MATCHED, ""
    entry.save()
    text = _("Assigned %(sum)s to %(invoice)s")
    summary = text % {"sum": entry.sum_label(cents), "invoice": str(invoice).lower()}
    audit.record("bank_entry.assigned", summary, actor=actor, subject=entry, at=now)
    return entry


@by_staff
def dismiss_entry(*, actor: Actor, entry_id: int, reason: str, now: datetime) -> BankEntry:
    entry = _entry_in(State.UNMATCHED, actor, entry_id)
    if not reason:
        raise Refused("", _("Say what became of the money."), field="reason")
    entry.state, entry.reason = State.DISMISSED, reason
    entry.save()
    text = _("Dismissed %(sum)s") % {"sum": entry.sum_label(entry.rest_cents)}
    summary = audit.with_reason(text, reason)
    audit.record("bank_entry.dismissed", summary, actor=actor, subject=entry, at=now)
    return entry


@by_staff
def reopen_entry(*, actor: Actor, entry_id: int, now: datetime) -> BankEntry:
    entry = _entry_in(State.DISMISSED, actor, entry_id)
    entry.state, entry.reason = State.UNMATCHED, ""
    entry.save()
    summary = _("Reopened %(sum)s") % {"sum": entry.sum_label(entry.rest_cents)}
    audit.record("bank_entry.reopened", summary, actor=actor, subject=entry, at=now)
    return entry
