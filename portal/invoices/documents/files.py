"""An issued invoice's three files, which are kept so that a new layout does not reach them."""

import logging
from collections.abc import Callable
from datetime import datetime

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from portal.core import clock
from portal.core.access import STAFF, Actor
from portal.core.downloads import download
from portal.core.refusals import Conflict, Refused
from portal.core.tasks import note_failure
from portal.invoices.documents.content import Content
from portal.invoices.documents.pdf import invoice_pdf
from portal.invoices.documents.ubl import invoice_ubl
from portal.invoices.documents.workbook import invoice_workbook
from portal.invoices.models import Invoice, InvoiceFile, Week
from settlement.writing.tables import zip_bytes

logger = logging.getLogger(__name__)

WRITERS: dict[str, Callable[[Content], bytes]] = {
    "pdf": invoice_pdf,
    "xml": invoice_ubl,
    "xlsx": invoice_workbook,
}
STORED_PER_TICK = 10
"""Invoices. The gates of auctions share the tick, and must not wait for it."""
MOST_WRITTEN_FOR_A_ZIP = 30


def _name(invoice: Invoice, extension: str) -> str:
    kind = "credit-note" if invoice.is_payout else "invoice"
    if invoice.is_issued:
        return f"{kind}-{invoice.tso.country}-{invoice.number}.{extension}"
    return f"draft-{kind}-{invoice.pk}.{extension}"


def _written(invoice: Invoice) -> dict[str, bytes]:
    content = Content.of(invoice)
    return {extension: write(content) for extension, write in WRITERS.items()}


def invoice_file(actor: Actor, invoice_id: int, extension: str) -> HttpResponse:
    """Of a draft there is only the PDF, since a program would take the others as issued."""
    visible = Invoice.objects.visible_to(actor).billed_here()
    visible = visible.select_related("tso", "week", "credits")
    invoice = get_object_or_404(visible if extension == "pdf" else visible.issued(), pk=invoice_id)
    stored = invoice.files.filter(extension=extension).first()
    content = bytes(stored.content) if stored else WRITERS[extension](Content.of(invoice))
    return download(_name(invoice, extension), content)


def week_zip(actor: Actor, week_id: int) -> HttpResponse:
    actor.require(STAFF)
    week = get_object_or_404(Week.objects.visible_to(actor).select_related("tso"), pk=week_id)
    issued = week.invoices.issued().select_related("tso", "credits").order_by("number")
    stored = {
        invoice: {file.extension: bytes(file.content) for file in invoice.files.all()}
        for invoice in issued.prefetch_related("files")
    }
    if not stored:
        raise Refused("", _("No invoice of this week is issued yet."))
    if (lacking := sum(not files for files in stored.values())) > MOST_WRITTEN_FOR_A_ZIP:
        message = _("The files of %(count)d invoices are still being made. Try again in a minute.")
        raise Conflict(message % {"count": lacking})
    contents = {
        _name(invoice, extension): content
        for invoice, files in stored.items()
        for extension, content in sorted((files or _written(invoice)).items())
    }
    year, number, _weekday = week.first_day.isocalendar()
    return download(f"invoices-{week.tso.country}-{year}-W{number:02d}.zip", zip_bytes(contents))


def store_files(now: datetime) -> None:
    """Due work. An invoice gets all its files at once, and two workers write the same bytes."""
    issued = Invoice.objects.issued().billed_here()
    waiting = issued.filter(files=None, tso__first_day__lte=clock.day_of(now))
    done = 0
    for invoice in waiting.select_related("week", "credits").order_by("pk"):
        try:
            written = _written(invoice)
        except Exception as error:
            # It stays first in line, and must not hold up the rest.
            logger.exception("The files of invoice %d could not be written", invoice.pk)
            note_failure(error)
            continue
        files = [InvoiceFile(invoice=invoice, extension=e, content=c) for e, c in written.items()]
        InvoiceFile.objects.bulk_create(files, ignore_conflicts=True)
        if (done := done + 1) == STORED_PER_TICK:
            return
