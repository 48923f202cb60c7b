"""Sweden's overdue invoice is partly paid, beside an unmatched and a dismissed bank entry."""

from portal.invoices.models import BankEntry, Invoice, Payment
from portal.invoices.payments.assigning import dismiss_entry
from tests import bank
from tests.portal.site.crowds import _copies, _numbered


def equip(scene):
    if scene.country != "SE":
        return
    invoice = scene.issued_invoice
    bank.store(scene.market, bank.table((100, invoice.reference), (200, "A"), (300, "B")))
    waiting, other = BankEntry.objects.filter(state="unmatched")
    scene.add(invoice.payments.get(source="bank"), waiting)
    scene.named |= {
        "payments_new": invoice,
        "bank_entries_reopen": dismiss_entry(
            entry_id=other.pk, reason="Test", **scene.acting("staff")
        ),
    }
    scene.bodies |= {
        "payments_new": {"amount": "1", "paid_on": bank.DAY},
        "bank_entries_assign": {"invoice_id": invoice.pk},
    }


def crowd(scene, size):
    if scene.country != "SE":
        return
    copies = _copies(scene.records[Invoice], ({"edition": n, "number": n} for n in _numbered(size)))
    _copies(scene.records[Payment], ({"invoice_id": copy.pk} for copy in copies))
    _copies(scene.records[BankEntry], [{}] * size)
