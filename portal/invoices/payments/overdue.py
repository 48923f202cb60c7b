"""What is still to be paid, and what of it is late."""

from datetime import date

from django.db.models import Q

from portal.invoices.models import Invoice
from portal.invoices.models.invoices import InvoiceQuerySet


def unsettled() -> InvoiceQuerySet:
    """Issued invoices and credit notes that are not settled in full, with `open_cents`."""
    return Invoice.objects.issued().with_open().filter(Q(open_cents__gt=0))


def open_invoices(tso_id: int) -> InvoiceQuerySet:
    return unsettled().filter(tso=tso_id)


def overdue_invoices(tso_id: int, today: date) -> InvoiceQuerySet:
    """What parties still owe after its due day, the oldest first (INV-1)."""
    late = open_invoices(tso_id).filter(total_cents__lt=0, due_on__lt=today)
    return late.order_by("due_on", "pk")
