"""A wrong invoice is reversed whole, and made anew (INV-3)."""

from datetime import datetime

from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.refusals import Conflict, Refused
from portal.invoices.drafts import account_of, content_of, refresh_drafts, store_lines
from portal.invoices.models import Invoice, InvoiceLine
from portal.invoices.reviewing import prepare_invoice
from portal.markets.operating import operation

_by_staff = operation(STAFF, Right.FINANCE)


def can_be_credited(invoice: Invoice) -> bool:
    is_own = invoice.is_issued and not invoice.is_carried_over
    return is_own and not invoice.credits_id and not hasattr(invoice, "reversal")


def _reversed(line: InvoiceLine) -> InvoiceLine:
    copy = InvoiceLine(**content_of(line))
    copy.amount_cents, copy.quantity = -line.amount_cents, line.quantity and -line.quantity
    copy.parts = [
        [*p._replace(quantity=-p.quantity, amount_cents=p.amount_cents and -p.amount_cents)]
        for p in line.day_parts
    ]
    return copy


@_by_staff
def credit_invoice(*, actor: Actor, invoice_id: int, reason: str, now: datetime) -> Invoice:
    """Return the reversal, prepared for a colleague to release. A new draft stands beside it."""
    invoice = Invoice.objects.visible_to(actor).get(pk=invoice_id)
    if invoice.is_carried_over:
        message = _(
            "The earlier system issued it. Correct it by a manual line on the next invoice."
        )
        raise Refused("INV-3", message)
    if not can_be_credited(invoice):
        raise Refused("INV-3", _("An issued invoice is credited once, and its reversal never."))
    reversal = Invoice(
        tso_id=invoice.tso_id,
        week=invoice.billed_week,
        edition=invoice.edition,
        credits=invoice,
        reason=reason,
        **account_of(invoice)._asdict(),
    )
    store_lines(reversal, [_reversed(line) for line in invoice.lines.all()])
    refresh_drafts(invoice.billed_week, [invoice.party_id])
    summary = audit.with_reason(_("To be credited: %(invoice)s") % {"invoice": invoice}, reason)
    audit.record("invoice.credited", summary, actor=actor, subject=invoice, at=now)
    return prepare_invoice(actor=actor, invoice_id=reversal.pk, now=now)


@_by_staff
def cancel_credit(*, actor: Actor, invoice_id: int, now: datetime) -> Invoice:
    """Drop a reversal that is not issued, and the new draft. Return the invoice, which stands."""
    reversal = Invoice.objects.visible_to(actor).get(pk=invoice_id)
    if reversal.is_issued or (invoice := reversal.credits) is None:
        raise Conflict(_("Only a reversal that is not issued can be cancelled."))
    own = account_of(invoice)._asdict()
    invoice.billed_week.invoices.unissued().filter(**own).delete()
    extras, billed = invoice.billed_week.extras.filter(**own), invoice.lines.exclude(extra=None)
    extras.filter(pk__in=billed.values("extra")).update(withdrawn_at=None)
    extras.exclude(pk__in=billed.values("extra")).update(week=None)
    summary = _("Not to be credited after all: %(invoice)s") % {"invoice": invoice}
    audit.record("invoice.credit_cancelled", summary, actor=actor, subject=invoice, at=now)
    return invoice
