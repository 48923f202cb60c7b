"""What is still to be paid, and what of it is late."""

from datetime import date

from portal.invoices.models import Invoice
from portal.invoices.models.invoices import InvoiceQuerySet


def open_invoices(tso_id: int) -> InvoiceQuerySet:
    """Issued invoices and credit notes that are not settled in full, with `open_cents`."""
    return Invoice.objects.filter(tso=tso_id).issued().with_open().filter(open_cents__gt=0)


def overdue_invoices(tso_id: int, today: date) -> InvoiceQuerySet:
    """What parties still owe after its due day, the oldest first (INV-1)."""
    late = open_invoices(tso_id).filter(total_cents__lt=0, due_on__lt=today)
    return late.order_by("due_on", "pk")
