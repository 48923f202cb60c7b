"""An invoice's lines as a workbook, signed as its party's statements are (MONEY-2)."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.core.pages import filled
from portal.invoices.documents.content import Content, exact
from settlement.money import MEGA_DECIMALS
from settlement.writing.tables import zip_bytes
from settlement.writing.workbook import Sheet, write_workbook

_LINES = (
    *("line", "side", "kind", "text", "code", "zone", "product", "corrects_week_from"),
    *("quantity", "unit", "price", "amount", "currency", "vat_category", "vat_percent"),
)
_DAYS = (
    *("line", "text", "day", "quantity", "unit", "amount", "currency"),
    *("run_id", "statement_id", "earlier_run_id", "earlier_statement_id"),
)
_PROPERTIES = "docProps/core.xml"
_TIME = re.compile(rb"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d")


def invoice_workbook(content: Content) -> bytes:
    assert content.invoice.issued_at
    sheets = [
        Sheet(_("Lines"), _LINES, _lines(content)),
        Sheet(_("Days"), _DAYS, _days(content)),
        Sheet(_("Summary"), (str(content.invoice), ""), _summary(content)),
    ]
    buffer = io.BytesIO()
    write_workbook(sheets, buffer)
    return _dated(buffer, content.invoice.issued_at)


def _dated(workbook: io.BytesIO, moment: datetime) -> bytes:
    """Take out the time of writing, so that the bytes are the same each time."""
    with zipfile.ZipFile(workbook) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts[_PROPERTIES] = _TIME.sub(f"{moment:%Y-%m-%dT%H:%M:%S}".encode(), parts[_PROPERTIES])
    return zip_bytes(parts)


def _lines(content: Content) -> Iterator[list[object]]:
    for line in content.lines:
        yield [
            *(line.position, "sale" if line.is_sale else "purchase", line.kind, line.text),
            *(line.code, line.zone, line.product, line.corrects),
            *(exact(line.quantity, MEGA_DECIMALS), line.unit, exact(line.price_cents)),
            *(exact(line.amount_cents), content.invoice.currency),
            *(line.vat_category, exact(line.vat_rate_bp)),
        ]


def _days(content: Content) -> Iterator[list[object]]:
    for line in content.lines:
        for part in line.day_parts:
            quantity = exact(part.quantity, MEGA_DECIMALS) if line.unit else None
            yield [
                *(line.position, line.text, date.fromisoformat(part.day), quantity, line.unit),
                *(exact(part.amount_cents), content.invoice.currency),
                *(part.run_id, part.statement_id, part.earlier_run_id, part.earlier_statement_id),
            ]


def _summary(content: Content) -> list[tuple[str, object]]:
    invoice = content.invoice
    vat = _("VAT: %(rate)s")
    return filled(
        [
            (_("From"), content.seller.name),
            (_("To"), content.buyer.name),
            (_("Settlement"), f"{invoice.week}, {invoice.role.upper()}"),
            (_("Issued"), invoice.issued_on),
            (_("Due"), invoice.due_on),
            (_("Reference"), invoice.reference),
            (_("Reversal"), content.reversal),
            (_("Currency"), invoice.currency),
            (_("Total without VAT"), exact(invoice.net_cents)),
            *((vat % {"rate": own.label}, exact(own.vat_cents)) for own in invoice.vat_sums),
            (_("Total"), exact(invoice.total_cents)),
            (_("Signs"), _("As in your statements, you receive what is positive.")),
            (_("Fees"), _("A fee is rounded once for its line, so its days have no amount.")),
        ]
    )
