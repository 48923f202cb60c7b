"""One member of staff prepares an invoice, and another releases it (INV-1, INV-3)."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime

from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.clock import day_of
from portal.core.formatting import day_label
from portal.core.refusals import Conflict, Refused
from portal.invoices.drafts import unprepare
from portal.invoices.models import Invoice, Week
from portal.invoices.numbering import creditor_reference, next_number
from portal.invoices.payments.paying import set_off
from portal.invoices.proof import prove
from portal.invoices.sides import buyer_side, seller_side
from portal.markets.operating import operation
from portal.parties.models import BankAccount
from settlement.billing.vat import VatCategory
from settlement.working_days import working_days_after

State = Invoice.State
_by_staff = operation(STAFF, Right.FINANCE)
_DEBIT_DAYS, _PAYOUT_DAYS = 2, 3


def _chosen(actor: Actor, week_id: int, ids: Collection[int]) -> tuple[Week, list[Invoice]]:
    """Return the invoices in the order of their numbers to be: a reversal before its successor."""
    week = Week.objects.visible_to(actor).select_related("tso").get(pk=week_id)
    found = {invoice.pk: invoice for invoice in week.invoices.select_related("party")}
    if set(ids) - found.keys():
        message = _("One of the invoices is no longer in this week. Look at the week again.")
        raise Refused("", message, field="invoice_ids")
    chosen = (found[pk] for pk in set(ids))
    return week, sorted(chosen, key=lambda i: (i.party.name, i.role, i.currency, i.edition, i.pk))


def _note(action: str, text: str, invoice: Invoice, actor: Actor, now: datetime) -> None:
    """Before the release, an invoice's history is for staff alone."""
    summary = text % {"invoice": invoice, "total": invoice.sum_label(invoice.total_cents)}
    audit.record(f"invoice.{action}", summary, actor=actor, subject=invoice, at=now)


@_by_staff
def prepare_invoices(
    *, actor: Actor, week_id: int, invoice_ids: Collection[int], now: datetime
) -> Week:
    """Those that are prepared or issued already stay as they are."""
    week, invoices = _chosen(actor, week_id, invoice_ids)
    for invoice in invoices:
        if invoice.state == State.HELD:
            raise Conflict(_("%(invoice)s is held back. Resume it first.") % {"invoice": invoice})
        if invoice.state == State.DRAFT:
            invoice.state, invoice.prepared_at = State.PREPARED, now
            invoice.preparer_id, invoice.prepared_by = actor.user_id, actor.name
            invoice.save()
            _note("prepared", _("Prepared: %(invoice)s, %(total)s"), invoice, actor, now)
    return week


def obstacles(actor: Actor, week: Week, invoices: Sequence[Invoice]) -> dict[int, str]:
    """Say why the actor cannot release an invoice, together with the others given."""
    differing = {(party, p.currency) for p in prove(week) for party in p.differing_parties}
    unreversed = {
        (reversal.party_id, reversal.role, reversal.currency)
        for reversal in week.invoices.unissued().exclude(credits=None)
        if reversal not in invoices or reversal.preparer_id == actor.user_id
    }

    def obstacle(invoice: Invoice) -> str:
        if invoice.state != State.PREPARED:
            return _("It is not prepared.")
        if actor.user_id in (None, invoice.preparer_id):
            return _("You prepared it, so a colleague has to release it.")
        if not (week.tso.vat_number and week.tso.address and week.tso.iban):
            return _("Enter the TSO's address, VAT number and account under Administration.")
        is_reversed = any(vat.category == VatCategory.REVERSE_CHARGE for vat in invoice.vat_sums)
        if is_reversed and not invoice.party.vat_number:
            return _("Reverse charge needs the company's VAT number. Enter it, or set a rate.")
        if (invoice.party_id, invoice.currency) in differing:
            return _("The company's invoices do not add up to the runs. Draft the week again.")
        if (
            not invoice.credits_id
            and (invoice.party_id, invoice.role, invoice.currency) in unreversed
        ):
            return _("Release the reversal of the invoice that it replaces first.")
        return ""

    return {invoice.pk: why for invoice in invoices if (why := obstacle(invoice))}


@_by_staff
def release_invoices(
    *, actor: Actor, week_id: int, invoice_ids: Collection[int], now: datetime
) -> Week:
    """Issue all, or none. Those that are issued already stay as they are."""
    week, chosen = _chosen(actor, week_id, invoice_ids)
    invoices = [invoice for invoice in chosen if not invoice.is_issued]
    if found := obstacles(actor, week, invoices):
        first = next(invoice for invoice in invoices if invoice.pk in found)
        raise Refused("INV-3", f"{first}: {found[first.pk]}")
    in_use = BankAccount.objects.filter(tso=week.tso_id, state=BankAccount.State.ACTIVE)
    accounts = {account.party_id: account for account in in_use}
    # The TSO's lock is held, and a failure takes every number back: so none is skipped.
    for number, invoice in enumerate(invoices, next_number(week.tso_id)):
        invoice.seller = seller_side(week.tso)._asdict()
        invoice.buyer = buyer_side(
            invoice.party, accounts.get(invoice.party_id), week.tso
        )._asdict()
        _issue(invoice, week, number, actor, now)
        _set_off(invoice, actor, now)
    return week


def _issue(invoice: Invoice, week: Week, number: int, actor: Actor, now: datetime) -> None:
    today = day_of(now)
    invoice.state, invoice.number, invoice.released_by = State.ISSUED, number, actor.name
    invoice.issued_at, invoice.issued_on = now, today
    invoice.due_on = working_days_after(today, _PAYOUT_DAYS if invoice.is_payout else _DEBIT_DAYS)
    invoice.reference = creditor_reference(week.tso.country, number)
    invoice.save()
    if invoice.credits:
        text = _("%(invoice)s reverses %(earlier)s, of %(sum)s. Reason: %(why)s")
    elif invoice.is_payout:
        text = _("%(invoice)s for %(week)s is issued: you receive %(sum)s on %(due)s.")
    else:
        text = _("%(invoice)s for %(week)s is issued: you pay %(sum)s by %(due)s.")
    summary = text % {
        "invoice": invoice,
        "earlier": str(invoice.credits).lower(),
        "week": str(week).lower(),
        "sum": invoice.sum_label(abs(invoice.total_cents)),
        "due": day_label(invoice.due_on),
        "why": invoice.reason,
    }
    party = invoice.party_id
    audit.announce(
        "invoice.issued", summary, actor=actor, subject=invoice, at=now, party_id=party, to=[party]
    )


def _set_off(invoice: Invoice, actor: Actor, now: datetime) -> None:
    """A reversal cancels what is open. What it would refund goes towards the new invoice.

    Only on the day of its release, since later the refund may be on its way.
    """
    others: Iterable[Invoice] = ()
    issued = Invoice.objects.issued().with_open()
    if invoice.credits_id:
        others = issued.filter(pk=invoice.credits_id)
    elif invoice.edition > 1:
        own = {"party": invoice.party_id, "role": invoice.role, "currency": invoice.currency}
        others = issued.filter(
            week=invoice.week_id,
            credits__edition=invoice.edition - 1,
            issued_on=invoice.issued_on,
            **own,
        )
    for other in others:
        cents = min(other.open_cents, abs(invoice.total_cents))
        if cents and other.is_payout != invoice.is_payout:
            set_off(other, issued.get(pk=invoice.pk), cents, actor, now)


def _find(actor: Actor, invoice_id: int) -> Invoice:
    return Invoice.objects.visible_to(actor).get(pk=invoice_id)


@_by_staff
def prepare_invoice(*, actor: Actor, invoice_id: int, now: datetime) -> Invoice:
    if week_id := _find(actor, invoice_id).week_id:
        prepare_invoices(actor=actor, week_id=week_id, invoice_ids=[invoice_id], now=now)
    return _find(actor, invoice_id)


@_by_staff
def release_invoice(*, actor: Actor, invoice_id: int, now: datetime) -> Invoice:
    if week_id := _find(actor, invoice_id).week_id:
        release_invoices(actor=actor, week_id=week_id, invoice_ids=[invoice_id], now=now)
    return _find(actor, invoice_id)


@_by_staff
def hold_invoice(*, actor: Actor, invoice_id: int, reason: str, now: datetime) -> Invoice:
    invoice = _find(actor, invoice_id)
    if invoice.is_issued:
        raise Refused("INV-3", _("The invoice is issued, and never changes. Credit it instead."))
    unprepare(invoice)
    invoice.state, invoice.hold_reason = State.HELD, reason
    invoice.save()
    summary = audit.with_reason(_("Held back: %(invoice)s") % {"invoice": invoice}, reason)
    audit.record("invoice.held", summary, actor=actor, subject=invoice, at=now)
    return invoice


@_by_staff
def resume_invoice(*, actor: Actor, invoice_id: int, now: datetime) -> Invoice:
    invoice = _find(actor, invoice_id)
    if invoice.state != State.HELD:
        raise Conflict(_("The invoice is not held back."))
    invoice.state, invoice.hold_reason = State.DRAFT, ""
    invoice.save()
    _note("resumed", _("No longer held back: %(invoice)s"), invoice, actor, now)
    return invoice
