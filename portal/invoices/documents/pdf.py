"""An invoice as a PDF. The template gets its words as data, so users' text stays text."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from portal.core.formatting import date_label, grouped, money, period_label
from portal.core.letters import typeset
from portal.core.pages import filled
from portal.invoices.documents.content import (
    Content,
    address_lines,
    legible,
    vat_wording,
)
from portal.invoices.models import InvoiceLine
from portal.invoices.models.weeks import week_label
from portal.invoices.sides import Side
from settlement.billing.vat import VatCategory
from settlement.entry.identifiers import COUNTRIES
from settlement.money import MEGA, divide, format_fixed, format_mega, format_trimmed

TEMPLATE = Path(__file__).with_name("invoice.typ")
_WH_PER_KWH = 1_000


def invoice_pdf(content: Content) -> bytes:
    invoice = content.invoice
    return typeset(
        TEMPLATE, page_data(content), invoice.issued_at or invoice.billed_week.drafted_at
    )


def page_data(content: Content) -> dict[str, Any]:
    invoice, currency = content.invoice, content.invoice.currency
    draft = _("Draft %(kind)s") % {"kind": invoice.kind_label.lower()}
    warning = _("This is a draft. It has no number, can still change, and must not be paid.")
    data = {
        "title": str(invoice) if invoice.is_issued else draft,
        "watermark": "" if invoice.is_issued else _("DRAFT"),
        "notice": " ".join(filter(None, ["" if invoice.is_issued else warning, content.reversal])),
        "seller": _side(_("From"), content.seller),
        "buyer": _side(_("To"), content.buyer),
        "facts": _facts(content),
        "payment": _payment(content),
        "columns": [
            *(_("No."), _("Description"), _("Quantity"), _("Unit")),
            _("Price (%(currency)s)") % {"currency": currency},
            _("VAT"),
            _("Amount (%(currency)s)") % {"currency": currency},
        ],
        "sections": list(_sections(content)),
        "vat_columns": [
            _("VAT rate"),
            _("Taxable (%(currency)s)") % {"currency": currency},
            _("VAT (%(currency)s)") % {"currency": currency},
        ],
        "vat": [
            [vat.label, money(content.stated(vat.net_cents)), money(content.stated(vat.vat_cents))]
            for vat in content.invoice.vat_sums
        ],
        "totals": [
            [_("Total without VAT"), money(content.stated(invoice.net_cents))],
            [_("VAT"), money(content.stated(invoice.vat_cents))],
            [f"{_total_label(content)} ({currency})", money(abs(invoice.total_cents))],
        ],
        "notes": list(_notes(content)),
        "page": [_("Page"), _("of")],
    }
    return {name: _legible(value) for name, value in data.items()}


def _legible(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _legible(inner) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_legible(inner) for inner in value]
    return legible(str(value))


def _in_fours(code: str) -> str:
    return " ".join(code[start : start + 4] for start in range(0, len(code), 4))


def _side(label: str, side: Side) -> dict[str, Any]:
    address = address_lines(side)
    country = dict(COUNTRIES).get(side.country, side.country) if side.country.isupper() else ""
    if country and country.casefold() not in side.address.casefold():
        address.append(country)
    numbers = [(_("VAT number"), side.vat_number), (_("Company number"), side.company_number)]
    return {"label": label, "name": side.name, "address": address, "numbers": filled(numbers)}


def _facts(content: Content) -> list[tuple[str, str]]:
    invoice, week = content.invoice, content.invoice.billed_week
    return filled(
        [
            (_("Issued"), invoice.issued_on and date_label(invoice.issued_on)),
            (_("Role"), invoice.get_role_display()),
            (_("Settlement"), str(week)),
            (_("Delivery"), period_label(week.first_day, week.last_day)),
        ]
    )


def _total_label(content: Content) -> str:
    return _("You receive") if content.invoice.is_payout else _("You pay")


def _payment(content: Content) -> dict[str, Any]:
    invoice, payee = content.invoice, content.payee
    details = [
        (_("Due"), invoice.due_on and date_label(invoice.due_on)),
        (_("Reference"), _in_fours(invoice.reference)),
        (_("Your IBAN") if invoice.is_payout else _("Pay to IBAN"), _in_fours(payee.iban)),
        ("BIC", payee.bic),
    ]
    return {
        "label": _total_label(content),
        "sum": invoice.sum_label(abs(invoice.total_cents)),
        "terms": content.terms,
        "details": filled(details) if invoice.total_cents else [],
    }


def _group_title(line: InvoiceLine) -> str:
    if not line.corrects:
        is_usual = line.kind in (InvoiceLine.Kind.SETTLEMENT, InvoiceLine.Kind.FEE)
        return "" if is_usual else _("Other amounts")
    return _("Correction of %(week)s") % {"week": week_label(line.corrects).lower()}


def _sections(content: Content) -> Iterator[dict[str, Any]]:
    for is_sale, total in ((True, _("Sales, total")), (False, _("Purchases, total"))):
        lines = [line for line in content.lines if line.is_sale == is_sale]
        if lines:
            yield {
                "title": content.section(is_sale),
                "groups": [
                    {"title": label, "rows": [_row(content, line) for line in group]}
                    for label, group in groupby(lines, _group_title)
                ],
                "total": [total, money(content.stated(sum(line.amount_cents for line in lines)))],
            }


def _row(content: Content, line: InvoiceLine) -> list[str]:
    is_reversed = line.vat_category == VatCategory.REVERSE_CHARGE
    return [
        str(line.position),
        line.text.removesuffix(f" ({_group_title(line).lower()})"),
        _quantity(content, line),
        line.unit if line.quantity is not None else "",
        _price(line),
        _("Reverse") if is_reversed else line.vat.label,
        money(content.stated(line.amount_cents)),
    ]


def _quantity(content: Content, line: InvoiceLine) -> str:
    """Never rounded, and with as many decimals as the other lines, so that the digits line up."""
    if line.quantity is None:
        return ""
    # A reversal states its amounts as the document that it reverses did, and so its quantities.
    quantity = -line.quantity if content.invoice.credits_id else line.quantity
    if line.unit == "week":
        return format_trimmed(quantity)
    if any((other.quantity or 0) % _WH_PER_KWH for other in content.lines):
        return grouped(format_mega(quantity))
    return grouped(format_fixed(quantity // _WH_PER_KWH, 3))


def _has_average(line: InvoiceLine) -> bool:
    """A correction has none, since it mixes changes of price with changes of quantity."""
    return line.price_cents is None and bool(line.quantity) and not line.corrects


def _price(line: InvoiceLine) -> str:
    if line.quantity and _has_average(line):
        return f"≈\xa0{money(divide(abs(line.amount_cents) * MEGA, abs(line.quantity)))}"
    return money(line.price_cents)


def _notes(content: Content) -> Iterator[str]:
    yield from filter(None, (vat_wording(vat.category) for vat in content.invoice.vat_sums))
    if any(content.stated(line.amount_cents) < 0 for line in content.lines):
        if content.invoice.is_payout:
            yield _("An amount with a minus is taken off what you receive.")
        else:
            yield _("An amount with a minus is taken off what you pay.")
    if any(map(_has_average, content.lines)):
        yield _("≈ marks an average. The line sums periods that each have their own price.")
