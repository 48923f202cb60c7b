"""What the database keeps of an issued invoice (INV-3)."""

from portal.core.frozen import Frozen
from portal.invoices.models import Invoice, InvoiceFile, InvoiceLine

_WHY = "An issued invoice never changes: credit it (INV-3)."
# One without a week is another system's, and goes again if its import is undone.
_INVOICE = Frozen(Invoice, _WHY, when={"state": [Invoice.State.ISSUED]}, filled=["week_id"])

FROZEN = [
    _INVOICE,
    Frozen(InvoiceLine, _WHY, part_of=("invoice_id", _INVOICE), is_sealed=True),
    Frozen(InvoiceFile, _WHY, part_of=("invoice_id", _INVOICE)),
]
