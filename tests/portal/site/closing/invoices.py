"""Sweden's scene has an issued week, whose invoices are overdue, and one in review."""

from types import MethodType

from portal.invoices import crediting, extras, reviewing
from portal.invoices.models import Extra, Invoice, InvoiceLine, VatRate, Week
from portal.markets.models import Tso
from tests.closing import MONDAY, Closing, monday
from tests.market import NOW
from tests.portal.site.crowds import _copies, _numbered


def equip(scene):
    if scene.country != "SE":
        return
    market, staff, brp = scene.market, scene.acting("staff"), scene.parties["brp"]
    for name, method in vars(Closing).items():
        if callable(method):
            setattr(market, name, MethodType(method, market))
    first_day = market.tso.first_day
    market.open_books()
    names = (brp.name, scene.names["rival brp"])
    issued = market.issued_week(names=names)
    week = market.drafted_week(monday(1), names=names)
    Tso.objects.filter(pk=market.tso.pk).update(first_day=first_day)
    market.tso.refresh_from_db()

    scene.issued_invoice = market.invoice(issued, brp.name)
    about = {"party_id": brp.pk, "reason": "Test"}
    extra = extras.add_extra(role="brp", text="Secret-line", amount_cents=-100, **about, **staff)
    rate = extras.set_vat(first_day=MONDAY, rate_bp=2_500, **about, **staff)
    by_colleague = {"actor": market.colleague, "now": NOW}
    reversal = crediting.credit_invoice(
        invoice_id=market.invoice(issued, names[1]).pk, reason="Test", **by_colleague
    )
    scene.stray_draft = held = reviewing.hold_invoice(
        invoice_id=market.invoice(issued, names[1]).pk, reason="Staffs-hold", **staff
    )
    draft, other = (market.invoice(week, name) for name in names)
    prepared = reviewing.prepare_invoice(invoice_id=other.pk, **by_colleague)
    scene.add(scene.issued_invoice, scene.issued_invoice.lines.first(), week, extra, rate)
    scene.named |= {
        **dict.fromkeys(("invoices_prepare", "invoices_hold", "invoices_add_line"), draft),
        "invoices_release": prepared,
        "invoices_resume": held,
        "invoices_cancel_credit": reversal,
    }
    line = {"text": "A line", "payer": "party", "amount": "1"}
    scene.bodies |= {
        "invoices_add_line": line,
        "extras_new": line | {"party_id": brp.pk, "role": "brp", "currency": "EUR"},
        "vat_rates_new": {"party_id": brp.pk, "rate": "12"},
        "weeks_prepare": {"invoice_ids": [draft.pk]},
        "weeks_release": {"invoice_ids": [prepared.pk]},
    }


def crowd(scene, size):
    if scene.country != "SE":
        return
    week, draft = scene.records[Week], scene.named["invoices_prepare"]
    _copies(week, ({"first_day": monday(-n % 90_000 - 100_000)} for n in _numbered(size)))
    for copy in _copies(draft, ({"edition": n} for n in _numbered(size))):
        _copies(scene.records[InvoiceLine], [{"invoice_id": copy.pk}])
    _copies(scene.records[Invoice], ({"edition": n, "number": n} for n in _numbered(size)))
    for model in (Extra, VatRate):
        _copies(scene.records[model], [{}] * size)
