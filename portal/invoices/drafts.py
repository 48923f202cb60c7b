"""Storing composed lines as drafts. The caller holds the TSO's lock."""

from collections.abc import Collection, Sequence

from portal.invoices.composing import Account, compose
from portal.invoices.models import Invoice, InvoiceLine, Week
from settlement.billing.vat import vat_sums

_CONTENT = [
    field.attname
    for field in InvoiceLine._meta.concrete_fields
    if field.name not in ("id", "invoice")
]


def account_of(invoice: Invoice) -> Account:
    return Account(invoice.party_id, invoice.role, invoice.currency)


def content_of(line: InvoiceLine) -> dict[str, object]:
    return {name: getattr(line, name) for name in _CONTENT}


def store_lines(invoice: Invoice, lines: Sequence[InvoiceLine]) -> None:
    """Save an invoice with these lines, and the totals that follow from them."""
    sums = vat_sums((line.vat, line.amount_cents) for line in lines)
    invoice.vat = [list(found) for found in sums]
    invoice.net_cents = sum(found.net_cents for found in sums)
    invoice.vat_cents = sum(found.vat_cents for found in sums)
    invoice.total_cents = invoice.net_cents + invoice.vat_cents
    if invoice.pk:
        invoice.lines.all().delete()
    invoice.save()
    for line in lines:
        line.invoice = invoice
    InvoiceLine.objects.bulk_create(lines)


def unprepare(invoice: Invoice) -> None:
    if invoice.state == Invoice.State.PREPARED:
        invoice.state = Invoice.State.DRAFT
    invoice.preparer, invoice.prepared_by, invoice.prepared_at = None, "", None


def refresh_drafts(week: Week, party_ids: Collection[int] | None = None) -> list[Invoice]:
    """Bring what is not issued in line with what the week holds, and return what changed.

    A draft that changes has to be prepared again.
    """
    composed = compose(week, party_ids)
    known = week.invoices.filter(credits=None).order_by("edition")
    if party_ids is not None:
        known = known.filter(party__in=party_ids)
    latest = {
        account_of(invoice): invoice
        for invoice in known.select_related("reversal", "party").prefetch_related("lines")
    }
    changed = []
    for account in composed | dict.fromkeys(latest):
        invoice, lines = latest.get(account), composed.get(account, [])
        if invoice is None or hasattr(invoice, "reversal"):
            edition = invoice.edition + 1 if invoice else 1
            invoice = Invoice(tso_id=week.tso_id, week=week, edition=edition, **account._asdict())
        elif invoice.is_issued or [*map(content_of, invoice.lines.all())] == [
            *map(content_of, lines)
        ]:
            continue
        if lines:
            unprepare(invoice)
            store_lines(invoice, lines)
            changed.append(invoice)
        elif invoice.pk:
            invoice.delete()
    return changed
